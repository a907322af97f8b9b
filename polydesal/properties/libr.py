"""Aqueous lithium bromide in SI units, with the concentration in kg of LiBr for each kg of solution.

The formulation is Patek and Klomfar's (Int. J. Refrigeration 29, 2006), for 273 to 500 K and up to 0.75.
Its water is on the IAPWS datum, like that of ``water``, and its entropy includes mixing.
"""

from __future__ import annotations

import tomllib

from polydesal.data import FOLDER
from polydesal.properties import water
from polydesal.properties.algebra import ZERO_CELSIUS, polynomial, smooth_positive
from polydesal.properties.base import Number

TEMPERATURE_RANGE = (273.0, 500.0)
CONCENTRATION_RANGE = (0.0, 0.75)

_TERMS = tomllib.loads((FOLDER / "libr.toml").read_text("utf-8"))
_SALT, _WATER = 0.08685, 0.018015268
"""Molar masses, kg/mol."""
_CRITICAL_TEMPERATURE, _CRITICAL_DENSITY = 647.096, 17873.0
_CRITICAL_ENTHALPY, _CRITICAL_ENTROPY = 37548.5, 79.3933
"""Of water, by the mole."""

# Albers's fit (2019) to Boryta's solubilities (1970), in degC, as L. Irrgang's SorpPump quotes it.
_CRYSTALLISATION = (42.901983, 34.675109, 31.307786, 2.998596, -19.367813, -4.888561, 4.614338, 1.806368)
_WEAKEST_MEASURED = 0.568


def _moles(concentration: Number) -> Number:
    """In a kilogram of solution."""
    return concentration / _SALT + (1 - concentration) / _WATER


def _series(name: str, concentration: Number, tau: Number) -> Number:
    x = concentration / _SALT / _moles(concentration)
    by_power: dict[int, Number] = {}
    for m, n, t, a in _TERMS[name]:
        by_power[t] = by_power.get(t, 0.0) + a * x**m * (0.4 - x) ** n
    return polynomial(tau, [by_power.get(t, 0.0) for t in range(max(by_power) + 1)])


def _excess(name: str, temperature: Number, concentration: Number) -> Number:
    tau = _CRITICAL_TEMPERATURE / (temperature - 221)
    return _moles(concentration) * _series(name, concentration, tau)


def dew_temperature(temperature: Number, concentration: Number) -> Number:
    """The temperature in K at which pure water has the solution's vapour pressure."""
    return temperature - _series("boiling", concentration, temperature / _CRITICAL_TEMPERATURE)


def boiling_temperature(dew: Number, concentration: Number) -> Number:
    """The boiling temperature in K; the inverse of :func:`dew_temperature`, which is linear in the
    temperature."""
    at_zero, at_one = dew_temperature(0.0, concentration), dew_temperature(1.0, concentration)
    return (dew - at_zero) / (at_one - at_zero)


def density(temperature: Number, concentration: Number) -> Number:
    """The density in kg/m3."""
    moles = _moles(concentration)
    of_water = (1 - concentration) / _WATER / moles * water.LIQUID.density(temperature, 0.0) / _WATER
    of_salt = _CRITICAL_DENSITY * _series("density", concentration, temperature / _CRITICAL_TEMPERATURE)
    return (of_water + of_salt) / moles


def enthalpy(temperature: Number, concentration: Number, pressure: Number = 0.0) -> Number:
    """The enthalpy in J/kg. The liquid is taken as incompressible."""
    of_water = (1 - concentration) * water.LIQUID.enthalpy(temperature, 0.0)
    of_salt = _CRITICAL_ENTHALPY * _excess("enthalpy", temperature, concentration)
    return of_water + of_salt + pressure / density(temperature, concentration)


def entropy(temperature: Number, concentration: Number) -> Number:
    """The entropy in J/(kg K)."""
    of_water = (1 - concentration) * water.LIQUID.entropy(temperature, 0.0)
    return of_water + _CRITICAL_ENTROPY * _excess("entropy", temperature, concentration)


def crystallisation_temperature(concentration: Number) -> Number:
    """The crystallisation temperature in K, from 0.568 to 0.70. A weaker solution gets that of 0.568, 1 degC,
    which is on the safe side."""
    measured = _WEAKEST_MEASURED + smooth_positive(concentration - _WEAKEST_MEASURED, 1e-3)
    return ZERO_CELSIUS + polynomial((measured - 0.64794) / 0.044858, _CRYSTALLISATION)
