"""One stream divided into several of the same state."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.common.config import Bool, ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.streams import package_option, start_state, state_variables


@declare_process_block_class("Splitter")
class SplitterData(ProcessUnitData):
    """For any fluid. Fix: the inlet, and the flow or ``split_fraction`` of all outlets but one."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("property_package", package_option())
    CONFIG.declare("state_options", ConfigValue(default={}, description="Passed to every state block"))
    CONFIG.declare("outlets", ConfigValue(default=("outlet_1", "outlet_2"), domain=tuple))
    CONFIG.declare(
        "has_fractions",
        ConfigValue(
            default=True,
            domain=Bool,
            description="Without fractions the unit is linear and allows zero flow, but needs a total flow",
        ),
    )

    def build(self) -> None:
        super().build()
        time, config = self.flowsheet().time, self.config
        inlet = self.add_inlet("inlet", config.property_package, **config.state_options)
        outlets = {
            name: self.add_outlet(name, config.property_package, **config.state_options)
            for name in config.outlets
        }
        keys = list(state_variables(inlet[time.first()]))
        if config.has_fractions:
            self.split_fraction = Var(
                time, config.outlets, initialize=1 / len(outlets), units=u.dimensionless, doc="Of the inlet"
            )

            @self.Constraint(time)
            def fractions_add_up(b: BlockData, t: float) -> Any:
                return sum(b.split_fraction[t, name] for name in outlets) == 1

        else:
            keys.remove(("flow_mass", None))

            @self.Constraint(time)
            def mass_balance(b: BlockData, t: float) -> Any:
                return inlet[t].flow_mass == sum(outlet[t].flow_mass for outlet in outlets.values())

        @self.Constraint(time, config.outlets, range(len(keys)), doc="Flows are shared, the rest is equal")
        def same_state(b: BlockData, t: float, name: str, k: int) -> Any:
            variable, index = keys[k]
            source, target = inlet[t].component(variable)[index], outlets[name][t].component(variable)[index]
            return target == (b.split_fraction[t, name] * source if _is_flow(variable) else source)

    def estimate(self, time: float, flows: dict[str, float] | None = None) -> None:
        """``flows`` are start values for some outlets, in kg/s; the others share what is left."""
        inlet = self.inlet_state[time]
        total = value(inlet.flow_mass)
        shares = {name: flow / total if total else 0.0 for name, flow in (flows or {}).items()}
        for name in self.config.outlets:
            flow = self.terminals[name].state[time].flow_mass
            if self.config.has_fractions and self.split_fraction[time, name].fixed:
                shares[name] = self.split_fraction[time, name].value
            elif flow.is_fixed() and total:
                shares[name] = value(flow) / total
        rest = (1 - sum(shares.values())) / max(len(self.config.outlets) - len(shares), 1)
        source = state_variables(inlet)
        for name in self.config.outlets:
            outlet, share = self.terminals[name].state[time], shares.get(name, rest)
            for key, variable in state_variables(outlet).items():
                set_start(variable, source[key].value * (share if _is_flow(key[0]) else 1))
            start_state(outlet)
            if self.config.has_fractions:
                set_start(self.split_fraction[time, name], share)


def _is_flow(variable_name: str) -> bool:
    return variable_name.startswith("flow")


Splitter: Any  # made by the decorator
