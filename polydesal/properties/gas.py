"""Ideal-gas mixtures of air, flue gas and natural gas, in SI units (K, Pa, J/kg), from 220 to 2300 K.

A composition is a mapping from species to fraction. Enthalpy and entropy hold across reactions and across
fluids: they include formation and mixing, with each element's datum chosen so that N2, O2, Ar and CO2 have
no enthalpy at 25 degC and H2O has the enthalpy and entropy of ``water.VAPOR``. A fuel's enthalpy is
therefore close to its higher heating value.
"""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from polydesal.data import FOLDER
from polydesal.properties import water
from polydesal.properties.algebra import log, polynomial
from polydesal.properties.base import Number

Composition = Mapping[str, Number]

MOLAR_GAS_CONSTANT = 8.314462618
STANDARD_TEMPERATURE, STANDARD_PRESSURE = 298.15, 1e5
TEMPERATURE_RANGE = (220.0, 2300.0)
HIGHEST_PRESSURE = 5e6
"""Pa. Compressed air's enthalpy is ideal within 1 % of the compression work up to here."""

ELEMENTS = {"C": "carbon", "H": "hydrogen", "O": "oxygen", "N": "nitrogen", "Ar": "argon"}
_ATOMIC_MASS = {"C": 12.011e-3, "H": 1.008e-3, "O": 15.999e-3, "N": 14.007e-3, "Ar": 39.95e-3}
_PRODUCT_OF = {"N": "N2", "Ar": "Ar", "C": "CO2", "H": "H2O"}

DRY_AIR = {"N2": 0.7808, "O2": 0.2095, "Ar": 0.0093, "CO2": 0.0004}
"""Mole fractions."""
FLUE_GAS = ("N2", "O2", "Ar", "CO2", "H2O")


@dataclass(frozen=True, eq=False)
class Species:
    """One ideal gas. Its functions are per kilogram and count from 25 degC and 1 bar."""

    atoms: Mapping[str, int]
    formation_enthalpy: float
    """J/mol."""
    entropy: float
    """J/(mol K), absolute."""
    specific_heat: list[float]

    @cached_property
    def molar_mass(self) -> float:
        """The molar mass in kg/mol."""
        return sum(count * _ATOMIC_MASS[element] for element, count in self.atoms.items())

    @cached_property
    def gas_constant(self) -> float:
        return MOLAR_GAS_CONSTANT / self.molar_mass

    def heat_capacity(self, temperature: Number) -> Number:
        return polynomial(temperature / 1e3, [self.gas_constant * c for c in self.specific_heat])

    def sensible_enthalpy(self, temperature: Number) -> Number:
        terms = [1e3 * self.gas_constant * c / k for k, c in enumerate(self.specific_heat, 1)]
        datum = polynomial(STANDARD_TEMPERATURE / 1e3, [0.0, *terms])
        return polynomial(temperature / 1e3, [-datum, *terms])

    def sensible_entropy(self, temperature: Number) -> Number:
        first, *rest = (self.gas_constant * c for c in self.specific_heat)
        terms = [c / k for k, c in enumerate(rest, 1)]
        datum = polynomial(STANDARD_TEMPERATURE / 1e3, [0.0, *terms])
        return first * log(temperature / STANDARD_TEMPERATURE) + polynomial(
            temperature / 1e3, [-datum, *terms]
        )


SPECIES = {
    name: Species(**entry)
    for name, entry in tomllib.loads((FOLDER / "gases.toml").read_text("utf-8")).items()
}


def _standard_state() -> tuple[dict[str, float], dict[str, float]]:
    """Each species' enthalpy and entropy at 25 degC and 1 bar, on the datum of this module."""
    steam, rarefied = SPECIES["H2O"], 1e-3
    enthalpy = water.VAPOR.enthalpy(STANDARD_TEMPERATURE, rarefied)
    entropy = water.VAPOR.entropy(STANDARD_TEMPERATURE, rarefied)
    entropy += water.GAS_CONSTANT * math.log(rarefied / STANDARD_PRESSURE)
    per_carbon = -SPECIES["CO2"].formation_enthalpy
    per_hydrogen = (enthalpy * steam.molar_mass - steam.formation_enthalpy) / 2
    entropy_per_hydrogen = (entropy * steam.molar_mass - steam.entropy) / 2
    enthalpies, entropies = {}, {}
    for name, gas in SPECIES.items():
        carbon, hydrogen = gas.atoms.get("C", 0), gas.atoms.get("H", 0)
        shift = carbon * per_carbon + hydrogen * per_hydrogen
        enthalpies[name] = float(gas.formation_enthalpy + shift) / gas.molar_mass
        entropies[name] = float(gas.entropy + hydrogen * entropy_per_hydrogen) / gas.molar_mass
    return enthalpies, entropies


_STANDARD_ENTHALPY, _STANDARD_ENTROPY = _standard_state()


@dataclass(frozen=True)
class Mixture:
    """The properties of a composition in mass fractions.

    With ``constant_cp`` and ``heat_capacity_ratio`` the mixture is a perfect gas that agrees with the
    true one at 25 degC and 1 bar, so that heating values and the second law still hold.
    """

    constant_cp: float | None = None
    heat_capacity_ratio: float = 1.4

    def gas_constant(self, fractions: Composition) -> Number:
        if self.constant_cp is not None:
            return self.constant_cp * (1 - 1 / self.heat_capacity_ratio)
        return sum(share * SPECIES[name].gas_constant for name, share in fractions.items())

    def heat_capacity(self, temperature: Number, fractions: Composition) -> Number:
        if self.constant_cp is not None:
            return self.constant_cp
        return sum(share * SPECIES[name].heat_capacity(temperature) for name, share in fractions.items())

    def enthalpy(self, temperature: Number, fractions: Composition) -> Number:
        standard = sum(share * _STANDARD_ENTHALPY[name] for name, share in fractions.items())
        if self.constant_cp is not None:
            return standard + self.constant_cp * (temperature - STANDARD_TEMPERATURE)
        return standard + sum(
            y * SPECIES[name].sensible_enthalpy(temperature) for name, y in fractions.items()
        )

    def physical_entropy(self, temperature: Number, pressure: Number, fractions: Composition) -> Number:
        """The entropy less that of the same mixture at 25 degC and 1 bar."""
        expansion = self.gas_constant(fractions) * log(pressure / STANDARD_PRESSURE)
        if self.constant_cp is not None:
            return self.constant_cp * log(temperature / STANDARD_TEMPERATURE) - expansion
        return (
            sum(y * SPECIES[name].sensible_entropy(temperature) for name, y in fractions.items()) - expansion
        )

    def entropy(self, temperature: Number, pressure: Number, fractions: Composition) -> Number:
        moles = mole_fractions(fractions)
        # Half the logarithm of the square stays defined where a species is absent.
        mixed = sum(
            share * (_STANDARD_ENTROPY[name] - SPECIES[name].gas_constant * log(moles[name] ** 2 + 1e-60) / 2)
            for name, share in fractions.items()
        )
        return mixed + self.physical_entropy(temperature, pressure, fractions)


def _normalised(amounts: Composition) -> dict[str, Number]:
    total = sum(amounts.values())
    return {name: amount / total for name, amount in amounts.items()}


def mass_fractions(moles: Composition) -> dict[str, Number]:
    """The mass fractions, from mole fractions, or amounts in any proportion."""
    return _normalised({name: amount * SPECIES[name].molar_mass for name, amount in moles.items()})


def mole_fractions(masses: Composition) -> dict[str, Number]:
    """The mole fractions, from mass fractions, or masses in any proportion."""
    return _normalised({name: mass / SPECIES[name].molar_mass for name, mass in masses.items()})


def humid_air(temperature: Number, pressure: Number, relative_humidity: Number) -> dict[str, Number]:
    """Mole fractions, with the humidity relative to liquid water."""
    vapor = relative_humidity * water.saturation_pressure(temperature) / pressure
    return {**{name: share * (1 - vapor) for name, share in DRY_AIR.items()}, "H2O": vapor}


def element_masses(masses: Composition) -> dict[str, Number]:
    """The mass of each element in given masses, or mass flows, of species."""
    totals: dict[str, Number] = {}
    for name, mass in masses.items():
        gas = SPECIES[name]
        for element, count in gas.atoms.items():
            totals[element] = totals.get(element, 0) + mass * (count * _ATOMIC_MASS[element] / gas.molar_mass)
    return totals


def burnt(masses: Composition) -> dict[str, Number]:
    """The masses of ``FLUE_GAS`` after complete combustion; that of O2 is negative if it is lacking."""
    elements = element_masses(masses)
    products = {
        name: elements.get(element, 0) / element_masses({name: 1.0})[element]
        for element, name in _PRODUCT_OF.items()
    }
    products["O2"] = elements.get("O", 0) - element_masses(products)["O"]
    return {name: products[name] for name in FLUE_GAS}


def lower_heating_value(fractions: Composition) -> Number:
    """The lower heating value in J/kg at 25 degC, of a composition in mass fractions."""
    return sum(share * _HEATING_VALUE[name] for name, share in fractions.items())


_HEATING_VALUE = {
    name: _STANDARD_ENTHALPY[name] - sum(y * _STANDARD_ENTHALPY[p] for p, y in burnt({name: 1.0}).items())
    for name in SPECIES
}
