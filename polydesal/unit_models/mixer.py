"""Several streams of one fluid joined into one."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.limits import Limit
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.streams import package_option, start_state, state_variables, total_flows


@declare_process_block_class("Mixer")
class MixerData(ProcessUnitData):
    """Adiabatic, at the pressure of the first inlet; the others are let down to it. Fix: the inlets."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("property_package", package_option())
    CONFIG.declare("state_options", ConfigValue(default={}, description="Passed to every state block"))
    CONFIG.declare("inlets", ConfigValue(default=("inlet_1", "inlet_2"), domain=tuple))
    CONFIG.declare(
        "pure_inlets", ConfigValue(default={}, description="The water package of each inlet of distillate")
    )

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        inlets = [
            self.add_inlet(name, config.pure_inlets[name], phase="liquid")
            if name in config.pure_inlets
            else self.add_inlet(name, config.property_package, **config.state_options)
            for name in config.inlets
        ]
        outlet = self.add_outlet("outlet", config.property_package, **config.state_options)

        @self.Constraint(time, list(outlet[time.first()].conserved_flows()))
        def material_balance(b: BlockData, t: float, name: str) -> Any:
            return outlet[t].conserved_flows()[name] == total_flows(inlet[t] for inlet in inlets)[name]

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return outlet[t].enthalpy_flow() == sum(inlet[t].enthalpy_flow() for inlet in inlets)

        @self.Constraint(time)
        def outlet_pressure(b: BlockData, t: float) -> Any:
            return outlet[t].pressure == inlets[0][t].pressure

    def limits(self, time: float) -> list[Limit]:
        return [
            Limit(
                f"pressure of {name}",
                self.terminals[name].state[time].pressure,
                lower=self.outlet_state[time].pressure,
                unit="kPa",
                reason="a stream cannot flow to a higher pressure",
                margin=-10.0,  # inlets often share one pressure, which must not pin an optimiser
            )
            for name in self.config.inlets[1:]
        ]

    def estimate(self, time: float) -> None:
        inlets = [self.terminals[name].state[time] for name in self.config.inlets]
        sources = [{("temperature", None): inlet.temperature} | state_variables(inlet) for inlet in inlets]
        weights = [abs(value(inlet.flow_mass)) + 1e-30 for inlet in inlets]
        for key, variable in state_variables(self.outlet_state[time]).items():
            values = [value(source.get(key, 0.0)) for source in sources]
            mean = sum(w * v for w, v in zip(weights, values, strict=True)) / sum(weights)
            set_start(variable, sum(values) if key[0].startswith("flow") else mean)
        start_state(self.outlet_state[time], pressure=inlets[0].pressure)


Mixer: Any  # made by the decorator
