"""What a gas compressor and a turbine share: an adiabatic change of pressure, set against the isentropic."""

from __future__ import annotations

from typing import Any

from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.passages import same_matter, start_at_root, start_enthalpy
from polydesal.unit_models.streams import add_parameter, package_option


class GasMachineData(ProcessUnitData):
    """Fix: the inlet, and ``pressure_ratio`` or the outlet's pressure."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("property_package", package_option("A gas package"))
    CONFIG.declare("efficiency", ConfigValue(default=0.85, description="Isentropic"))

    direction: int
    """1 where the gas is compressed, -1 where it expands."""

    def build(self) -> None:
        super().build()
        time = self.flowsheet().time
        inlet = self.add_inlet("inlet", self.config.property_package)
        outlet = self.add_outlet("outlet", self.config.property_package)
        self.material_balance = same_matter(inlet, outlet)
        efficiency = add_parameter(self, "efficiency", u.dimensionless, "Isentropic")
        self._actual_over_reversible = 1 / efficiency**self.direction
        self.pressure_ratio = Var(time, initialize=8.0, units=u.dimensionless, doc="Higher over lower")
        self.work = Var(time, initialize=1e5, units=u.W, doc="Power that the blades give or take")
        self.temperature_isentropic = Var(
            time, initialize=600.0, bounds=(50, 2700), units=u.K, doc="Of a reversible machine's outlet"
        )

        @self.Constraint(time)
        def pressure_change(b: BlockData, t: float) -> Any:
            low, high = (inlet[t], outlet[t])[:: b.direction]
            return high.pressure == b.pressure_ratio[t] * low.pressure

        @self.Constraint(time)
        def isentropic_outlet(b: BlockData, t: float) -> Any:
            return b._entropy_rise(t, outlet[t].pressure) == 0

        @self.Constraint(time)
        def actual_outlet(b: BlockData, t: float) -> Any:
            return outlet[t].enth_mass == b._outlet_enthalpy(t)

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return b.work[t] == b._work(t)

    def limits(self, time: float) -> list[Limit]:
        reason = "the machine would run backwards; raise the pressure ratio or cut the pressure losses"
        return [Limit("pressure ratio", self.pressure_ratio[time], 1.0, reason=reason)]

    def estimate(self, time: float, pressure: Term | None = None) -> None:
        """``pressure`` starts the outlet's, unless that or the pressure ratio is fixed."""
        inlet, outlet, ratio = self.inlet_state[time], self.outlet_state[time], self.pressure_ratio[time]
        if outlet.pressure.fixed:
            pressure = outlet.pressure
        elif pressure is None or ratio.fixed:
            pressure = inlet.pressure * ratio**self.direction
        pressure = value(pressure)
        set_start(ratio, value(pressure / inlet.pressure) ** self.direction)
        start_at_root(self.temperature_isentropic[time], self._entropy_rise(time, pressure * u.Pa))
        start_enthalpy(outlet, inlet, self._outlet_enthalpy(time), pressure)
        set_start(self.work[time], value(self._work(time)))

    def _entropy_rise(self, time: float, pressure: Term) -> Term:
        inlet = self.inlet_state[time]
        after = inlet.physical_entropy_at(self.temperature_isentropic[time], pressure)
        return after - inlet.physical_entropy_at(inlet.temperature, inlet.pressure)

    def _outlet_enthalpy(self, time: float) -> Term:
        inlet = self.inlet_state[time]
        ideal = self.temperature_isentropic[time], self.outlet_state[time].pressure
        reversible = inlet.enthalpy_at(*ideal) - inlet.enth_mass
        return inlet.enth_mass + self._actual_over_reversible * reversible

    def _work(self, time: float) -> Term:
        inlet, outlet = self.inlet_state[time], self.outlet_state[time]
        return self.direction * inlet.flow_mass * (outlet.enth_mass - inlet.enth_mass)
