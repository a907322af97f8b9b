"""The absorber and the desorber of an absorption chiller, which are one vessel run in two directions."""

from __future__ import annotations

from typing import Any

from idaes.core import declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Var, value
from pyomo.environ import units as u

from polydesal.limits import Limit
from polydesal.properties import libr
from polydesal.properties.base import Term
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.heat_exchanger import no_cross_limits
from polydesal.unit_models.passages import same_matter, start_at_root, start_enthalpy, start_temperature
from polydesal.unit_models.streams import package_option, start_state


class SorberData(ProcessUnitData):
    """Solution and vapour at one pressure, over tubes of water or steam. The solution leaves saturated."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("solution_package", package_option("Of the lithium bromide solution"))
    CONFIG.declare("water_package", package_option("Of the vapour, and of what flows in the tubes"))

    direction: int
    """1 where vapour is absorbed and heat given off; -1 where heat drives vapour out."""
    tubes: str
    """What the tubes' ports are called."""

    def add_equations(self, vapor: Any, tube_phase: str) -> None:
        time, config, sign = self.flowsheet().time, self.config, self.direction
        inlet = self.add_inlet("solution_inlet", config.solution_package)
        outlet = self.add_outlet("solution_outlet", config.solution_package)
        supply = self.add_inlet(f"{self.tubes}_inlet", config.water_package, phase=tube_phase)
        back = self.add_outlet(f"{self.tubes}_outlet", config.water_package, phase=tube_phase)
        self.tube_material_balance = same_matter(supply, back)
        self.tube_pressure = Constraint(time, rule=lambda _, t: back[t].pressure == supply[t].pressure)
        self.inlet_pressure = Constraint(time, rule=lambda _, t: inlet[t].pressure == vapor[t].pressure)
        self.outlet_pressure = Constraint(time, rule=lambda _, t: outlet[t].pressure == vapor[t].pressure)
        self.heat_duty = Var(time, initialize=1e5, units=u.W, doc="Heat through the tubes")

        @self.Expression(time, ["inlet", "outlet"], doc="Of the solution, at the vessel's pressure")
        def boiling_temperature(b: BlockData, t: float, end: str) -> Any:
            solution = b.terminals[f"solution_{end}"].state[t]
            return libr.boiling_temperature(vapor[t].temperature_sat / u.K, solution.concentration) * u.K

        @self.Expression(time, doc="Heat that the solution and the vapour give up, or take")
        def sorption_heat(b: BlockData, t: float) -> Any:
            return sign * (inlet[t].enthalpy_flow() - outlet[t].enthalpy_flow()) + vapor[t].enthalpy_flow()

        @self.Constraint(time, ["water", "lithium bromide"])
        def material_balance(b: BlockData, t: float, name: str) -> Any:
            gained = sign * vapor[t].conserved_flows().get(name, 0)
            return outlet[t].conserved_flows()[name] == inlet[t].conserved_flows()[name] + gained

        @self.Constraint(time)
        def equilibrium(b: BlockData, t: float) -> Any:
            return outlet[t].temperature == b.boiling_temperature[t, "outlet"]

        @self.Constraint(time)
        def energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == b.sorption_heat[t]

        @self.Constraint(time)
        def tube_energy_balance(b: BlockData, t: float) -> Any:
            return b.heat_duty[t] == sign * (back[t].enthalpy_flow() - supply[t].enthalpy_flow())

    def tube_ends(self, time: float) -> tuple[Any, Any]:
        return self.terminals[f"{self.tubes}_inlet"].state[time], self.terminals[
            f"{self.tubes}_outlet"
        ].state[time]

    def end_differences(self, time: float) -> tuple[Term, Term]:
        """The temperature difference at the hot end and at the cold end, in counterflow."""
        supply, back = self.tube_ends(time)
        entering = self.boiling_temperature[time, "inlet"] - back.temperature
        leaving = self.solution_outlet_state[time].temperature - supply.temperature
        return (entering, leaving) if self.direction > 0 else (-leaving, -entering)

    def limits(self, time: float) -> list[Limit]:
        reason = "the cooling water is too warm" if self.direction > 0 else "the steam is too cold"
        return no_cross_limits(*self.end_differences(time), f"{reason} for this solution")

    def estimate_tubes(self, time: float) -> None:
        """Start the duty, and the tubes' flow, or their outlet if the flow is fixed."""
        supply, back = self.tube_ends(time)
        set_start(self.heat_duty[time], value(self.sorption_heat[time]))
        gain = self.direction * self.heat_duty[time].value
        start_enthalpy(back, supply, supply.enth_mass.value + gain / supply.flow_mass.value, supply.pressure)
        for state in (supply, back):
            set_start(state.flow_mass, gain / (value(back.enth_mass - supply.enth_mass) or 1.0))


@declare_process_block_class("Absorber")
class AbsorberData(SorberData):
    """Fix: the three inlets, but for the solution's pressure."""

    direction, tubes = 1, "cooling"

    def build(self) -> None:
        super().build()
        self.add_equations(self.add_inlet("vapor_inlet", self.config.water_package, phase="wet"), "liquid")

    def estimate(self, time: float) -> None:
        inlet, outlet = self.solution_inlet_state[time], self.solution_outlet_state[time]
        vapor = self.vapor_inlet_state[time]
        flow = value(inlet.flow_mass + vapor.flow_mass)
        concentration = value(inlet.flow_mass * inlet.concentration) / flow
        start_state(inlet, pressure=vapor.pressure)
        start_state(outlet, flow_mass=flow, concentration=concentration, pressure=vapor.pressure)
        set_start(outlet.temperature, value(self.boiling_temperature[time, "outlet"]))
        self.estimate_tubes(time)


@declare_process_block_class("Desorber")
class DesorberData(SorberData):
    """The generator, on condensing steam. The vapour leaves as hot as the entering solution boils.

    Fix: the solution's inlet, its outlet's concentration or temperature, and the steam's state at both ends.
    """

    direction, tubes = -1, "heating"

    def build(self) -> None:
        super().build()
        vapor = self.add_outlet("vapor_outlet", self.config.water_package, phase="vapor")
        self.add_equations(vapor, "wet")

        @self.Constraint(self.flowsheet().time)
        def vapor_temperature(b: BlockData, t: float) -> Any:
            return vapor[t].temperature == b.boiling_temperature[t, "inlet"]

    def estimate(self, time: float, concentration: float | None = None) -> None:
        """``concentration`` starts the solution's outlet."""
        inlet, outlet = self.solution_inlet_state[time], self.solution_outlet_state[time]
        vapor, boiling = self.vapor_outlet_state[time], self.boiling_temperature[time, "outlet"]
        start_state(vapor, pressure=inlet.pressure)
        start_state(outlet, inlet, concentration=concentration or inlet.concentration + 0.05)
        start_at_root(
            outlet.concentration if outlet.temperature.fixed else outlet.temperature,
            outlet.temperature - boiling,
        )
        set_start(outlet.flow_mass, value(inlet.flow_mass * inlet.concentration / outlet.concentration))
        start_temperature(
            vapor, None, self.boiling_temperature[time, "inlet"], flow_mass=inlet.flow_mass - outlet.flow_mass
        )
        self.estimate_tubes(time)


Absorber: Any  # made by the decorator
Desorber: Any
