"""A heat store, a cold store or a tank of water."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.dae import DerivativeVar
from pyomo.environ import Var
from pyomo.environ import units as u

from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import At, AtEvery, Schedule, SupplyUnitData, given, set_values


@declare_process_block_class("Store")
class StoreData(SupplyUnitData):
    """d(content)/dt = inflow - loss x content, with one signed inflow: it cannot charge as it discharges.

    ``content`` is that at the end of a step, and ``accumulation`` the mean derivative over it. The equation
    is integrated exactly for an inflow that is constant in the step, so the step's length does not matter.
    """

    CONFIG = SupplyUnitData.CONFIG()
    CONFIG.declare("loss", ConfigValue(0.0, description="Share of the content that is lost an hour"))
    CONFIG.declare("charge_rate", ConfigValue(description="Greatest inflow, as capacities an hour"))
    CONFIG.declare("discharge_rate", ConfigValue(description="Greatest outflow, as capacities an hour"))
    CONFIG.declare("euler", ConfigValue(False, description="Take the loss from the content at the start"))

    def build(self) -> None:
        super().build()
        water = self.carrier == "water"
        self.lowest = 0.0
        """The least content, over the capacity."""
        self.content_per_hour = 3.6 if water else 1.0
        """What one unit of flow adds in an hour."""
        self.content_column = f"{self.local_name}_content_{'m3' if water else 'kwh'}"
        decay = self.config.loss * self.steps.hours
        self.kept_inflow = 1.0 if self.config.euler or not decay else -math.expm1(-decay) / decay
        """The share of a step's inflow that is still there at its end."""
        self.retention = 1 - decay * self.kept_inflow

        hourly, units = self.config.scale * self.content_per_hour, u.m**3 if water else u.kWh
        self._add_capacity(2 * hourly, units, "Greatest content")
        self._add_operation(
            "content", Var(self.time, initialize=0, bounds=(0, None), units=units), 2 * hourly
        )
        self._add_operation(
            "accumulation", DerivativeVar(self.content, initialize=0, units=units / u.h), hourly
        )
        # The scheme below closes each cycle, which those of pyomo.dae cannot.
        self.reclassify_component_type("accumulation", Var)
        self.initial: Var = None if self.steps.stores_close else given(0.0, "Content before the first step")

    def flows(self, at: At) -> dict[str, Number]:
        rate = at(self.accumulation) if self._is_written_out(at) else self._change(at) / self.steps.hours
        outflow = -1 / (self.kept_inflow * self.content_per_hour) * rate
        if self.config.loss:
            outflow -= self.config.loss / self.content_per_hour * at.before(self.content, self.initial)
        return {self.carrier: outflow}

    def most(self, carrier: str) -> Number | None:
        assert self.sizes is not None
        rate = min(self.config.discharge_rate or math.inf, 1 / self.steps.hours)
        return self.sizes[1] / self.content_per_hour * rate if self.serves(carrier) else None

    def add_equations(self) -> None:
        def discretize() -> None:
            self._require(
                "discretization", lambda at: self._change(at) == self.steps.hours * at(self.accumulation)
            )

        if getattr(self.model(), "stencil", None) is None:
            discretize()
        else:
            self.model().unwritten.append(discretize)
        self._require("within_capacity", lambda at: at(self.content) <= self.capacity)
        for name, sign in (("charge_rate", -1), ("discharge_rate", 1)):
            rate = self.config[name]
            if rate is not None and rate * self.steps.hours * self.kept_inflow < 1:
                self._limit_rate(name, sign, rate / self.content_per_hour)

    def columns(self) -> Schedule:
        return super().columns() | {self.content_column: At(self.steps)(self.content)}

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        set_values(self.content, 0.0 if self.idle else schedule.get(self.content_column, 0.0))
        set_values(self.accumulation, self._change(At(self.steps)) / self.steps.hours)

    def content_at(self, level: float, capacity: float) -> float:
        """The content with this share of what can be used."""
        return capacity * (self.lowest + level * (1 - self.lowest))

    def parameters(self) -> list[Any]:
        return [] if self.initial is None else [self.initial]

    @staticmethod
    def _is_written_out(at: At) -> bool:
        """On a stencil the derivative is no variable, which makes a long problem a seventh smaller."""
        return at.index is not None and not isinstance(at, AtEvery)

    def _change(self, at: At) -> Number:
        return at(self.content) - at.before(self.content, self.initial)

    def _limit_rate(self, name: str, sign: int, per_capacity: float) -> None:
        self._require(name, lambda at: sign * self.flows(at)[self.carrier] <= per_capacity * self.capacity)


Store: Any  # made by the decorator
