"""Anything whose flows are proportional to one of them: a chiller, a water plant, the grid, a heat dump."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress
from math import prod
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Var
from pyomo.environ import units as u

from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import (
    RESERVE,
    At,
    Formula,
    Schedule,
    SupplyUnitData,
    given,
    set_values,
)

M3_DAY_PER_KG_S = 86.4
"""Fresh water counts as 1000 kg/m3."""


@declare_process_block_class("Converter")
class ConverterData(SupplyUnitData):
    """Gives ``output`` to its carrier, and takes what that needs from others."""

    CONFIG = SupplyUnitData.CONFIG()
    CONFIG.declare("sign", ConfigValue(1, description="-1 for a unit that takes from its carrier"))
    CONFIG.declare("needs", ConfigValue(description="By carrier or fuel: factors of the use per output"))
    CONFIG.declare("availability", ConfigValue(1.0, description="Greatest output over the capacity"))
    CONFIG.declare("max_flow", ConfigValue(description="Greatest output of a unit without a capacity"))
    CONFIG.declare("turndown", ConfigValue(0.0, description="Least output over the greatest"))
    CONFIG.declare("ramp", ConfigValue(description="Greatest change of output an hour, over the capacity"))
    CONFIG.declare("sheds", ConfigValue(False, description="Offer as reserve its power above the turndown"))
    CONFIG.declare("size_units", ConfigValue(description="Of a capacity that is not a flow, such as an area"))

    def build(self) -> None:
        super().build()
        config, water = self.config, self.carrier == "water"
        self.needs: dict[str, tuple[Any, ...]] = config.needs or {}
        self.flow_per_capacity = 1 / M3_DAY_PER_KG_S if water else 1.0
        if self.sizes is not None:
            units = u.m**3 / u.day if water else u.kW if config.size_units is None else config.size_units
            self._add_capacity(config.scale / self.flow_per_capacity, units, "Rated output")
        output = Var(
            self.time, initialize=0.0, bounds=(0, config.max_flow), units=u.kg / u.s if water else u.kW
        )
        self._add_operation("output", output, config.scale)
        if config.ramp is not None and self.steps.rolling and not self.steps.repeats:
            self.initial = given(0.0, "Output before the first step")
            self.has_past = given(0.0, "1 if the ramp limit ties the first step to it")

    def flows(self, at: At) -> dict[str, Number]:
        output = at(self.output)
        flows = {self.carrier: output if self.config.sign > 0 else -output}
        for name in self.needs:
            flows[name] = (1 if name == "fuel" else -1) * self.need(name, at) * output
        if self.config.sheds:
            least = self.config.turndown * self.greatest(at) if self.config.turndown else 0.0
            flows[RESERVE] = self.need("power", at) * (output - least)
        return flows

    def need(self, name: str, at: At) -> Number:
        """The use of a carrier or of fuel for each unit of output."""
        return prod(map(at, self.needs[name]))

    def greatest(self, at: At) -> Number:
        """The output at full load."""
        return self.flow_per_capacity * at(self.config.availability) * at(self.capacity)

    def most(self, carrier: str) -> Number | None:
        at, grades = At(self.steps), {carrier, "steam"} if carrier == "hot_water" else {carrier}
        share = sum(np.maximum(-self.need(grade, at), 0) for grade in grades & self.needs.keys())
        share = share + self.serves(carrier)
        if self.config.sign < 0 or not np.any(share):
            return None
        if self.sizes is None:
            return np.inf if self.config.max_flow is None else self.config.max_flow
        per_capacity = share * self.flow_per_capacity * at(self.config.availability)
        return per_capacity * np.where(per_capacity > 0, self.sizes[1], 0.0)

    def add_equations(self) -> None:
        if self.sizes is None:
            return
        config = self.config
        known = not (self.steps.rolling or isinstance(config.availability, Formula))
        if self.sizes[0] == self.sizes[1] and known:  # bounds cost the solver less than rows
            self.resize(self.sizes[0])
            greatest = np.broadcast_to(self.greatest(At(self.steps)), self.steps.count).tolist()
            for output, most in zip(self.output.values(), greatest, strict=True):
                output.bounds = config.turndown * most, most
        else:
            room = self._rest_when_unavailable()
            self._require("within_capacity", lambda at: at(self.output) <= self.greatest(at) + at(room))
            if config.turndown:
                self._require(
                    "above_turndown", lambda at: at(self.output) >= config.turndown * self.greatest(at)
                )
        if config.ramp is not None and config.ramp * self.steps.hours < 1:
            self._require("ramp_up", lambda at: self._ramp(at, 1))
            self._require("ramp_down", lambda at: self._ramp(at, -1))

    def columns(self) -> Schedule:
        columns = super().columns()
        if self.sizes is not None and self.carrier == "water":
            columns[f"{self.local_name}_available_kg_s"] = self.greatest(At(self.steps)) * np.ones(
                self.steps.count
            )
        return columns

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        set_values(self.output, 0.0 if self.idle else self.config.sign * self._main_flow(schedule))

    def parameters(self) -> list[Any]:
        return [self.initial, self.has_past] if hasattr(self, "initial") else []

    def _rest_when_unavailable(self) -> Number:
        """Bound the output where there is none, as at night, and give its row the room that Ipopt needs."""
        resting = np.broadcast_to(At(self.steps)(self.config.availability) == 0, self.steps.count)
        if self.steps.rolling or not resting.any():
            return 0.0
        for output in compress(self.output.values(), resting):
            output.setub(0.0)
        return self.config.scale * resting

    def _ramp(self, at: At, direction: int) -> Any:
        tied = at(self.steps.reaches(1))
        change = tied * (at(self.output) - at.before(self.output))
        if hasattr(self, "initial"):
            change += (1 - tied) * self.has_past * (at(self.output) - self.initial)
        return (
            direction * change <= self.config.ramp * self.steps.hours * self.flow_per_capacity * self.capacity
        )


Converter: Any  # made by the decorator
