"""A heat-recovery steam generator of one or two pressures, behind a gas turbine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from idaes.core import PhysicalParameterBlock
from pyomo.core.base.block import BlockData
from pyomo.environ import units as u
from pyomo.environ import value

from polydesal.costing import gas_turbine as costs
from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.limits import Limit
from polydesal.properties import water
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.properties.base import Term
from polydesal.records import Chart, Details, Panel
from polydesal.unit_models.base import Terminal
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.streams import start_state
from polydesal.unit_models.tube_bundle import LEAST_DIFFERENCE

_KG_S = u.kg / u.s
_ADVICE = "ask for less steam, or use a larger turbine or a less effective regenerator"


@dataclass(frozen=True)
class Level:
    """The two sections at one pressure, ``high`` or ``low``."""

    name: str
    evaporator: Any
    economiser: Any

    @property
    def feed(self) -> Terminal:
        return self.economiser.terminals["cold_inlet"]

    @property
    def steam(self) -> Terminal:
        return self.evaporator.terminals["cold_outlet"]

    @property
    def flow(self) -> Any:
        return self.steam.state[TIME].flow_mass

    @property
    def boiling(self) -> Any:
        return self.steam.state[TIME].temperature_sat

    @property
    def pinch(self) -> Term:
        return self.evaporator.end_differences(TIME)[1]

    def key(self, name: str) -> str:
        return f"hrsg.{self.name}.{name}"


class SteamGenerator:
    """Adds ``hp_evaporator`` and ``hp_economiser``, then their ``lp_`` fellows, along the exhaust.

    The owner feeds each level, through an arc or by ``take_feedwater``, and draws its steam. Where no key
    gives a level's ``steam_flow`` or ``pinch``, the owner states its flow.
    """

    def __init__(
        self, plant: Assembly, exhaust: Terminal, flue_package: Any, water_package: PhysicalParameterBlock
    ) -> None:
        self._plant, self._exhaust = plant, exhaust.state[TIME]
        self._packages = {"hot_package": flue_package, "cold_package": water_package}
        names = plant.inputs.get("steam_levels")
        self._loss = 1 - (1 - plant.given("hrsg.pressure_loss")) ** (1 / (2 * len(names)))
        self.levels: dict[str, Level] = {}
        for name in names:
            self.levels[name] = self._add_level(name, exhaust)
            exhaust = self.levels[name].economiser.terminals["hot_outlet"]
        self.stack = exhaust.state[TIME]
        self._least_pinch = plant.given("hrsg.min_pinch", u.K)
        self._least_stack = plant.given("hrsg.min_stack_temperature", u.K)
        self.feedwater_temperature = plant.given("hrsg.feedwater_temperature", u.K)

    @property
    def sections(self) -> list[Any]:
        """The exchangers, in the order in which the gas meets them."""
        return [unit for level in self.levels.values() for unit in (level.evaporator, level.economiser)]

    def take_feedwater(self, level: Level) -> None:
        """Feed a level from outside the plant, at the steam's pressure."""
        require(level.economiser, feedwater=level.feed.state[TIME].temperature == self.feedwater_temperature)

    def states(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The gas after each section, and the water and steam, by name."""
        gas = {f"after {unit.local_name}": unit.hot_outlet_state[TIME] for unit in self.sections[:-1]}
        steam: dict[str, Any] = {}
        for name, level in self.levels.items():
            steam |= {
                f"{name}-pressure feedwater": level.feed.state[TIME],
                f"after {level.economiser.local_name}": level.economiser.cold_outlet_state[TIME],
                f"{name}-pressure steam": level.steam.state[TIME],
            }
        return gas | {"stack": self.stack}, steam

    def heat(self) -> Term:
        """The heat recovered, in W."""
        return sum(unit.heat_duty[TIME] for unit in self.sections)

    def metrics(self) -> dict[str, Term]:
        metrics = {
            "recovered_heat_kw": self.heat() / 1e3,
            "stack_temperature_c": self.stack.temperature - ZERO_CELSIUS,
        }
        for name, level in self.levels.items():
            metrics |= {f"{name[0]}p_steam_kg_s": level.flow, f"{name[0]}p_pinch_k": level.pinch}
        return metrics

    def limits(self) -> list[Limit]:
        limits, crossed = [], f"the exhaust cannot raise this steam; {_ADVICE}"
        tight = "the tubes would be very large (hrsg.min_pinch)"
        for level in self.levels.values():
            pinch, cold_end = f"{level.name}-pressure pinch", level.economiser.end_differences(TIME)[1]
            name = f"{level.name}-pressure economiser's cold-end pinch"
            cold = "the exhaust is too cold for steam at this pressure and pinch"
            limits += [
                Limit(f"{level.name}-pressure steam", level.flow, 0.0, unit="kg/s", reason=cold),
                Limit(pinch, level.pinch, 0.0, unit="K", reason=crossed, margin=LEAST_DIFFERENCE),
                Limit(name, cold_end, 0.0, unit="K", reason=crossed, margin=LEAST_DIFFERENCE),
                Limit(pinch, level.pinch, self._least_pinch, None, "rating", "K", tight),
            ]
        stack, wet = self.stack.temperature, "the exhaust's water would condense, which is not modelled"
        corrodes = "the stack may corrode (hrsg.min_stack_temperature)"
        return [
            *limits,
            Limit("stack temperature", stack, self.stack.temperature_dew, unit="degC", reason=wet),
            Limit("stack temperature", stack, self._least_stack, None, "rating", "degC", corrodes),
        ]

    def add_costs(self, costing: BlockData) -> None:
        factor = self._plant.given("costs.turbine_factor")
        casing = costs.steam_casing(self.stack.flow_mass / _KG_S) / len(self.sections)
        for level in self.levels.values():
            for unit, drum in (
                (level.evaporator, costs.steam_drum(level.flow / _KG_S)),
                (level.economiser, 0),
            ):
                tubes = costs.steam_section(unit.conductance(TIME) / (u.W / u.K))
                costing.add_capital(unit, factor * (tubes + casing + drum), "steam generator")

    def estimate(self, level: Level, flow: float = 0.0, feed_enthalpy: float | None = None) -> None:
        """Start a level once the gas before it is started. ``flow`` is for a level without a key."""
        plant, evaporator, economiser = self._plant, level.evaporator, level.economiser
        steam = level.steam.state[TIME]
        start_state(steam)
        pressure = steam.pressure.value
        warmed = water.LIQUID.enthalpy(value(level.boiling - plant.given(level.key("approach"))), pressure)
        feed = feed_enthalpy or water.LIQUID.enthalpy(self.feedwater_temperature.value, pressure)
        gas = pull(evaporator, "hot_inlet").hot_inlet_state[TIME]
        if level.flow.fixed:
            flow = level.flow.value
        elif plant.has(level.key("pinch")):
            cooled = level.boiling + plant.given(level.key("pinch"))
            flow = value(heat_above(gas, cooled)) / (steam.enth_mass.value - warmed)
        for unit, before, after in ((evaporator, warmed, steam.enth_mass.value), (economiser, feed, warmed)):
            pull(unit, "hot_inlet")
            start_state(unit.cold_inlet_state[TIME], flow_mass=flow, enth_mass=before, pressure=pressure)
            unit.estimate(TIME, flow * (after - before))

    def shortfall(self, allowance: float) -> str | None:
        """Words for the first section that the start values ask for over ``allowance`` times its heat.

        The equations have no solution once the gas would be colder than its correlations reach.
        """
        needed = 0.0
        for level in self.levels.values():
            for unit, name in (
                (level.evaporator, "pinch"),
                (level.economiser, "economiser's cold-end pinch"),
            ):
                coldest = unit.temperatures("cold", TIME)[0]
                needed += unit.heat_duty[TIME].value
                held = max(value(heat_above(self._exhaust, coldest)), 0.0)
                if needed > allowance * held:
                    return (
                        f"the {level.name}-pressure {name} fails: with {level.flow.value:.4g} kg/s of that "
                        f"steam the exhaust must give {needed / 1e3:.0f} kW above "
                        f"{value(coldest) - ZERO_CELSIUS:.1f} degC, and it holds {held / 1e3:.0f} kW; "
                        f"{_ADVICE}"
                    )
        return None

    def details(self) -> Details:
        """The sections, and the T-Q diagram with the heat counted from the stack."""
        rows, points, heat = [], [], 0.0
        for unit in reversed(self.sections):
            duty = value(unit.heat_duty[TIME]) / 1e3
            (gas_in, gas_out), (water_in, water_out) = (
                [value(kelvin) - ZERO_CELSIUS for kelvin in unit.temperatures(side, TIME)]
                for side in ("hot", "cold")
            )
            conductance = value(unit.conductance(TIME)) / 1e3
            rows.append((unit.local_name, duty, gas_in, gas_out, water_in, water_out, conductance))
            points += [(heat, gas_out, water_in), (heat + duty, gas_in, water_out)]
            heat += duty
        ends = [f"{fluid}_{end}_c" for fluid in ("gas", "water") for end in ("inlet", "outlet")]
        tables = {
            "hrsg": pd.DataFrame(rows[::-1], columns=["section", "duty_kw", *ends, "conductance_kw_k"]),
            "tq": pd.DataFrame(points, columns=["heat_kw", "gas_c", "water_c"]),
        }
        panel = Panel("tq", "heat_kw", ["gas_c", "water_c"], label="temperature (°C)")
        return Details(tables, [Chart("tq", "T-Q diagram of the steam generator", [panel])])

    def _add_level(self, name: str, exhaust: Terminal) -> Level:
        plant, options = self._plant, {**self._packages, "hot_pressure_loss": self._loss}
        phases = {"cold_inlet": "liquid", "cold_outlet": "wet"}
        evaporator = HeatExchanger(**options, phases=phases, isothermal="cold")
        plant.add(f"{name[0]}p_evaporator", evaporator, hot_inlet=exhaust)
        economiser = HeatExchanger(**options, phases=dict.fromkeys(phases, "liquid"))
        plant.add(f"{name[0]}p_economiser", economiser, hot_inlet=evaporator.terminals["hot_outlet"])
        connect(economiser.terminals["cold_outlet"], evaporator.terminals["cold_inlet"])
        level = Level(name, evaporator, economiser)
        level.steam.state[TIME].vapor_frac.fix(1)
        plant.state(level.key("pressure"), level.steam.state[TIME].pressure)
        plant.state(level.key("steam_flow"), level.flow)
        warmed = economiser.cold_outlet_state[TIME].temperature
        require(economiser, approach=warmed == level.boiling - plant.given(level.key("approach"), u.K))
        if plant.has(level.key("pinch")):
            require(evaporator, pinch=level.pinch == plant.given(level.key("pinch"), u.K))
        return level


def heat_above(gas: Any, temperature: Term) -> Term:
    """The heat in W that a gas gives up on cooling to a temperature."""
    return gas.flow_mass * (gas.enth_mass - gas.enthalpy_at(temperature))
