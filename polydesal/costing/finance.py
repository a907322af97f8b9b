"""Present worth, level yearly amounts, and the return and payback of a series of cash flows.

Rates are real. An amount at today's prices has risen once in year 1, and is paid at each year's end.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from polydesal.costing.base import capital_recovery_factor

_RETURNS = np.expm1(np.linspace(math.log(0.01), math.log(1e4), 600))
"""The rates among which a rate of return is looked for: from -99 % to a million per cent."""


def real_rate(nominal: float, inflation: float) -> float:
    """A yearly rate of interest or of escalation, without the inflation in it."""
    return (1 + nominal) / (1 + inflation) - 1


@dataclass(frozen=True)
class Horizon:
    """The years of a project, and the real rate at which they are discounted."""

    interest: float
    years: float

    @cached_property
    def recovery(self) -> float:
        """The capital recovery factor."""
        return float(capital_recovery_factor(self.interest, self.years))

    @cached_property
    def ends(self) -> np.ndarray:
        """When payments are made: now, at the end of each year, and at that of a last part of one."""
        return np.append(np.arange(math.ceil(self.years - 1e-9)), self.years)

    @cached_property
    def discounts(self) -> np.ndarray:
        """The present worth of 1 at each of the ``ends``."""
        return np.asarray((1 + self.interest) ** -self.ends)

    def present_worth(self, escalation: float = 0.0, years: float | None = None) -> float:
        """That of 1 a year at today's prices, over all the years or the first ones."""
        growth, years = (
            math.log1p(escalation) - math.log1p(self.interest),
            self.years if years is None else years,
        )
        return math.exp(growth) * math.expm1(years * growth) / math.expm1(growth) if growth else years

    def level(self, escalation: float) -> float:
        """The constant yearly amount that is worth as much as 1 at today's prices."""
        return self.present_worth(escalation) / self.present_worth()

    def payments(self, escalation: float = 0.0) -> np.ndarray:
        """What 1 a year at today's prices comes to at each of the ``ends``."""
        paid = (1 + escalation) ** self.ends * (self.ends > 0)
        if self.years - self.ends[-2] < 1 - 1e-9:
            rest = self.present_worth(escalation) - self.present_worth(escalation, self.ends[-2])
            paid[-1] = rest / self.discounts[-1]
        return np.asarray(paid)

    def replacements(self, life: float) -> np.ndarray:
        """How often a unit is replaced in the year up to each of the ``ends``; never as the project ends."""
        times = life * np.arange(1, math.ceil(self.years / life - 1e-9))
        return np.bincount(np.searchsorted(self.ends, times - 1e-9), minlength=len(self.ends)).astype(float)

    def life_left(self, life: float) -> float:
        """The share of its life that the last unit has before it when the project ends."""
        return max(math.ceil(self.years / life - 1e-9) - self.years / life, 0.0)

    def mean_output(self, degradation: float, escalation: float = 0.0, life: float | None = None) -> float:
        """The output, over that of year 1, that is worth as much as one which falls by a share each year.

        It is valued at a price with this ``escalation``, and is as new again after each replacement.
        """
        years = np.arange(len(self.ends) - 1)
        worth = (self.payments(escalation) * self.discounts)[1:]
        ages = years if life is None else np.floor(years % life)
        return float(worth @ (1 - degradation) ** ages / worth.sum())


def rate_of_return(years: np.ndarray, flows: np.ndarray) -> float:
    """The highest rate at which the flows of an investment are worth nothing; NaN if there is none."""

    def worth(rate: float) -> float:
        return float(flows @ np.exp(-np.log1p(rate) * years))

    gaining = np.flatnonzero([worth(rate) > 0 for rate in _RETURNS])
    if flows[0] >= 0 or not gaining.size or gaining[-1] == len(_RETURNS) - 1:
        return math.nan
    return float(brentq(worth, *_RETURNS[gaining[-1] : gaining[-1] + 2], xtol=1e-13))


def payback(years: np.ndarray, flows: np.ndarray) -> float:
    """When the undiscounted sum of the flows last rises through zero; infinite if it ends below."""
    so_far = np.cumsum(flows)
    short = np.flatnonzero(so_far < 0)
    if not short.size or so_far[-1] < 0:
        return math.inf if short.size else 0.0
    last = short[-1]
    return float(years[last] - (years[last + 1] - years[last]) * so_far[last] / flows[last + 1])
