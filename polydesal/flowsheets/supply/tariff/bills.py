"""The months that a site is billed for, each with the steps and the charges that belong to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polydesal.costing.base import HOURS_PER_YEAR
from polydesal.flowsheets.supply.tariff.parts import Ratchet, Sum, Tiers
from polydesal.properties.base import Term

_ALIKE = 1e-6
"""USD/kWh by which the rises of a tier may differ between periods and count as one. Files round so."""


@dataclass(frozen=True, eq=False)
class Peak:
    """A charge on the highest import of some steps of a month."""

    rate: int
    """Its place among the tariff's demand charges by period."""
    steps: np.ndarray
    tiers: Tiers


@dataclass(frozen=True, eq=False)
class Block:
    """A change of price for a month's energy beyond some amount, which the steps share by their kWh."""

    end: float
    """In kWh, or in kWh for each kW of the month's peak."""
    per_day: bool
    per_kw: bool
    rises: np.ndarray
    """USD/kWh, for each of the bill's steps."""

    @property
    def is_even(self) -> bool:
        """Whether the price changes alike in every period."""
        return bool(np.ptp(self.rises) <= _ALIKE)


@dataclass(frozen=True, eq=False)
class Bill:
    """A month, or several that are alike."""

    name: str
    count: float
    """The months of a year that it stands for."""
    steps: np.ndarray
    hours: np.ndarray
    """The hours of one such month that each of its steps stands for."""
    place: int | None
    """Among the months of the site, in their order; None for a typical day without months."""
    month: int | None
    flat: tuple[Tiers, ...] = ()
    """The charges on its billed peak."""
    peaks: tuple[Peak, ...] = ()
    blocks: tuple[Block, ...] = ()

    @property
    def days(self) -> float:
        """Those of one such month."""
        return float(self.hours.sum()) / 24

    def end_of(self, block: Block, peak: Term) -> Term:
        """The kWh at which a block begins in this month, with this peak."""
        return block.end * (self.days if block.per_day else 1.0) * (peak if block.per_kw else 1.0)

    def moved(self, places: np.ndarray) -> Bill:
        """The bill when each step of the site becomes that in ``places``, or is left out where that is -1."""
        kept = places[self.steps] >= 0
        steps, group = np.unique(places[self.steps][kept], return_inverse=True)
        hours = np.bincount(group, self.hours[kept])
        peaks = (replace(peak, steps=np.setdiff1d(places[peak.steps], [-1])) for peak in self.peaks)
        blocks = (
            replace(block, rises=np.bincount(group, (self.hours * block.rises)[kept]) / hours)
            for block in self.blocks
        )
        return replace(
            self,
            steps=steps,
            hours=hours,
            peaks=tuple(p for p in peaks if p.steps.size),
            blocks=tuple(blocks),
        )


@dataclass(frozen=True, eq=False)
class Billing:
    """All of a tariff that is not a price of a step."""

    bills: tuple[Bill, ...]
    fixed: Sum
    minimum: Sum
    yearly_minimum: float
    ratchet: Ratchet | None
    span: int
    """The months after which the site's steps begin again."""

    @cached_property
    def looks_back(self) -> list[list[int]]:
        """For each bill, the others whose peaks may raise its own."""
        ratchet = self.ratchet

        def counts(other: Bill, bill: Bill) -> bool:
            if (
                ratchet is None
                or other is bill
                or not bill.flat
                or other.month not in (None, *ratchet.months)
            ):
                return False
            unordered = bill.place is None or other.place is None
            return unordered or ((bill.place or 0) - (other.place or 0)) % self.span <= ratchet.back

        return [[i for i, other in enumerate(self.bills) if counts(other, bill)] for bill in self.bills]

    @property
    def has_minimum(self) -> bool:
        """Whether a month or the year has a least bill."""
        return bool(self.yearly_minimum or self.minimum != Sum())

    @property
    def links_steps(self) -> bool:
        """Whether what one step's import costs depends on that of another."""
        return self.has_minimum or any(bill.flat or bill.peaks or bill.blocks for bill in self.bills)

    @property
    def is_linear(self) -> bool:
        """Whether linear rows hold it: no tier falls, and a tier of energy rises alike in all periods."""
        tiers = (t for bill in self.bills for t in (*bill.flat, *(peak.tiers for peak in bill.peaks)))
        return all(rise > 0 for each in tiers for _, rise in each.rises) and all(
            block.is_even and block.rises.min() >= 0 for bill in self.bills for block in bill.blocks
        )

    def part(self, rows: np.ndarray, count: int) -> Billing:
        """The billing of some of a series' ``count`` steps, which stand for a whole year."""
        places = np.full(count, -1)
        places[rows] = np.arange(len(rows))
        bills = (bill.moved(places) for bill in self.bills if (places[bill.steps] >= 0).any())
        return self._with(
            lambda bill: replace(
                bill,
                count=12 * (len(bill.steps) / len(rows)),
                hours=np.full(len(bill.steps), HOURS_PER_YEAR / 12 / len(bill.steps)),
            ),
            bills,
        )

    def on_stand_ins(self, stand_ins: np.ndarray) -> Billing:
        """The billing of typical days, in which each step of the series has a stand-in."""
        return self._with(lambda bill: bill.moved(stand_ins), self.bills)

    def scaled(self, energy: float, others: float) -> Billing:
        """The same with the tiers of energy multiplied by one factor, and all other charges by another."""
        dearer = self._with(
            lambda bill: replace(
                bill,
                flat=tuple(tiers.scaled(others) for tiers in bill.flat),
                peaks=tuple(replace(peak, tiers=peak.tiers.scaled(others)) for peak in bill.peaks),
                blocks=tuple(replace(block, rises=energy * block.rises) for block in bill.blocks),
            ),
            self.bills,
        )
        sums = self.fixed.scaled(others), self.minimum.scaled(others), others * self.yearly_minimum
        return Billing(dearer.bills, *sums, self.ratchet, self.span)

    def _with(self, change: Callable[[Bill], Bill], bills: Iterable[Bill]) -> Billing:
        return replace(self, bills=tuple(map(change, bills)))
