"""The price of supply equipment, and the appraisal of a plant against doing nothing."""

from __future__ import annotations

import math

from polydesal.costing.base import capital_recovery_factor
from polydesal.properties.base import Number

_ROUNDING = 1e-3
"""Of the reference capacity: keeps the slope of a power law finite at zero."""


def power_law(capacity: Number, unit_cost: Number, exponent: float = 1.0, reference: float = 1.0) -> Number:
    """``unit_cost x reference x (capacity / reference)^exponent``."""
    if exponent == 1:
        return unit_cost * capacity
    shift = _ROUNDING / max(reference, 1.0)
    return unit_cost * reference * ((capacity / reference + shift) ** exponent - shift**exponent)


def appraisal(
    extra_investment: float, yearly_saving: float, interest_rate: float, years: float
) -> dict[str, float]:
    """Net present value and simple payback. ``yearly_saving`` is in bills and upkeep, without capital."""
    present_value = yearly_saving / float(capital_recovery_factor(interest_rate, years)) - extra_investment
    if yearly_saving > 0:
        payback = max(extra_investment, 0.0) / yearly_saving
    else:
        payback = 0.0 if present_value >= 0 else math.inf
    return {"net_present_value_usd": present_value, "payback_years": payback}
