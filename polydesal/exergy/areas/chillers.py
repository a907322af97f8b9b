"""Lithium bromide solution, and the absorber."""

from __future__ import annotations

from idaes.core import StateBlockData
from pyomo.core.base.block import BlockData

from polydesal.exergy.fluids import DeadState, specific_exergy
from polydesal.exergy.rules import Rule, rule_of
from polydesal.properties import libr
from polydesal.properties.base import Term
from polydesal.properties.libr_package import LiBrStateData
from polydesal.unit_models.sorber import AbsorberData

_SPENT = 0.05
"""kg/kg at which the solution draws water about as strongly as the sea does, and so has no exergy.

The salt never leaves its loop, so no destruction and no product depends on this choice.
"""


@specific_exergy.register(LiBrStateData)
def _solution(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    def at_rest(concentration: Term) -> Term:
        enthalpy = libr.enthalpy(dead.temperature, concentration, dead.pressure)
        return enthalpy - dead.temperature * libr.entropy(dead.temperature, concentration)

    concentration = dead.read(state.concentration)
    spent = concentration / _SPENT
    dispersed = spent * at_rest(_SPENT) + (1 - spent) * dead.sea_potentials[0]
    return dead.split(state, at_rest(concentration), dispersed)


@rule_of.register(AbsorberData)
def _absorber(unit: BlockData) -> Rule:
    """It keeps the evaporator's pressure low, so its cost belongs to the cooling and not to the solution."""
    return Rule(serves=[])
