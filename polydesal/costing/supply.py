"""The price of supply equipment."""

from __future__ import annotations

from pyomo.environ import exp

from polydesal.properties.base import Number, Term

HOTEL_STUDY = "Ghamari and Hajabdollahi (2022), who state no cost year; that of the paper is taken", 2022
ATB = "REopt.jl 0.56.4, after NREL's Annual Technology Baseline 2024", 2022
REOPT = "REopt.jl 0.56.4; the year in which its financial defaults were set is taken", 2025
"""The sources of default costs, each with the year of its dollars."""

_ROUNDING = 1e-3
"""Of the reference capacity: keeps the slope of a power law finite at zero."""
_ONSET = 0.02
"""The capacity, in its own unit, over which a fixed sum sets in. From 0.3 on, all of it is paid."""


def power_law(capacity: Number, unit_cost: Number, exponent: float = 1.0, reference: float = 1.0) -> Number:
    """``unit_cost x reference x (capacity / reference)^exponent``."""
    if exponent == 1:
        return unit_cost * capacity
    shift = _ROUNDING / max(reference, 1.0)
    return unit_cost * reference * ((capacity / reference + shift) ** exponent - shift**exponent)


def if_built(capacity: Term, usd: float) -> Term:
    """A sum that is paid for any capacity above zero, as a smooth step."""
    return usd * (1 - exp(-capacity / _ONSET)) if usd else 0.0
