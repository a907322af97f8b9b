"""The end condenser of a distiller, cooled by seawater."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Var, value
from pyomo.environ import units as u

from polydesal.correlations.heat_transfer import condenser_coefficient
from polydesal.limits import Limit
from polydesal.properties import water
from polydesal.unit_models import holdup
from polydesal.unit_models.base import set_start
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.tube_bundle import (
    TubeBundleData,
    approach_equation,
    capacity_rate,
    estimate_transfer_units,
    warming_limits,
)


@declare_process_block_class("Condenser")
class CondenserData(TubeBundleData):
    """All the vapour condenses. Fix: the inlets' states, and two of vapour flow, cooling flow and ``area``.

    Each of ``bundles`` has the ports ``<bundle>_inlet`` and ``<bundle>_outlet``. A second bundle warms a
    feed that is not seawater; the bundles share the area so that their outlets are equally warm.
    """

    CONFIG = TubeBundleData.CONFIG()
    CONFIG.declare("bundles", ConfigValue(default=("cooling",), domain=tuple))

    def build(self) -> None:
        super().build()
        config, time = self.config, self.flowsheet().time
        vapor = self.add_inlet("vapor_inlet", config.water_package, phase="vapor")
        liquid = self.add_outlet("condensate_outlet", config.water_package, phase="liquid")
        for name in config.bundles:
            self.add_inlet(f"{name}_inlet", config.seawater_package)
            self.add_outlet(f"{name}_outlet", config.seawater_package)
        if config.dynamic:
            holdup.add_metal(self, self.terminals[f"{config.bundles[0]}_outlet"].state)

        @self.Constraint(time, ["flow_mass", "pressure"])
        def vapor_passes(b: BlockData, t: float, name: str) -> Any:
            return liquid[t].component(name) == vapor[t].component(name)

        @self.Constraint(time, doc="The condensate leaves saturated")
        def full_condensation(b: BlockData, t: float) -> Any:
            return liquid[t].temperature == vapor[t].temperature_sat

        @self.Constraint(time)
        def vapor_energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == vapor[t].flow_mass * (vapor[t].enth_mass - liquid[t].enth_mass)

        self._add_tubes()

    def bundle(self, name: str, time: float) -> tuple[Any, Any]:
        """The states that enter and leave a bundle."""
        return self.terminals[f"{name}_inlet"].state[time], self.terminals[f"{name}_outlet"].state[time]

    def _add_tubes(self) -> None:
        time, bundles, vapor = self.flowsheet().time, self.config.bundles, self.vapor_inlet_state
        self.bundle_area = Var(time, bundles, initialize=100.0, units=u.m**2, doc="Each bundle's share")

        @self.Expression(time, doc="Overall heat-transfer coefficient")
        def coefficient(b: BlockData, t: float) -> Any:
            return b.corrected(condenser_coefficient(b.config.correlation, vapor[t].temperature_sat / u.K))

        @self.Constraint(time, bundles, ["flow_mass", "salinity", "pressure"])
        def seawater_passes(b: BlockData, t: float, bundle: str, name: str) -> Any:
            cold, warm = b.bundle(bundle, t)
            return warm.component(name) == cold.component(name)

        @self.Constraint(time)
        def seawater_energy_balance(b: BlockData, t: float) -> Any:
            ends = [b.bundle(name, t) for name in bundles]
            gain = sum(cold.flow_mass * (warm.enth_mass - cold.enth_mass) for cold, warm in ends)
            return b.heat_duty[t] == gain + b.accumulation("energy", t)

        @self.Constraint(time, bundles)
        def heat_transfer(b: BlockData, t: float, bundle: str) -> Any:
            if b.config.dynamic:  # one duty for all the bundles, whose shares of the area are then fixed
                return b.heat_duty[t] == b._heat_taken(t) if bundle == bundles[0] else Constraint.Skip
            cold, warm = b.bundle(bundle, t)
            transfer_units = b.coefficient[t] * b.bundle_area[t, bundle] / capacity_rate(cold, warm)
            return approach_equation(vapor[t].temperature_sat, cold, warm, transfer_units)

        @self.Constraint(time)
        def total_area(b: BlockData, t: float) -> Any:
            return b.area == sum(b.bundle_area[t, name] for name in bundles)

        @self.Constraint(time, bundles[1:])
        def equally_warm(b: BlockData, t: float, bundle: str) -> Any:
            return b.bundle(bundle, t)[1].temperature == b.bundle(bundles[0], t)[1].temperature

    def _heat_taken(self, time: float) -> Any:
        ends = {name: self.bundle(name, time) for name in self.config.bundles}
        passes = [
            (cold, capacity_rate(cold, warm), self.coefficient[time] * self.bundle_area[time, name])
            for name, (cold, warm) in ends.items()
        ]
        return holdup.heat_taken(self.vapor_inlet_state[time].temperature_sat, passes)

    def limits(self, time: float) -> list[Limit]:
        vapor = self.vapor_inlet_state[time]
        advice = "change the condenser's outlet temperature or the last effect's"
        ends = [self.bundle(name, time) for name in self.config.bundles]
        return [
            limit
            for cold, warm in ends
            for limit in warming_limits(vapor.temperature_sat, cold, warm, advice)
        ]

    def estimate(self, time: float, temperature: float | None = None) -> None:
        """``temperature`` starts the seawater's outlets."""
        vapor, liquid = self.vapor_inlet_state[time], self.condensate_outlet_state[time]
        shell = value(vapor.temperature_sat)
        start_state(liquid, vapor, enth_mass=water.LIQUID.enthalpy(shell, value(vapor.pressure)))
        set_start(self.heat_duty[time], value(vapor.flow_mass * (vapor.enth_mass - liquid.enth_mass)))
        for name in self.config.bundles:
            cold, warm = self.bundle(name, time)
            start_state(warm, cold, temperature=temperature or (shell + value(cold.temperature)) / 2)
            conductance = estimate_transfer_units(shell, cold, warm) * value(capacity_rate(cold, warm))
            set_start(self.bundle_area[time, name], conductance / value(self.coefficient[time]))
        set_start(self.area, sum(self.bundle_area[time, name].value for name in self.config.bundles))


Condenser: Any  # made by the decorator
