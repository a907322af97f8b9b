"""A feed preheater: part of an effect's vapour condenses on tubes that carry the feed."""

from __future__ import annotations

import math
from typing import Any

from idaes.core import declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.correlations.heat_transfer import condenser_coefficient
from polydesal.limits import Limit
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


@declare_process_block_class("Preheater")
class PreheaterData(TubeBundleData):
    """The vapour goes on wet, with its condensate. Fix: the inlets, and ``area`` or the feed's outlet."""

    def build(self) -> None:
        super().build()
        config, time = self.config, self.flowsheet().time
        cold = self.add_inlet("feed_inlet", config.seawater_package)
        warm = self.add_outlet("feed_outlet", config.seawater_package)
        dry = self.add_inlet("vapor_inlet", config.water_package, phase="vapor")
        wet = self.add_outlet("vapor_outlet", config.water_package, phase="wet")
        if config.dynamic:
            holdup.add_metal(self, warm)

        @self.Expression(time, doc="Overall heat-transfer coefficient")
        def coefficient(b: BlockData, t: float) -> Any:
            return b.corrected(condenser_coefficient(config.correlation, dry[t].temperature_sat / u.K))

        @self.Constraint(time, ["flow_mass", "salinity", "pressure"])
        def feed_passes(b: BlockData, t: float, name: str) -> Any:
            return warm[t].component(name) == cold[t].component(name)

        @self.Constraint(time, ["flow_mass", "pressure"])
        def vapor_passes(b: BlockData, t: float, name: str) -> Any:
            return wet[t].component(name) == dry[t].component(name)

        @self.Constraint(time)
        def feed_energy_balance(b: BlockData, t: float) -> Any:
            gain = cold[t].flow_mass * (warm[t].enth_mass - cold[t].enth_mass)
            return b.heat_duty[t] == gain + b.accumulation("energy", t)

        @self.Constraint(time)
        def vapor_energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == dry[t].flow_mass * (dry[t].enth_mass - wet[t].enth_mass)

        @self.Constraint(time)
        def heat_transfer(b: BlockData, t: float) -> Any:
            if config.dynamic:
                passes = [(cold[t], capacity_rate(cold[t], warm[t]), b.coefficient[t] * b.area)]
                return b.heat_duty[t] == holdup.heat_taken(dry[t].temperature_sat, passes)
            transfer_units = b.coefficient[t] * b.area / capacity_rate(cold[t], warm[t])
            return approach_equation(dry[t].temperature_sat, cold[t], warm[t], transfer_units)

    def limits(self, time: float) -> list[Limit]:
        shell = self.vapor_inlet_state[time].temperature_sat
        cold, warm = self.feed_inlet_state[time], self.feed_outlet_state[time]
        return [
            *warming_limits(shell, cold, warm, "change the preheaters' approach or leave this one out"),
            Limit(
                "vapour fraction at the outlet",
                self.vapor_outlet_state[time].vapor_frac,
                0.0,
                reason="it needs more vapour than the effect makes; raise the recovery or the approach",
            ),
        ]

    def estimate(self, time: float, temperature: float | None = None) -> None:
        """``temperature`` starts the feed's outlet."""
        cold, warm = self.feed_inlet_state[time], self.feed_outlet_state[time]
        dry, wet = self.vapor_inlet_state[time], self.vapor_outlet_state[time]
        shell = value(dry.temperature_sat)
        per_area = value(self.coefficient[time] / capacity_rate(cold, cold))
        if temperature is None:
            transfer_units = per_area * self.area.value if self.area.fixed else 1.0
            temperature = shell - (shell - value(cold.temperature)) * math.exp(-transfer_units)
        start_state(warm, cold, temperature=temperature)
        duty = value(cold.flow_mass * (warm.enth_mass - cold.enth_mass))
        set_start(self.heat_duty[time], duty)
        set_start(self.area, estimate_transfer_units(shell, cold, warm) / per_area)
        start_state(wet, dry, enth_mass=dry.enth_mass.value - duty / (dry.flow_mass.value or 1.0))


Preheater: Any  # made by the decorator
