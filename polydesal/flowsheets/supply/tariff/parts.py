"""The parts of a tariff, in dollars and free of any calendar, whether a file or the case gives them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

MONTHS = tuple(range(1, 13))


@dataclass(frozen=True)
class Hours:
    """Some hours of some days in some months. Hours that end before they begin run through midnight."""

    hours: tuple[float, float] = (0, 24)
    months: tuple[int, ...] = MONTHS
    days: Literal["all", "weekdays", "weekends"] = "all"


@dataclass(frozen=True)
class Tiers:
    """Prices in USD/kWh or USD/kW for the successive parts of a month's energy or peak."""

    prices: tuple[float, ...]
    ends: tuple[float, ...] = ()
    """Where each tier but the last ends, in kWh or kW."""
    per_day: bool = False
    """Whether the ends are multiplied by the days of the month."""
    per_kw: bool = False
    """Whether they are multiplied by its peak."""

    @property
    def rises(self) -> list[tuple[float, float]]:
        """Each end at which the price changes, with that change."""
        changes = zip(self.ends, pairwise(self.prices), strict=True)
        return [(end, after - before) for end, (before, after) in changes if after != before]

    @property
    def free(self) -> float:
        """The amount that costs nothing."""
        return max((end for end in self.ends if not self.cost(end)), default=0.0)

    def cost(self, amount: float) -> float:
        """What an amount costs, where the ends are plain ones."""
        return self.prices[0] * amount + sum(rise * max(amount - end, 0.0) for end, rise in self.rises)

    def scaled(self, factor: float) -> Tiers:
        """The same tiers at a multiple of their prices."""
        return replace(self, prices=tuple(factor * price for price in self.prices))


@dataclass(frozen=True)
class Rate:
    """The price of energy, of export or of a peak in some hours, of which no two overlap."""

    when: tuple[Hours, ...]
    tiers: Tiers


@dataclass(frozen=True)
class Sum:
    """An amount in USD that does not depend on the use."""

    monthly: float = 0.0
    daily: float = 0.0

    def of(self, days: float) -> float:
        """The amount in a month of this many days."""
        return self.monthly + self.daily * days

    def scaled(self, factor: float) -> Sum:
        """A multiple of it."""
        return Sum(factor * self.monthly, factor * self.daily)


@dataclass(frozen=True)
class Ratchet:
    """A month's billed peak is at least a ``share`` of the peaks of other months."""

    share: float
    back: int = 11
    """How many months before it count."""
    months: tuple[int, ...] = MONTHS
    """The months of the year whose peaks count."""


@dataclass(frozen=True)
class Tariff:
    """All that the grid charges and pays."""

    energy: tuple[Rate, ...] = ()
    export: tuple[Rate, ...] = ()
    flat_demand: tuple[Rate, ...] = ()
    """On the month's billed peak; the charges of a month add up."""
    period_demand: tuple[Rate, ...] = ()
    """On the highest import within their hours, in each month."""
    adjustments: tuple[float, ...] = (0.0,) * 12
    """Added to the price of each kWh, by month."""
    fixed: Sum = Sum()
    minimum: Sum = Sum()
    """The least bill of a month."""
    yearly_minimum: float = 0.0
    ratchet: Ratchet | None = None
    overriding: frozenset[str] = frozenset()
    """Of ``energy`` and ``export``, those in which a later rate overrides an earlier one. In the others, the
    rates share the hours out between them."""
    window_hours: float | None = None
    """Over which the meter averages a peak, if that is known."""
    notes: tuple[str, ...] = ()
    """What a reader of the bill must know, such as a charge that is not modelled."""

    @property
    def hours(self) -> list[Hours]:
        """Those of all its rates."""
        rates = (*self.energy, *self.export, *self.flat_demand, *self.period_demand)
        return [hours for rate in rates for hours in rate.when]
