"""What units share in which a stream of any fluid changes only its temperature, phase and pressure."""

from __future__ import annotations

from typing import Any

from idaes.core import StateBlockData
from pyomo.environ import Constraint, Var, value

from polydesal.properties.base import Term
from polydesal.unit_models.base import set_start
from polydesal.unit_models.streams import start_state, state_variables

_THERMAL = ("temperature", "enth_mass", "pressure")


def same_matter(inlet: Any, outlet: Any) -> Any:
    """The constraint that two time-indexed states have one flow and composition. Row 0 is the flow."""
    time = inlet.index_set()
    kept = [key for key in state_variables(inlet[time.first()]) if key[0] not in _THERMAL]
    return Constraint(
        time,
        range(len(kept)),
        rule=lambda _, t, k: state_variables(outlet[t])[kept[k]] == state_variables(inlet[t])[kept[k]],
    )


def start_at_root(variable: Var, residual: Term) -> None:
    """Start a free variable where a monotonic expression is zero, or near the bound on the way there."""
    if variable.fixed:
        return
    lower = float("-inf") if variable.lb is None else 1.02 * variable.lb
    upper = float("inf") if variable.ub is None else 0.98 * variable.ub

    def at(number: float) -> float:
        set_start(variable, number)
        return float(value(residual))

    before, now = 0.999 * variable.value, variable.value
    error_before, error = at(before), at(now)
    for _ in range(30):
        if error == error_before or abs(now - before) < 1e-7 * abs(now):
            return
        before, now = now, min(max(now - error * (now - before) / (error - error_before), lower), upper)
        error_before, error = error, at(now)


def start_enthalpy(state: StateBlockData, like: Any, enthalpy: Term, pressure: Term) -> None:
    """Start a stream as ``like`` at another specific enthalpy and pressure, unless it is fixed otherwise."""
    if "enth_mass" in state.define_state_vars():
        start_state(state, like, enth_mass=enthalpy, pressure=pressure)
    else:
        start_state(state, like, pressure=pressure)
        start_at_root(state.temperature, state.enth_mass - value(enthalpy))


def start_temperature(state: StateBlockData, like: Any, temperature: Term, **starts: Term) -> None:
    """Start a one-phase stream as ``like`` at another temperature."""
    was_fixed = state.temperature.fixed
    set_start(state.temperature, value(temperature))
    state.temperature.fix()
    start_state(state, like, **starts)
    state.temperature.fixed = was_fixed
