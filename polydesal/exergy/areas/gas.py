"""Air, flue gas and fuel, against the site's air. Turbomachines and exchangers need no rule."""

from __future__ import annotations

from idaes.core import StateBlockData
from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.exergy.fluids import (
    DeadState,
    Fuel,
    Read,
    Site,
    fuel_of,
    resting_enthalpy,
    site_of,
    specific_exergy,
)
from polydesal.exergy.rules import Rule, rule_of
from polydesal.properties import gas
from polydesal.properties.base import Term
from polydesal.properties.gas_package import GasStateData
from polydesal.unit_models.boiler import BoilerData
from polydesal.unit_models.combustor import CombustorData

_HOTTEST_AIR = 335.0
_MOST_CO2_IN_AIR = 0.005
_LEANEST_FUEL = 1e5
"""J/kg."""


def _fractions(state: StateBlockData, read: Read) -> dict[str, Term]:
    return {name: read(share) for name, share in state.fractions().items()}


@specific_exergy.register(GasStateData)
def _gas(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    """A fuel is burnt with the air's oxygen before it is dispersed. Water stays a vapour throughout."""
    mixture, fractions, temperature = state.params.mixture, _fractions(state, dead.read), dead.temperature
    entropy = mixture.entropy(temperature, dead.pressure, fractions)
    at_rest = mixture.enthalpy(temperature, fractions) - temperature * entropy
    dispersed = sum(mass * dead.air_potentials[name] for name, mass in gas.burnt(fractions).items())
    return dead.split(state, at_rest, dispersed)


@resting_enthalpy.register(GasStateData)
def _cold_gas(state: StateBlockData, dead: DeadState) -> Term:
    return state.params.mixture.enthalpy(dead.temperature, _fractions(state, dead.read))


@site_of.register(GasStateData)
def _air(state: StateBlockData, read: Read) -> Site | None:
    moles = gas.mole_fractions(_fractions(state, read))
    fresh = value(moles.get("O2", 0.0)) > 0.15 and value(moles.get("CO2", 0.0)) < _MOST_CO2_IN_AIR
    if not fresh or value(state.temperature) > _HOTTEST_AIR:
        return None
    air = {name: share for name, share in moles.items() if name in gas.FLUE_GAS}
    return Site(read(state.temperature), pressure=read(state.pressure), air=air)


@fuel_of.register(GasStateData)
def _fuel(state: StateBlockData, read: Read) -> Fuel | None:
    fractions = _fractions(state, read)
    heat = gas.lower_heating_value(fractions)
    return Fuel(heat, gas.burnt(fractions)["CO2"]) if value(heat) > _LEANEST_FUEL else None


@rule_of.register(BoilerData)
@rule_of.register(CombustorData)
def _combustor(unit: BlockData) -> Rule:
    return Rule(consumes=["fuel_inlet"])
