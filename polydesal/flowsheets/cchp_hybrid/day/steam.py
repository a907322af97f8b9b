"""The steam generator as built, with a boiler beside each of its pressures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyomo.environ import Constraint, exp, value
from pyomo.environ import units as u

from polydesal.flowsheets.core import TIME, Assembly, connect, pull, require
from polydesal.flowsheets.core.day import Step
from polydesal.flowsheets.gas_turbine.hrsg import Level, heat_above
from polydesal.flowsheets.gas_turbine.machine import GasTurbine
from polydesal.limits import Limit
from polydesal.properties.base import Term
from polydesal.unit_models.base import Terminal
from polydesal.unit_models.boiler import Boiler
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.streams import start_state

_TRANSFER_EXPONENT = 0.6
"""An evaporator's UA follows this power of the gas flow, as across a bank of tubes."""
_FIRST_SHARE = 0.1
"""Of the steam, that the boiler raises in the start values, so that its variables have sizes."""


@dataclass(frozen=True)
class BackedLevel(Level):
    """A pressure level whose feedwater divides between its own sections and a boiler.

    A damper leads round the sections the gas that they do not need, so they raise any steam up to their
    ``capacity``. The economiser keeps its approach.
    """

    splitter: Any
    boiler: Any
    mixer: Any
    own: Level
    """The sections alone."""
    designed: Level

    @classmethod
    def beside(cls, plant: Assembly, level: Level, designed: Level, turbine: GasTurbine) -> BackedLevel:
        """Add the boiler, on the turbine's air and fuel."""
        prefix, water, gases = f"{level.name[0]}p", plant.fs.water, turbine.packages
        splitter = Splitter(
            property_package=water,
            state_options={"phase": "liquid"},
            outlets=["recovered", "fired"],
            has_fractions=False,
        )
        connect(plant.add(f"{prefix}_feed_splitter", splitter).terminals["recovered"], level.feed)
        boiler = Boiler(
            **{f"{name}_package": package for name, package in gases._asdict().items()},
            water_package=water,
            efficiency=plant.given("boiler.efficiency"),
        )
        plant.add(f"{prefix}_boiler", boiler, water_inlet=splitter.terminals["fired"])
        boiler.water_outlet_state[TIME].vapor_frac.fix(1)
        air, fuel, ambient = boiler.air_inlet_state[TIME], boiler.fuel_inlet_state[TIME], turbine.cycle.air
        fuel.fix_composition(plant.inputs.get("fuel.composition"))
        fuel.temperature.fix(plant.inputs.get("fuel.temperature"))
        require(
            boiler,
            air_temperature=air.temperature == ambient.temperature,
            air_pressure=air.pressure == ambient.pressure,
            fuel_pressure=fuel.pressure == ambient.pressure,
        )
        boiler.air_composition = Constraint(
            list(air.mass_frac_comp), rule=lambda _, n: air.mass_frac_comp[n] == ambient.mass_frac_comp[n]
        )
        inlets = {"recovered_inlet": level.steam, "fired_inlet": boiler.terminals["water_outlet"]}
        mixer = Mixer(property_package=water, state_options={"phase": "wet"}, inlets=list(inlets))
        plant.add(f"{prefix}_steam_mixer", mixer, **inlets)
        return cls(level.name, level.evaporator, level.economiser, splitter, boiler, mixer, level, designed)

    @property
    def feed(self) -> Terminal:
        return self.splitter.terminals["inlet"]  # type: ignore[no-any-return]

    @property
    def steam(self) -> Terminal:
        return self.mixer.terminals["outlet"]  # type: ignore[no-any-return]

    @property
    def setting(self) -> str:
        """The name of the boiler's heat among the step's settings."""
        return f"{self.name}-pressure boiler"

    def recovered(self) -> Term:
        """The heat in W that the level takes from the exhaust."""
        return self.evaporator.heat_duty[TIME] + self.economiser.heat_duty[TIME]

    def capacity(self) -> Term:
        """The most that it could take, with the damper shut: by the evaporator's effectiveness."""
        gas, then = self.evaporator.hot_inlet_state[TIME], self.designed.evaporator
        taken = value(then.heat_duty[TIME] / heat_above(then.hot_inlet_state[TIME], self.designed.boiling))
        flow = gas.flow_mass / (then.hot_inlet_state[TIME].flow_mass.value * u.kg / u.s)
        effectiveness = 1 - exp(math.log(1 - taken) * flow ** (_TRANSFER_EXPONENT - 1))
        feed, warmed = self.economiser.ends("cold", TIME)
        steam = self.own.steam.state[TIME].enth_mass
        whole = (steam - feed.enth_mass) / (steam - warmed.enth_mass)
        return whole * effectiveness * heat_above(gas, self.own.boiling)

    def declare(self, step: Step, most: float) -> None:
        """Make the boiler's heat a setting of at most so many W, and add the level's columns and limits."""
        prefix, heat, capacity = f"{self.name[0]}p", self.boiler.heat_duty[TIME], self.capacity()
        step.choose(self.setting, heat, 0.0, most, "kW")
        short = "the exhaust cannot raise more, and the boiler must (boiler.capacity)"
        needless = "the boiler raises more than is used"
        name = f"{self.name}-pressure heat recovered"
        step.limits += [
            Limit(name, self.recovered(), None, capacity, unit="kW", reason=short),
            Limit(name, self.recovered(), 0.0, unit="kW", reason=needless),
        ]
        step.columns |= {
            f"{prefix}_recovered_kw": self.recovered() / 1e3,
            f"{prefix}_bypassed_kw": (capacity - self.recovered()) / 1e3,
            f"{prefix}_boiler_kw": heat / 1e3,
        }

    def estimate(self, turbine: GasTurbine) -> None:
        """Start the new units, once the level's sections have the design's values."""
        feed, boiler, ambient = self.own.feed.state[TIME], self.boiler, turbine.cycle.air
        start_state(self.feed.state[TIME], feed)
        self.splitter.estimate(TIME, {"fired": _FIRST_SHARE * feed.flow_mass.value})
        start_state(boiler.air_inlet_state[TIME], ambient)
        start_state(boiler.fuel_inlet_state[TIME], pressure=ambient.pressure)
        boiler.heat_duty[TIME].fix(_FIRST_SHARE * value(self.recovered()))
        pull(boiler, "water_inlet").estimate(TIME)
        pull(self.mixer)
        start_state(self.steam.state[TIME], self.own.steam.state[TIME])
