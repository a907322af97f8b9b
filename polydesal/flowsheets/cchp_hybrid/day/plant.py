"""Turbine, steam generator, boiler, chiller, desalination and three stores, in one step of a day."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pyomo.environ import value

from polydesal.errors import SpecificationError
from polydesal.flowsheets.cchp_hybrid.day import tables
from polydesal.flowsheets.cchp_hybrid.day.cold import ChilledWater
from polydesal.flowsheets.cchp_hybrid.day.heat import HeaterLoop, HotWater
from polydesal.flowsheets.cchp_hybrid.day.inputs import COLUMNS, CchpDayInputs
from polydesal.flowsheets.cchp_hybrid.day.power import PowerBalance
from polydesal.flowsheets.cchp_hybrid.day.steam import BackedLevel
from polydesal.flowsheets.cchp_hybrid.plant import CchpHybrid
from polydesal.flowsheets.cchp_hybrid.steam import Header
from polydesal.flowsheets.chiller.machines import AbsorptionChiller
from polydesal.flowsheets.core import TIME, Assembly, pull
from polydesal.flowsheets.core.day import DayFlowsheet, Now, Step
from polydesal.flowsheets.core.day.inputs import read_day
from polydesal.flowsheets.core.day.timeline import Rows
from polydesal.flowsheets.gas_turbine.hrsg import SteamGenerator
from polydesal.flowsheets.gas_turbine.inputs import SIZE_KEYS
from polydesal.flowsheets.gas_turbine.machine import GasTurbine
from polydesal.flowsheets.membranes.day.inputs import amounts
from polydesal.flowsheets.membranes.day.works import Waterworks, as_built_changes
from polydesal.limits import Limit
from polydesal.properties import gas
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.records import Details

_MOTIVE = "med.ejector.motive_pressure"
_LEAST_MOTIVE = 0.6
"""Of the design's motive pressure, to which the ejector's steam may be throttled."""
_OF_THE_WATER_PLANT = {
    "power_kw": "desalination_power_kw",
    "heat_input_kw": "med_heat_kw",
    "demand_m3_h": "water_demand_m3_h",
}


class CchpDay(DayFlowsheet[CchpDayInputs]):
    """Under its rule the turbine makes the site's power, surplus steam fills the stores of heat and cold,
    those give before the boiler does, and water is made evenly."""

    Inputs = CchpDayInputs
    Steady = CchpHybrid
    rule_names = ("store-rule", "follow-power", "follow-heat")

    def build(self, step: Step) -> None:
        fs, design, inputs, profiles = step.fs, self.design, self._as_built(), self._profiles(step)
        plant = Assembly(fs, inputs)
        self.turbine, fs.water = GasTurbine(plant, inputs), WaterParameterBlock()
        air = step.follow(
            "ambient_temperature", plant.given("ambient.temperature"), profiles["ambient_temperature"]
        )
        step.columns["ambient_temperature_c"] = air - ZERO_CELSIUS
        self.hrsg = SteamGenerator(plant, self.turbine.cycle.exhaust, fs.flue, fs.water)
        self.levels = {
            name: BackedLevel.beside(plant, level, design.hrsg.levels[name], self.turbine)
            for name, level in self.hrsg.levels.items()
        }
        options = {
            "connected": ["steam"],
            "water_package": fs.water,
            "steam_phase": "any" if inputs.has_ejector else "wet",
        }
        self.works = Waterworks(step, inputs, design.train, profiles, **options)
        self._add_heat(plant, step, inputs, profiles.get("heat"))
        self.cold = None
        if "cooling" in profiles:
            self.cold = ChilledWater(plant, step, inputs, design.chiller, profiles["cooling"])
        if self.cold is not None and isinstance(self.cold.chiller, AbsorptionChiller):
            Header(plant, self.levels["low"], {"chiller": self.cold.chiller.steam}, exports=False)
            self.hrsg.take_feedwater(self.levels["low"])
        own_use = (
            self.works.train.power(TIME) + self.loop.power() + (self.cold.chiller.power() if self.cold else 0)
        )
        self.power = PowerBalance(
            plant, step, inputs, self.turbine, own_use, profiles, self.design_record.metrics
        )
        self._add_fuel(step, profiles)
        water = self.works.columns()
        step.columns |= {_OF_THE_WATER_PLANT.get(name, name): column for name, column in water.items()}
        step.columns["production_load"] = water["production_m3_h"] / (
            3600 * self.works.design_flows["product"]
        )
        step.limits += [*self.turbine.limits(), *self.hrsg.limits()]

    def initialize(self, step: Step) -> None:
        fs = step.fs
        self.turbine.estimate()
        self.start_like_design()
        self.works.estimate()
        for part in self._circuits:
            part.estimate()
        for level in self.levels.values():
            level.estimate(self.turbine)
        if self.loop.header.splitter is not None:
            self.loop.header.estimate()
            pull(fs.feed_tank).estimate(TIME)

    def rule(self, name: str, now: Now) -> Mapping[str, float]:
        settings = self.works.rule(now) | self.power.rule(now, name)
        for part in self._circuits:
            settings |= part.rule(now, rests=name != "store-rule")
        if _MOTIVE in now.settings:
            settings[_MOTIVE] = self.step.settings[_MOTIVE].upper
        for level in self.levels.values():
            settings[level.setting] = now.setting_for(level.setting, f"{level.name[0]}p_bypassed_kw", 0.0)
        return settings

    def diagnose(self, clock: str) -> None:
        self.works.diagnose(clock)

    def outlets(self) -> dict[str, str]:
        return {name: what for part in self._circuits for name, what in part.outlets().items()}

    def metrics(self, rows: Rows) -> dict[str, Term]:
        return tables.metrics(rows) | self.works.metrics(rows)

    def extremes(self, schedule: pd.DataFrame) -> dict[str, float]:
        return {"peak_import_kw": schedule["import_kw"].max(), "peak_boiler_kw": schedule["boiler_kw"].max()}

    def details(self, schedule: pd.DataFrame) -> Details:
        return tables.details(schedule)

    @property
    def _circuits(self) -> list[HotWater | ChilledWater]:
        return [part for part in (self.heat, self.cold) if part is not None]

    def _as_built(self) -> CchpDayInputs:
        inputs, design = self.inputs, self.design
        changes = as_built_changes(design.train) | dict.fromkeys(SIZE_KEYS)
        rating = inputs.turbine.rated_temperature or inputs.ambient.temperature
        changes |= {
            "turbine.air_flow": f"{design.turbine.rated.air.flow_mass.value:.15g} kg/s",
            "turbine.rated_temperature": f"{rating} K",
            "turbine.load": inputs.turbine.load or 1.0,
        }
        return inputs.changed(
            changes | {f"hrsg.{n}.{key}": None for n in inputs.hrsg.levels for key in ("steam_flow", "pinch")}
        )

    def _profiles(self, step: Step) -> dict[str, Any]:
        """In SI units. Heat, cooling and prices are absent where the plant has none."""
        inputs, scenario, demand = self.inputs, self.inputs.scenario, self.inputs.demand
        read, step.notes = read_day(scenario, COLUMNS)
        profiles: dict[str, Any] = {
            "power": amounts(
                scenario.power, demand.power or 1e3 * self.design_record.metrics["net_power_kw"]
            ),
            "water": amounts(scenario.water, demand.water or value(self.design.train.product_volume(TIME))),
            "ambient_temperature": scenario.ambient_temperature or [inputs.ambient.temperature],
            "seawater_temperature": scenario.seawater_temperature or [inputs.seawater.temperature],
        }
        for name, key in (("electricity_price", "prices.grid"), ("export_price", "prices.export")):
            if scenario.get(name) or inputs.get(key) is not None:
                profiles[name] = scenario.get(name) or [inputs.get(key)]
        for name in ("heat", "cooling"):
            if demand.get(name) is not None:
                profiles[name] = amounts(scenario.get(name), demand.get(name))
            elif any(read.pop(name, amounts(scenario.get(name), 0.0))):
                raise SpecificationError(
                    f"the scenario asks for {name}: demand.{name} must size the plant for it"
                )
        if any(map(inputs.exports, inputs.hrsg.levels)):
            step.notes.append("over a day no steam is exported: a level's steam_flow or pinch only sizes it")
        profiles |= read
        unused = {
            "cold_store": "cooling" not in profiles and "the plant has no demand.cooling",
            "heat_store": inputs.has_ejector and "heat" not in profiles and "an ejector cannot draw on it",
            "grid": not (inputs.grid.islanded or any("price" in n for n in profiles))
            and "power has no price",
        }
        given = inputs.model_fields_set
        step.notes += [
            f"[{name}] has no effect: {why}" for name, why in unused.items() if why and name in given
        ]
        return profiles

    def _add_heat(self, plant: Assembly, step: Step, inputs: CchpDayInputs, demand: Any) -> None:
        """An ejector draws the high-pressure steam itself. Any other distiller is heated from the store."""
        train, generator = self.works.train.distiller, copy.copy(self.hrsg)
        generator.levels = dict(self.levels)
        stored = None if train is None or inputs.has_ejector else (train, self.design.train.distiller)
        heated = inputs if stored is None else inputs.changed({"demand.heat": f"{inputs.demand.heat or 1} W"})
        self.loop = HeaterLoop(plant, heated, generator, train if inputs.has_ejector else None)
        self.heat = None
        if self.loop.heater is not None:
            self.heat = HotWater(plant, step, inputs, self.loop.heater, stored, demand)
        if inputs.has_ejector:
            designed = inputs.get(_MOTIVE)
            step.choose(_MOTIVE, plant.specifications[_MOTIVE], _LEAST_MOTIVE * designed, designed, "bar")

    def _add_fuel(self, step: Step, profiles: Mapping[str, Any]) -> None:
        inputs, cycle = self.inputs, self.turbine.cycle
        ample = 2 * (1e3 * self.design_record.metrics["recovered_heat_kw"] + max(profiles.get("heat", [0.0])))
        most = ample if inputs.boiler.capacity is None else inputs.boiler.capacity
        for level in self.levels.values():
            level.declare(step, most)
        boilers = [level.boiler for level in self.levels.values()]
        heat, fired = (sum(b.heat_duty[TIME] for b in boilers), sum(b.heat_release(TIME) for b in boilers))
        if most and len(boilers) > 1:
            step.limits.append(Limit("boiler's heat", heat, None, most, unit="kW", reason="boiler.capacity"))
        co2 = self.turbine.carbon_dioxide()
        co2 = 3600 * (co2 + sum(gas.burnt(b.fuel_inlet_state[TIME].species_flows())["CO2"] for b in boilers))
        step.bill("fuel", inputs.prices.gas * (cycle.fuel_heat() + fired) / 1e3)
        step.bill("co2", inputs.prices.co2 * co2)
        step.columns |= {
            "boiler_kw": heat / 1e3,
            "turbine_fuel_kw": cycle.fuel_heat() / 1e3,
            "boiler_fuel_kw": fired / 1e3,
            "co2_kg_h": co2,
            "exhaust_temperature_c": cycle.exhaust.state[TIME].temperature - ZERO_CELSIUS,
            "stack_temperature_c": self.hrsg.stack.temperature - ZERO_CELSIUS,
        }
