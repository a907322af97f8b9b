"""Helpers that units share for their configuration and for the start values of their streams."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from idaes.core import StateBlockData
from idaes.core.util.config import is_physical_parameter_block
from pyomo.common.config import ConfigValue
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value

from polydesal.properties.base import Term
from polydesal.unit_models.base import set_start


def package_option(description: str = "The fluid's property package") -> ConfigValue:
    """A unit's option that names a property package."""
    return ConfigValue(domain=is_physical_parameter_block, description=description)


def add_parameter(unit: BlockData, name: str, units: Any, doc: str) -> Term:
    """Turn the option ``name`` into a fixed variable of the unit, or pass on the expression given for it.

    Giving many units one variable of the plant lets a study move them all at once.
    """
    given = unit.config[name]
    if not isinstance(given, int | float):
        return given
    unit.add_component(name, Var(initialize=given, units=units, doc=doc))
    unit.component(name).fix()
    return unit.component(name)


def state_variables(state: StateBlockData) -> dict[tuple[str, Any], Any]:
    """Every member of a stream's state variables, by name and index."""
    return {
        (name, index): variable[index]
        for name, variable in state.define_state_vars().items()
        for index in variable
    }


def start_state(state: StateBlockData, like: Any = None, **starts: Term) -> None:
    """Start a stream's state variables from ``like`` and ``starts``, then its other variables."""
    if like is not None:
        source = state_variables(like)
        for key, variable in state_variables(state).items():
            set_start(variable, source[key].value or 0.0)
    for name, start in starts.items():
        set_start(state.component(name), value(start))
    if hasattr(type(state), "estimate"):  # the states of stock IDAES packages have none
        state.estimate()


def total_flows(states: Iterable[Any]) -> dict[str, Term]:
    """The sum of the streams' conserved flows."""
    totals: dict[str, Term] = {}
    for state in states:
        for name, flow in state.conserved_flows().items():
            totals[name] = totals.get(name, 0) + flow
    return totals
