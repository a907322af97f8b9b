"""The hot-water system: a heater on high-pressure steam, the store, the site and the distiller's reboiler."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pyomo.environ import exp, value
from pyomo.environ import units as u

from polydesal.errors import SpecificationError
from polydesal.flowsheets.cchp_hybrid.day.inputs import CchpDayInputs
from polydesal.flowsheets.cchp_hybrid.day.stores import LIQUID, NTU_EXPONENT, add_store, enthalpy
from polydesal.flowsheets.cchp_hybrid.steam import HighPressureLoop
from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.flowsheets.core.day import Now, Step
from polydesal.flowsheets.core.day.step import Values
from polydesal.flowsheets.med import MedTrain
from polydesal.inputs.rules import require_above
from polydesal.limits import Limit
from polydesal.properties import water
from polydesal.properties.algebra import ZERO_CELSIUS, smooth_positive
from polydesal.unit_models.base import Terminal, set_start
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.passages import start_temperature
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.streams import start_state

CHARGING, REBOILER = "heater's water", "reboiler's water"
"""The names of the two settings, both flows."""
_ABOVE_SUPPLY, _ABOVE_STEAM = 15.0, 25.0
_FULL = 0.9
"""The charge at which the rule stops filling the store. The last tenth would need a very large flow."""
_PUMP = 1.25
"""The most water that the reboiler's pump gives, over that for which the reboiler was sized."""
_LOAD_SLOPE = 0.7
"""The share of a distiller's span of temperature that the rule takes to follow its load."""
_CORNER = 4e3
"""J/kg, about a kelvin, over which the site's blending valve comes fully open."""
_RESERVE = 0.5
"""K by which the rule keeps the top above the site's supply temperature."""


class HeaterLoop(HighPressureLoop):
    """The steady plant's loop, whose heater charges the store and is as large as that needs."""

    def _add_heater(self) -> None:
        package, approach = self._fs.water, self._plant.given("heating.approach", u.K)
        phases = {"hot_inlet": "wet", **dict.fromkeys(["hot_outlet", "cold_inlet", "cold_outlet"], "liquid")}
        self.heater = unit = HeatExchanger(hot_package=package, cold_package=package, phases=phases)
        self._plant.add("heater", unit)
        returned = unit.cold_inlet_state[TIME].temperature
        require(unit, subcooling=unit.hot_outlet_state[TIME].temperature == returned + approach)
        self._users["heater"] = unit.terminals["hot_inlet"]
        self._returns["heater_inlet"] = unit.terminals["hot_outlet"]


class HotWater:
    """The heater draws from the store's bottom and fills its top, from which the users draw.

    ``distiller`` is the train and its solved design, if the store heats it.
    """

    def __init__(
        self,
        plant: Assembly,
        step: Step,
        inputs: CchpDayInputs,
        heater: Any,
        distiller: tuple[MedTrain, MedTrain] | None,
        demand: Values | None,
    ) -> None:
        self._plant, self._step, self._inputs, self._heater = plant, step, inputs, heater
        self._distiller, self._site = distiller, 0.0 if demand is None else inputs.get("demand.heat")
        self._steam = (
            0.0 if distiller is None else distiller[1].network.steam.state[TIME].temperature_sat.value
        )
        self._driven = 0.0 if distiller is None else value(distiller[1].heat_input(TIME))
        self._hot = self._charging_temperature()
        keys, back = inputs.heat_store, inputs.heating.return_temperature
        self._reboiled = self._steam + keys.reboiler_approach
        cold = min(back if self._site else math.inf, self._reboiled if distiller else math.inf)
        self._pressure = max(3e5, 1.3 * float(water.saturation_pressure(self._hot)))
        self._flows = {"site": self._site / self._span(self._hot, back)} if self._site else {}
        if distiller is not None:
            self._flows["reboiler"] = self._driven / self._span(
                self._reboiled + keys.reboiler_drop, self._reboiled
            )
        rated = sum(self._flows.values())
        self.store = add_store(plant, step, "heat_store", keys, (cold, self._hot), rated, self._pressure)
        connect(self.store.terminals["bottom_outlet"], heater.terminals["cold_inlet"])
        connect(heater.terminals["cold_outlet"], self.store.terminals["top_inlet"])
        heater.cold_outlet_state[TIME].temperature.fix(self._hot)
        peak = 1.0 if demand is None else max(max(demand) / self._site, 1.0)
        step.choose(CHARGING, heater.cold_inlet_state[TIME].flow_mass, 0.02 * rated, 4 * peak * rated, "kg/s")
        supplies, returns = self._add_headers()
        if distiller is not None:
            self._add_reboiler(distiller[0], supplies["reboiler"], returns["reboiler"])
        if demand is not None:
            self._add_site(supplies["site"], returns["site"], demand)
        step.columns["heater_kw"] = heater.heat_duty[TIME] / 1e3

    def outlets(self) -> dict[str, str]:
        leaving = "hot_water_header.site" if len(self._flows) > 1 else "heat_store.top_outlet"
        return {leaving: "heat"} if self._site else {}

    def estimate(self) -> None:
        """Start the water with the store at rest, and the heater's steam to suit."""
        fs, store, heater = self._plant.fs, self.store, self._heater
        flows, pressure = dict(self._flows), self._pressure
        if self._distiller is not None:
            flows["reboiler"] = self._driven / self._span(self._hot, self._reboiled)
            fs.reboiler.hot_inlet_state[TIME].flow_mass.fix(flows["reboiler"])
        total = sum(flows.values())
        returned = enthalpy(self._hot, pressure) - (self._site + self._driven) / total
        heater.cold_inlet_state[TIME].flow_mass.fix(total)
        start_temperature(heater.cold_outlet_state[TIME], None, self._hot, flow_mass=total, pressure=pressure)
        start_state(store.bottom_inlet_state[TIME], flow_mass=total, enth_mass=returned, pressure=pressure)
        pull(store, "top_inlet").estimate(TIME)
        if len(flows) > 1:
            pull(fs.hot_water_header).estimate(TIME, flows)
        if self._site:
            back = self._inputs.heating.return_temperature
            start_temperature(self._site_return.state[TIME], None, back, flow_mass=flows["site"])
        if self._distiller is not None:
            self._estimate_reboiler(self._distiller[0])
        if len(flows) > 1:
            pull(fs.hot_water_return).estimate(TIME)
        set_start(heater.heat_duty[TIME], self._site + self._driven)
        cooled = pull(heater, "cold_inlet").cold_inlet_state[TIME].temperature + self._inputs.heating.approach
        start_state(heater.hot_inlet_state[TIME], fs.hp_evaporator.cold_outlet_state[TIME])
        heater.estimate_flow("hot", TIME, cooled)

    def rule(self, now: Now, *, rests: bool) -> dict[str, float]:
        """The reboiler keeps the distillate in step with the production. The heater takes all the steam that
        the exhaust can raise until the store is full, and more where the top would be too cool."""
        settings, inputs = {}, self._inputs
        needs = [inputs.heating.supply_temperature + _RESERVE] if self._site else []
        if self._distiller is not None:
            load = min(max(now["production_load"], inputs.operation.min_load), inputs.operation.max_load)
            settings[REBOILER] = now.setting_for(REBOILER, "distillate_load", load)
            needs.append(self._needed_by_the_reboiler(load, now["seawater_temperature_c"] + ZERO_CELSIUS))
        top = min(max(needs), self._hot - _RESERVE) - ZERO_CELSIUS
        least = now.setting_for(CHARGING, "heat_store_top_c", top)
        if rests or not inputs.heat_store.volume.value:
            wanted = now.setting_for(CHARGING, "heat_store_inflow_kg_s", 0.0)
        else:
            free = now.setting_for(CHARGING, "hp_bypassed_kw", now["hp_boiler_kw"], rising=False)
            wanted = min(free, now.setting_for(CHARGING, "heat_store_charge", _FULL))
        return settings | {CHARGING: max(wanted, least)}

    def _needed_by_the_reboiler(self, load: float, sea: float) -> float:
        """About how hot the water must be for the distiller to make this load with the pump at its limit."""
        keys, designed = self._inputs.heat_store, self._inputs.seawater.temperature
        steam = self._steam + (sea - designed) + _LOAD_SLOPE * (load - 1) * (self._steam - designed)
        effectiveness = 1 - (1 + keys.reboiler_drop / keys.reboiler_approach) ** -(_PUMP**NTU_EXPONENT)
        return float(steam + load * keys.reboiler_drop / _PUMP / effectiveness)

    def _span(self, hot: float, cold: float) -> float:
        return enthalpy(hot, self._pressure) - enthalpy(cold, self._pressure)

    def _charging_temperature(self) -> float:
        inputs, key = self._inputs, "heat_store.temperature"
        needs: Mapping[str, tuple[float, float]] = {
            "heating.supply_temperature": (
                inputs.heating.supply_temperature * bool(self._site),
                _ABOVE_SUPPLY,
            ),
            "the distiller's steam": (self._steam, _ABOVE_STEAM),
        }
        boiling = float(water.saturation_temperature(inputs.hrsg.high.pressure))
        hot = inputs.heat_store.temperature or min(max(map(sum, needs.values())), boiling - 2)
        require_above("boiling at hrsg.high.pressure", boiling, key, hot)
        for words, (least, _) in needs.items():
            require_above(key, hot, words, least)
        if self._distiller and hot <= self._steam + inputs.heat_store.reboiler_approach:
            raise SpecificationError(
                f"{key} ({hot - ZERO_CELSIUS:.4g} degC) must be more than heat_store.reboiler_approach above "
                f"the distiller's steam ({self._steam - ZERO_CELSIUS:.4g} degC)"
            )
        return float(hot)

    def _add_headers(self) -> tuple[dict[str, Terminal], dict[str, Terminal]]:
        """Where each user draws, and where its water comes back."""
        names, store = list(self._flows), self.store
        if len(names) == 1:
            return {names[0]: store.terminals["top_outlet"]}, {names[0]: store.terminals["bottom_inlet"]}
        options = {"property_package": self._plant.fs.water, "state_options": LIQUID}
        header = Splitter(**options, outlets=names, has_fractions=False)
        self._plant.add("hot_water_header", header, inlet=store.terminals["top_outlet"])
        mixer = self._plant.add("hot_water_return", Mixer(**options, inlets=[f"{n}_inlet" for n in names]))
        connect(mixer.terminals["outlet"], store.terminals["bottom_inlet"])
        return header.terminals, {name: mixer.terminals[f"{name}_inlet"] for name in names}

    def _add_site(self, supply: Terminal, back: Terminal, demand: Values) -> None:
        """The site blends the supply down with its own return, so it draws less of hotter water.

        Of water that is too cool it draws the design's flow for that heat, and sends it back colder.
        """
        step, heating, self._site_return = self._step, self._inputs.heating, back
        out, returned = supply.state[TIME], back.state[TIME]
        returned.pressure.fix(self._pressure)
        served = step.demand("heat", demand, self._site, "energy")
        hotter = out.enth_mass / (u.J / u.kg) - enthalpy(heating.supply_temperature, self._pressure)
        drop = self._span(heating.supply_temperature, heating.return_temperature) + smooth_positive(
            hotter, _CORNER
        )
        require(
            step.fs,
            heat_met=out.flow_mass * drop == served * (u.kg / u.s),
            heating_water_cools=returned.enth_mass == out.enth_mass - drop * (u.J / u.kg),
            heating_water_returns=returned.flow_mass == out.flow_mass,
        )
        top, reason = self.store.temperature[step.hours, 1], "too cool for heating.supply_temperature"
        step.limits.append(
            Limit("heat store's top", top, heating.supply_temperature, None, "rating", "degC", reason)
        )
        step.columns["heat_demand_kw"] = step.shortfalls["heat"].demand

    def _add_reboiler(self, train: MedTrain, supply: Terminal, back: Terminal) -> None:
        """It boils the first effect's condensate again, at the pressure at which the two duties agree."""
        package, keys, rated = self._plant.fs.water, self._inputs.heat_store, self._flows["reboiler"]
        phases = {**dict.fromkeys(["hot_inlet", "hot_outlet", "cold_inlet"], "liquid"), "cold_outlet": "wet"}
        unit = HeatExchanger(hot_package=package, cold_package=package, phases=phases, isothermal="cold")
        self._plant.add("reboiler", unit, hot_inlet=supply, cold_inlet=train.network.condensate)
        connect(unit.terminals["hot_outlet"], back)
        connect(unit.terminals["cold_outlet"], train.network.steam)
        unit.cold_outlet_state[TIME].vapor_frac.fix(1)
        unit.cold_material_balance.deactivate()  # around a closed loop these two follow from the others
        unit.pressure_loss[TIME, "cold"].deactivate()
        flow, (hot_end, cold_end) = unit.hot_inlet_state[TIME].flow_mass, unit.end_differences(TIME)
        units, share = math.log(1 + keys.reboiler_drop / keys.reboiler_approach), flow / (rated * u.kg / u.s)
        require(unit, heat_transfer=cold_end == hot_end * exp(-units * share**NTU_EXPONENT))
        self._step.choose(REBOILER, flow, 0.05 * rated, _PUMP * rated, "kg/s")

    def _estimate_reboiler(self, train: MedTrain) -> None:
        unit, steam = self._plant.fs.reboiler, train.network.steam.state[TIME]
        start_state(unit.cold_outlet_state[TIME], pressure=steam.pressure)
        lift = unit.cold_outlet_state[TIME].enth_mass - train.network.condensate.state[TIME].enth_mass
        for state in (unit.cold_outlet_state[TIME], train.network.condensate.state[TIME]):
            set_start(state.flow_mass, self._driven / value(lift))
        start_state(steam, unit.cold_outlet_state[TIME])
        pull(unit).estimate(TIME, self._driven)
