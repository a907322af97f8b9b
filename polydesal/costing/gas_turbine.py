"""Purchase costs in USD of a gas turbine and its steam generator.

These are the cost functions of the CGAM problem (Valero et al., "CGAM problem: definition and conventional
solution", 1994). The forms were taken from N. Ouanes's model of it. Its multipliers are 1.8 times those
here, which are the ones that give the published optimum. They were made for a 30 MW plant.
"""

from __future__ import annotations

from polydesal.properties.algebra import exp, log
from polydesal.properties.base import Term

BEST_COMPRESSOR, BEST_TURBINE, BEST_COMBUSTOR = 0.9, 0.92, 0.995
"""The two efficiencies, and the combustor's pressure ratio, at which the cost becomes infinite."""
_REGENERATOR_COEFFICIENT = 18.0
"""W/(m2 K)."""


def compressor(air_flow: Term, pressure_ratio: Term, efficiency: Term) -> Term:
    return 39.5 * air_flow / (BEST_COMPRESSOR - efficiency) * pressure_ratio * log(pressure_ratio)


def combustor(air_flow: Term, pressure_loss: Term, outlet_temperature: Term) -> Term:
    return (
        25.6 * air_flow / (BEST_COMBUSTOR - 1 + pressure_loss) * (1 + exp(0.018 * outlet_temperature - 26.4))
    )


def turbine(gas_flow: Term, pressure_ratio: Term, efficiency: Term, inlet_temperature: Term) -> Term:
    materials = 1 + exp(0.036 * inlet_temperature - 54.4)
    return 266.3 * gas_flow / (BEST_TURBINE - efficiency) * log(pressure_ratio) * materials


def regenerator(conductance: Term) -> Term:
    """The price of a regenerator, from UA in W/K."""
    return 2290 * _power(conductance / _REGENERATOR_COEFFICIENT, 0.6)


def steam_section(conductance: Term) -> Term:
    """The tubes of an economiser or an evaporator, from UA in W/K."""
    return 3650 * _power(conductance / 1e3, 0.8)


def steam_drum(steam_flow: Term) -> Term:
    return 11820 * steam_flow


def steam_casing(gas_flow: Term) -> Term:
    return 658 * _power(gas_flow, 1.2)


def _power(size: Term, exponent: float) -> Term:
    """Defined, with a finite slope, at and below zero, where a solver may pass."""
    return (size**2 + 1e-12) ** (exponent / 2)
