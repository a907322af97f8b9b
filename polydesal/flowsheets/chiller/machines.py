"""An absorption or an electric chiller that any flowsheet can hold."""

from __future__ import annotations

from types import MappingProxyType
from typing import Any

from idaes.core import PhysicalParameterBlock
from pyomo.core.base.block import BlockData
from pyomo.environ import Block, value
from pyomo.environ import units as u

from polydesal.flowsheets.chiller.circuit import WaterCircuit
from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.limits import Limit
from polydesal.properties import libr
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.properties.libr_package import LiBrParameterBlock
from polydesal.unit_models.base import set_start
from polydesal.unit_models.electric_chiller import ElectricChiller
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.passages import start_at_root
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.sorber import Absorber, Desorber
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.valve import Valve


class _Chiller:
    """The chilled and the cooling water, which both kinds have. ``cooling`` is the duty, in W."""

    def __init__(self, plant: Assembly, cooling: Term) -> None:
        self._plant, self.cooling = plant, cooling
        self._supply = plant.given("chiller.supply_temperature", u.K)
        self._cooling_water = plant.given("chiller.cooling_water_temperature", u.K)
        self._warmed_water = self._cooling_water + plant.given("chiller.cooling_water_rise", u.K)

    def _chill(self, unit: BlockData) -> WaterCircuit:
        require(unit, cooling=unit.heat_duty[TIME] == self.cooling)
        back = self._plant.given("chiller.return_temperature", u.K)
        return WaterCircuit(unit.ends("hot", TIME), back, self._supply)

    def _cool(self, ends: tuple[Any, Any]) -> WaterCircuit:
        return WaterCircuit(ends, self._cooling_water, self._warmed_water)


class CompressionChiller(_Chiller):
    """Adds the unit ``chiller``."""

    OUTLETS = MappingProxyType({"chiller.cold_outlet": "loss"})

    def __init__(self, plant: Assembly, water_package: PhysicalParameterBlock, cooling: Term) -> None:
        super().__init__(plant, cooling)
        self.unit = ElectricChiller(
            hot_package=water_package,
            cold_package=water_package,
            phases=dict.fromkeys(["hot_inlet", "hot_outlet", "cold_inlet", "cold_outlet"], "liquid"),
            carnot_fraction=plant.given("chiller.carnot_fraction"),
            approach=plant.given("chiller.refrigerant_approach", u.K),
        )
        plant.add("chiller", self.unit)
        self._chilled, self._coolant = self._chill(self.unit), self._cool(self.unit.ends("cold", TIME))

    def power(self) -> Term:
        return self.unit.power[TIME]

    def metrics(self) -> dict[str, Term]:
        return {"chiller_cop": self.unit.cop[TIME], "chiller_power_kw": self.power() / 1e3}

    def limits(self) -> list[Limit]:
        return []

    def add_costs(self, costing: BlockData) -> None:
        costing.add_capital(
            self.unit, self._plant.given("chiller.electric_price") * self.cooling / 1e3, "chiller"
        )

    def estimate(self) -> None:
        self._chilled.estimate(self.cooling)
        self._coolant.estimate(self.cooling)
        self.unit.estimate(TIME, self.cooling)
        self._coolant.estimate(self.cooling + self.power())


class AbsorptionChiller(_Chiller):
    """Adds the block ``chiller`` with the units of a single-effect cycle.

    The owner gives ``steam`` its state; the chiller draws what it needs, and condenses it fully.
    """

    OUTLETS = MappingProxyType(
        {"chiller.condenser.cold_outlet": "loss", "chiller.absorber.cooling_outlet": "loss"}
    )

    def __init__(self, plant: Assembly, water_package: PhysicalParameterBlock, cooling: Term) -> None:
        super().__init__(plant, cooling)
        self.block = block = plant.fs.chiller = Block(concrete=True)
        plant.fs.solution = LiBrParameterBlock()
        self._add_solution_loop(plant.fs.solution, water_package)
        self._add_refrigerant_line(water_package)
        self.steam = block.desorber.terminals["heating_inlet"]
        self.weak = block.absorber.solution_outlet_state[TIME]
        self.strong = block.desorber.solution_outlet_state[TIME]
        self._chilled = self._chill(block.evaporator)
        self._condenser_coolant = self._cool(block.condenser.ends("cold", TIME))
        self._absorber_coolant = self._cool(block.absorber.tube_ends(TIME))
        self._add_design_rules()
        self._least_margin = plant.given("chiller.min_crystallisation_margin", u.K)

    def power(self) -> Term:
        return self.block.pump.power[TIME]

    def heat_input(self) -> Term:
        return self.block.desorber.heat_duty[TIME]

    def crystallisation_margins(self) -> dict[str, Term]:
        """The margins in K by which the strong solution is warmer than its crystals, where it is coldest."""
        crystals = libr.crystallisation_temperature(self.strong.concentration) * u.K
        return {
            "solution exchanger": self.block.exchanger.hot_outlet_state[TIME].temperature - crystals,
            "absorber": self.block.absorber.boiling_temperature[TIME, "inlet"] - crystals,
        }

    def metrics(self) -> dict[str, Term]:
        cooled, flashed = self.crystallisation_margins().values()
        return {
            "chiller_cop": self.cooling / self.heat_input(),
            "chiller_heat_kw": self.heat_input() / 1e3,
            "chiller_steam_kg_s": self.steam.state[TIME].flow_mass,
            "chiller_power_kw": self.power() / 1e3,
            "solution_kg_s": self.weak.flow_mass,
            "refrigerant_kg_s": self._evaporated.flow_mass,
            "weak_concentration": self.weak.concentration,
            "strong_concentration": self.strong.concentration,
            "desorber_temperature_c": self.strong.temperature - ZERO_CELSIUS,
            "crystallisation_margin_k": (cooled + flashed - ((cooled - flashed) ** 2 + 1e-8) ** 0.5) / 2,
        }

    def limits(self) -> list[Limit]:
        solid = "lithium bromide would crystallise; use colder cooling water or a smaller concentration swing"
        near = "the solution is close to crystallising (chiller.min_crystallisation_margin)"
        limits = []
        for place, margin in self.crystallisation_margins().items():
            name = f"crystallisation margin at the {place}"
            limits += [
                Limit(name, margin, 0.0, unit="K", reason=solid, margin=-1e-3),
                Limit(name, margin, self._least_margin, None, "rating", "K", near),
            ]
        return limits

    def add_costs(self, costing: BlockData) -> None:
        """The price is shared equally by the four vessels."""
        share = self._plant.given("chiller.absorption_price") * self.cooling / 4e3
        for name in ("desorber", "condenser", "evaporator", "absorber"):
            costing.add_capital(self.block.component(name), share, "chiller")

    def estimate(self) -> None:
        """Start values, once ``steam`` has its pressure."""
        block, weak = self.block, self.weak
        for state, boiling in ((self._evaporated, self._evaporating), (self._condensed, self._condensing)):
            state.temperature_sat.fix(value(boiling))
            start_state(state)
            state.temperature_sat.unfix()
        low, high = self._evaporated.pressure.value, self._condensed.pressure.value
        refrigerant = value(self.cooling / (self._evaporated.enth_mass - self._condensed.enth_mass))
        set_start(self._evaporated.flow_mass, refrigerant)
        boiling = pull(block.absorber, "vapor_inlet").boiling_temperature[TIME, "outlet"]
        start_at_root(weak.concentration, boiling - self._absorbing)
        strong = min(value(weak.concentration + self._swing), 0.8)
        start_state(weak, flow_mass=refrigerant * strong / self._swing, temperature=boiling, pressure=low)
        pull(block.pump).estimate(TIME, high)
        pull(block.exchanger, "cold_inlet").estimate_outlet("cold", TIME)
        pull(block.desorber, "solution_inlet").estimate(TIME, strong)
        cooled = self.strong.temperature - self._effectiveness * (self.strong.temperature - weak.temperature)
        fall = pull(block.exchanger).estimate_outlet("hot", TIME, cooled)
        block.exchanger.estimate(TIME, fall * self.strong.flow_mass)
        pull(block.desorber, "solution_inlet").estimate(TIME, strong)
        pull(block.solution_valve).estimate(TIME, low)
        self._estimate_refrigerant(low)
        pull(block.absorber)
        self._absorber_coolant.estimate(block.absorber.sorption_heat[TIME])
        block.absorber.estimate_tubes(TIME)

    def _estimate_refrigerant(self, low: float) -> None:
        block = self.block
        vapor = pull(block.condenser).hot_inlet_state[TIME]
        rejected = value(vapor.flow_mass * (vapor.enth_mass - self._condensed.enth_mass))
        self._condenser_coolant.estimate(rejected)
        block.condenser.estimate(TIME, rejected)
        pull(block.refrigerant_valve).estimate(TIME, low)
        self._chilled.estimate(self.cooling)
        pull(block.evaporator).estimate(TIME, self.cooling)

    def _add_solution_loop(self, solution: Any, water: Any) -> None:
        add, block, packages = (
            self._plant.add,
            self.block,
            {"solution_package": solution, "water_package": water},
        )
        absorber = add("absorber", Absorber(**packages), block)
        pump = add(
            "pump", Pump(property_package=solution), block, inlet=absorber.terminals["solution_outlet"]
        )
        exchanger = HeatExchanger(hot_package=solution, cold_package=solution)
        add("exchanger", exchanger, block, cold_inlet=pump.terminals["outlet"])
        desorber = add(
            "desorber", Desorber(**packages), block, solution_inlet=exchanger.terminals["cold_outlet"]
        )
        connect(desorber.terminals["solution_outlet"], exchanger.terminals["hot_inlet"])
        valve = add(
            "solution_valve", Valve(property_package=solution), block, inlet=exchanger.terminals["hot_outlet"]
        )
        connect(valve.terminals["outlet"], absorber.terminals["solution_inlet"])
        absorber.material_balance.deactivate()  # around a closed loop it follows from the others
        desorber.heating_outlet_state[TIME].vapor_frac.fix(0)

    def _add_refrigerant_line(self, water: Any) -> None:
        add, block, wet = self._plant.add, self.block, {"phase": "wet"}
        packages = {"hot_package": water, "cold_package": water}
        phases = {"hot_inlet": "vapor", "hot_outlet": "wet", "cold_inlet": "liquid", "cold_outlet": "liquid"}
        condenser = HeatExchanger(**packages, phases=phases, isothermal="hot")
        add("condenser", condenser, block, hot_inlet=block.desorber.terminals["vapor_outlet"])
        valve = Valve(property_package=water, inlet_options=wet, outlet_options=wet)
        add("refrigerant_valve", valve, block, inlet=condenser.terminals["hot_outlet"])
        phases = {"hot_inlet": "liquid", "hot_outlet": "liquid", "cold_inlet": "wet", "cold_outlet": "wet"}
        evaporator = HeatExchanger(**packages, phases=phases, isothermal="cold")
        add("evaporator", evaporator, block, cold_inlet=valve.terminals["outlet"])
        connect(evaporator.terminals["cold_outlet"], block.absorber.terminals["vapor_inlet"])
        self._condensed, self._evaporated = (
            condenser.hot_outlet_state[TIME],
            evaporator.cold_outlet_state[TIME],
        )
        self._condensed.vapor_frac.fix(0)
        self._evaporated.vapor_frac.fix(1)

    def _add_design_rules(self) -> None:
        plant, block, given = self._plant, self.block, self._plant.given
        self._evaporating = self._supply - given("chiller.evaporator_approach", u.K)
        self._condensing = self._warmed_water + given("chiller.condenser_approach", u.K)
        self._swing = given("chiller.concentration_swing")
        self._effectiveness = given("chiller.exchanger_effectiveness")
        hot, cooled = block.exchanger.temperatures("hot", TIME)
        pumped = block.pump.outlet_state[TIME].temperature
        require(
            block,
            evaporating=self._evaporated.temperature_sat == self._evaporating,
            condensing=self._condensed.temperature_sat == self._condensing,
            swing=self.strong.concentration == self.weak.concentration + self._swing,
            effectiveness=hot - cooled == self._effectiveness * (hot - pumped),
        )
        plant.state("chiller.weak_concentration", self.weak.concentration)
        self._absorbing = self.weak.temperature
        if plant.has("chiller.absorber_approach"):
            self._absorbing = self._cooling_water + given("chiller.absorber_approach", u.K)
            require(block, absorbing=self.weak.temperature == self._absorbing)


def add_chiller(
    plant: Assembly, water_package: PhysicalParameterBlock, cooling: Term
) -> AbsorptionChiller | CompressionChiller:
    """The kind that the plant's ``[chiller]`` table names."""
    kind = AbsorptionChiller if plant.inputs.get("chiller.kind") == "absorption" else CompressionChiller
    return kind(plant, water_package, cooling)
