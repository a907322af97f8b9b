"""The dead state, and what the analysis asks of a fluid. The modules of ``areas`` give the answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, singledispatch
from typing import Any, NamedTuple

from idaes.core import StateBlockData
from pyomo.environ import value

from polydesal.errors import InputError
from polydesal.inputs.exergy import ExergyInputs
from polydesal.properties import gas, seawater, water
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.base import Term

Read = Callable[[Term], Term]
"""Turns a quantity of the model into a term of the analysis."""

_FRESHEST_SEA = 1e-5
"""kg/kg. Salt has no finite exergy against water that holds none."""
_TRACE = 1e-6
"""The mole fraction below which a species is absent from the intake, and is taken from standard air."""
_STANDARD_HUMIDITY = 0.6


@dataclass(frozen=True, eq=False)
class Site:
    """What an intake tells of the surroundings: the sea's salinity, or the air's pressure and make-up."""

    temperature: Term = 298.15
    salinity: Term | None = None
    pressure: Term = ATMOSPHERE
    air: Mapping[str, Term] = field(default_factory=dict)
    """Mole fractions."""


class Fuel(NamedTuple):
    """What burning a kilogram of a stream gives."""

    heat: Term
    """J, by the lower heating value."""
    co2: Term
    """kg."""


class DeadState:
    """The sea and the air, at one temperature and pressure: from the case, or else from the intakes."""

    def __init__(self, settings: ExergyInputs, inlets: Sequence[Any], read: Read) -> None:
        largest_first = sorted(inlets, key=lambda state: -value(state.flow_mass))
        sites = [site for state in largest_first if (site := site_of(state, read)) is not None]
        sites.sort(key=lambda site: round(value(site.temperature), 3))
        sea = next((site for site in sites if site.salinity is not None), None)
        air = next((site for site in sites if site.air), Site())
        given = settings.dead_state
        self.temperature: Term = given.temperature or (sea or air).temperature
        self.pressure: Term = given.pressure or air.pressure
        self.salinity: Term = given.salinity or (0.035 if sea is None else sea.salinity)
        if value(self.salinity) < _FRESHEST_SEA:
            self.salinity = _FRESHEST_SEA
        self._intake_air, self._relative_humidity = air.air, given.relative_humidity
        self.conventions, self.read = settings.conventions, read

    @cached_property
    def sea_potentials(self) -> tuple[Term, Term]:
        """The chemical potentials of water and of salt in the sea, J/kg."""
        fitted = self.conventions.fitted_seawater
        return seawater.chemical_potentials(self.temperature, self.salinity, self.pressure, fitted=fitted)

    @cached_property
    def air(self) -> dict[str, Term]:
        """The mole fractions of the dead state's air."""
        standard = gas.humid_air(self.temperature, self.pressure, _STANDARD_HUMIDITY)
        air = standard | {name: share for name, share in self._intake_air.items() if value(share) > _TRACE}
        if self._relative_humidity is None:
            return air
        vapor = self._relative_humidity * water.saturation_pressure(self.temperature) / self.pressure
        dry = (1 - vapor) / (1 - (self._intake_air or standard).get("H2O", 0.0))
        return {name: share * dry for name, share in air.items()} | {"H2O": vapor}

    @cached_property
    def air_potentials(self) -> dict[str, Term]:
        """The chemical potential of each species in the air, J/kg."""
        ideal, temperature = gas.Mixture(), self.temperature
        return {
            name: ideal.enthalpy(temperature, {name: 1.0})
            - temperature * ideal.entropy(temperature, share * self.pressure, {name: 1.0})
            for name, share in self.air.items()
        }

    def split(self, state: StateBlockData, at_rest: Term, dispersed: Term) -> tuple[Term, Term]:
        """Physical and chemical exergy, from two Gibbs energies for each kilogram of a stream.

        They are of its matter ``at_rest`` at this temperature and pressure, and ``dispersed`` in sea and air.
        """
        available = self.read(state.enth_mass) - self.temperature * self.read(state.entr_mass)
        return available - at_rest, at_rest - dispersed


@singledispatch
def specific_exergy(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    """Physical and chemical exergy, J for each kilogram of ``flow_mass``."""
    raise InputError(
        f"the exergy of {state.name} is unknown: register its kind of state block with "
        "polydesal.exergy.fluids.specific_exergy"
    )


@singledispatch
def resting_enthalpy(state: StateBlockData, dead: DeadState) -> Term:
    """The enthalpy in J/kg at the dead state's temperature and pressure, from which a stream's heat is
    counted."""
    return water.LIQUID.enthalpy(dead.temperature, dead.pressure)


@singledispatch
def site_of(state: StateBlockData, read: Read) -> Site | None:
    """The surroundings, if a stream that enters the plant in this state is drawn from them."""
    return None


@singledispatch
def fuel_of(state: StateBlockData, read: Read) -> Fuel | None:
    """What a stream gives when it burns, if it does."""
    return None
