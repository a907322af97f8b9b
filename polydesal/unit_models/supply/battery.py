"""A battery, whose losses need a flow each way, and the inverter that limits both."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.environ import Var
from pyomo.environ import units as u

from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import RESERVE, At, Schedule, SupplyUnitData, column, set_values
from polydesal.unit_models.supply.store import StoreData

_RESERVE_HOURS = 1.0
"""For which the content must last at the power that is offered as reserve."""


@declare_process_block_class("Inverter")
class InverterData(SupplyUnitData):
    """A rating in kW, with no flow of its own."""

    def build(self) -> None:
        super().build()
        self._add_capacity(self.config.scale / 2, u.kW, "Greatest flow")

    def flows(self, at: At) -> dict[str, Number]:
        return {}

    def most(self, carrier: str) -> Number | None:
        return None

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        """It has nothing to follow."""


@declare_process_block_class("Battery")
class BatteryData(StoreData):
    """``charge`` and ``discharge`` are on the site's side of the inverter, and share its rating."""

    CONFIG = StoreData.CONFIG()
    CONFIG.declare("inverter", ConfigValue(description="The name of its Inverter in the flowsheet"))
    CONFIG.declare("charge_efficiency", ConfigValue(1.0))
    CONFIG.declare("discharge_efficiency", ConfigValue(1.0))
    CONFIG.declare("min_level", ConfigValue(0.0, description="Least content, over the capacity"))
    CONFIG.declare("reserve", ConfigValue(False, description="Offer what it could add for an hour"))

    def build(self) -> None:
        super().build()
        self.lowest = self.config.min_level
        for name in ("charge", "discharge", *["offer"] * self.config.reserve):
            flow = Var(self.time, initialize=0.0, bounds=(0, None), units=u.kW)
            self._add_operation(name, flow, self.config.scale)

    @property
    def power(self) -> Term:
        """The rating of its inverter."""
        inverter = self.flowsheet().component(self.config.inverter)
        return 0.0 if inverter is None else inverter.capacity

    def flows(self, at: At) -> dict[str, Number]:
        flows = {self.carrier: at(self.discharge) - at(self.charge)}
        return flows | ({RESERVE: at(self.offer)} if self.config.reserve else {})

    def most(self, carrier: str) -> Number | None:
        most = super().most(self.carrier if carrier == RESERVE and self.config.reserve else carrier)
        inverter = self.flowsheet().component(self.config.inverter)
        return None if most is None or inverter is None else min(most, inverter.sizes[1])

    def add_equations(self) -> None:
        super().add_equations()
        config = self.config

        def converts(at: At) -> object:
            drawn = at(self.discharge) / config.discharge_efficiency
            return StoreData.flows(self, at)[self.carrier] == drawn - config.charge_efficiency * at(
                self.charge
            )

        def usable(at: At) -> Number:
            return at(self.content) - self.lowest * self.capacity

        self._require("conversion", converts)
        self._require("within_power", lambda at: at(self.charge) + at(self.discharge) <= self.power)
        if config.reserve:
            lasting = config.discharge_efficiency / _RESERVE_HOURS
            self._require("offer_power", lambda at: at(self.offer) + at(self.discharge) <= self.power)
            self._require("offer_energy", lambda at: at(self.offer) <= lasting * usable(at))
        elif self.lowest:
            self._require("above_min_level", lambda at: usable(at) >= 0)

    def columns(self) -> Schedule:
        at, name = At(self.steps), self.local_name
        return super().columns() | {
            f"{name}_{way}_kw": at(self.component(way)) for way in ("charge", "discharge")
        }

    def follow(self, schedule: Mapping[str, np.ndarray]) -> None:
        super().follow(schedule)
        name = self.local_name
        columns = {way: f"{name}_{way}_kw" for way in ("charge", "discharge")}
        for flow, named in (
            columns | ({"offer": column(name, RESERVE)} if self.config.reserve else {})
        ).items():
            set_values(self.component(flow), 0.0 if self.idle else schedule.get(named, 0.0))


Battery: Any  # made by the decorator
Inverter: Any
