"""The chilled-water system: the chiller as built, the store and the site."""

from __future__ import annotations

import math
from typing import Any

from pyomo.environ import Var, exp, value
from pyomo.environ import units as u

from polydesal.flowsheets.cchp_hybrid.day.inputs import CchpDayInputs
from polydesal.flowsheets.cchp_hybrid.day.stores import NTU_EXPONENT, add_store
from polydesal.flowsheets.chiller.machines import AbsorptionChiller, add_chiller
from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.flowsheets.core.day import Now, Step
from polydesal.flowsheets.core.day.step import Values
from polydesal.limits import Limit
from polydesal.properties.algebra import ZERO_CELSIUS, smooth_positive
from polydesal.properties.base import Term
from polydesal.unit_models.heat_exchanger import needed_conductance
from polydesal.unit_models.streams import start_state

CHILLING = "chiller's water"
"""The name of the setting, a flow."""
_LEAST_FLOW, _MOST_FLOW = 0.05, 1.5
_LEAST_LOAD = 0.05
"""Of the design's cooling. Below it the chiller's temperature differences all but vanish."""
_LEAST_LIFT = 10.0
"""K above the chilled water, to which a bypass of the tower holds the cooling water."""
_FULL = 0.85
"""The charge at which the rule stops filling the store."""
_RESERVE = 0.1
"""Of ``cold_store.tolerance``, that the rule leaves unused."""


class ChilledWater:
    """The chiller draws from the store's top and fills its bottom, from which the site draws."""

    def __init__(
        self, plant: Assembly, step: Step, inputs: CchpDayInputs, design: Any, demand: Values
    ) -> None:
        self._plant, self._step, self._inputs, self._rated = plant, step, inputs, inputs.get("demand.cooling")
        fs, keys = plant.fs, inputs.chiller
        fs.cooling = Var(initialize=self._rated, units=u.W, doc="That the chiller makes")
        self.chiller = chiller = add_chiller(plant, fs.water, fs.cooling)
        both: tuple[Any, Any] = chiller, design
        self._unit, then = (each.block.evaporator if inputs.absorbs else each.unit for each in both)
        warm = self._unit.hot_inlet_state[TIME]
        self._flow = then.hot_inlet_state[TIME].flow_mass.value
        temperatures = keys.return_temperature, keys.supply_temperature
        self.store = add_store(
            plant, step, "cold_store", inputs.cold_store, temperatures, self._flow, warm.pressure.value
        )
        warm.stated_temperature.deactivate()
        warm.pressure.unfix()
        connect(self.store.terminals["top_outlet"], self._unit.terminals["hot_inlet"])
        connect(self._unit.terminals["hot_outlet"], self.store.terminals["bottom_inlet"])
        warm.flow_mass.set_value(self._flow)
        step.choose(CHILLING, warm.flow_mass, _LEAST_FLOW * self._flow, _MOST_FLOW * self._flow, "kg/s")
        self._follow_the_air()
        load = fs.cooling / (self._rated * u.W)
        use = self._as_built(chiller, design) if isinstance(chiller, AbsorptionChiller) else load
        self._add_site(demand)
        step.limits += [
            *chiller.limits(),
            Limit("chiller's use of its capacity", use, None, 1.0, "rating", "%", "raise demand.cooling"),
            Limit("chiller's load", load, _LEAST_LOAD, None, "rating", "%", "it is never switched off"),
        ]
        own = chiller.metrics()
        step.columns |= {"chiller_cooling_kw": fs.cooling / 1e3, "chiller_use": use}
        step.columns |= {
            name: own[name] for name in ("chiller_cop", "chiller_heat_kw", "chiller_power_kw") if name in own
        }

    def outlets(self) -> dict[str, str]:
        return dict(self.chiller.OUTLETS) | {"cold_store.bottom_outlet": "cooling"}

    def estimate(self) -> None:
        """Start the store at rest, once the chiller has the design's values."""
        start_state(self.store.top_inlet_state[TIME], self._unit.hot_inlet_state[TIME])
        pull(self.store, "bottom_inlet").estimate(TIME)

    def rule(self, now: Now, *, rests: bool) -> dict[str, float]:
        """The chiller runs as hard as it can on steam from the exhaust until the store is full, and on the
        boiler's where the supply would be too warm."""
        keys = self._inputs
        warmest = keys.chiller.supply_temperature + (1 - _RESERVE) * keys.cold_store.tolerance - ZERO_CELSIUS
        least = now.setting_for(CHILLING, "cold_store_bottom_c", warmest, rising=False)
        if rests or not keys.cold_store.volume.value:
            wanted = now.setting_for(CHILLING, "cold_store_inflow_kg_s", 0.0)
        else:
            wanted = now.setting_for(CHILLING, "cold_store_charge", _FULL)
            if keys.absorbs:
                wanted = min(
                    wanted, now.setting_for(CHILLING, "lp_bypassed_kw", now["lp_boiler_kw"], rising=False)
                )
        idle = now.setting_for(CHILLING, "chiller_cooling_kw", 1.05 * _LEAST_LOAD * self._rated / 1e3)
        most = now.setting_for(CHILLING, "chiller_use", 1.0)
        return {CHILLING: min(max(wanted, least, idle), most)}

    def _follow_the_air(self) -> None:
        inputs, given = self._inputs, self._plant.given
        coolant, designed = (
            given("chiller.cooling_water_temperature"),
            inputs.chiller.cooling_water_temperature,
        )
        warmer = given("ambient.temperature") / u.K - inputs.ambient.temperature
        room = max(designed - inputs.chiller.supply_temperature - _LEAST_LIFT, 0.0)
        change = smooth_positive(room + inputs.operation.cooling_water_slope * warmer, 0.5) - smooth_positive(
            room, 0.5
        )
        coolant.unfix()
        require(self._plant.fs, cooling_tower=coolant == (designed + change) * u.K)

    def _as_built(self, chiller: AbsorptionChiller, design: AbsorptionChiller) -> Term:
        """Replace the design's rules by its surfaces and pumps, and return the share of the desorber in use.

        At a constant flow of cooling water, a vessel's temperature difference is proportional to its duty.
        The steam is throttled to what the desorber needs.
        """
        block, then = chiller.block, design.block
        for rule in (block.evaporating, block.condensing, block.swing, block.component("absorbing")):
            if rule is not None:
                rule.deactivate()
        chiller.weak.concentration.unfix()
        chiller.weak.flow_mass.fix(design.weak.flow_mass.value)
        for name, coolant, difference in (
            ("condenser", "cold", lambda b: b.condenser.end_differences(TIME)[1]),
            ("absorber", "cooling", lambda b: b.absorber.end_differences(TIME)[1]),
        ):
            unit, twin = block.component(name), then.component(name)
            unit.terminals[f"{coolant}_outlet"].state[TIME].stated_temperature.deactivate()
            flow = twin.terminals[f"{coolant}_inlet"].state[TIME].flow_mass.value
            unit.terminals[f"{coolant}_inlet"].state[TIME].flow_mass.fix(flow)
            resistance = value(difference(then) / twin.heat_duty[TIME]) * u.K / u.W
            require(unit, heat_transfer=difference(block) == resistance * unit.heat_duty[TIME])
        warm_end, cold_end = block.evaporator.end_differences(TIME)
        flow = block.evaporator.hot_inlet_state[TIME].flow_mass / (self._flow * u.kg / u.s)
        widest, closest = then.evaporator.end_differences(TIME)
        units = math.log(value(widest / closest))
        require(block.evaporator, heat_transfer=cold_end == warm_end * exp(-units * flow**NTU_EXPONENT))
        now, designed = (
            needed_conductance(b.desorber.heat_duty[TIME], *b.desorber.end_differences(TIME))
            for b in (block, then)
        )
        frozen = "the refrigerant would freeze"
        boiling = block.evaporator.cold_outlet_state[TIME].temperature_sat
        self._step.limits.append(
            Limit("chiller's evaporator", boiling, ZERO_CELSIUS, unit="degC", reason=frozen)
        )
        return now / (value(designed) * u.W / u.K)

    def _add_site(self, demand: Values) -> None:
        """The site's coils warm the water by the design's difference, so its flow follows the demand."""
        step, keys = self._step, self._inputs.chiller
        out, returned = self.store.bottom_outlet_state[TIME], self.store.top_inlet_state[TIME]
        returned.pressure.fix(self.store.pressure.value)
        served = step.demand("cooling", demand, self._rated, "energy")
        require(
            step.fs,
            cooling_met=out.flow_mass == self._flow * served / self._rated * (u.kg / u.s),
            chilled_water_warms=returned.enth_mass == out.enth_mass + self._rated / self._flow * (u.J / u.kg),
            chilled_water_returns=returned.flow_mass == out.flow_mass,
        )
        bottom = self.store.temperature[step.hours, self.store.config.layers]
        warmest = keys.supply_temperature + self._inputs.cold_store.tolerance
        reason = "the chiller and the store fall short of the cooling (cold_store.tolerance)"
        step.limits.append(Limit("cold store's bottom", bottom, None, warmest, "rating", "degC", reason))
        step.columns["cooling_demand_kw"] = step.shortfalls["cooling"].demand
