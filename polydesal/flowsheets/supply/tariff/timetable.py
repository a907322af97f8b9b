"""Lays a tariff on a site's calendar: the prices of each step, and the bills."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from polydesal.flowsheets.supply.inputs import WEEK
from polydesal.flowsheets.supply.site_calendar import Calendar
from polydesal.flowsheets.supply.tariff.bills import Bill, Billing, Block, Peak
from polydesal.flowsheets.supply.tariff.parts import MONTHS, Hours, Rate, Tariff


@dataclass(frozen=True, eq=False)
class Timetable:
    """A tariff on a calendar, in which the ``weekend`` has these days."""

    tariff: Tariff
    calendar: Calendar
    weekend: Sequence[str]

    def import_prices(self) -> tuple[np.ndarray, np.ndarray]:
        """In each step, the price of the first tier, and that of the cheapest."""
        rates, months = self.tariff.energy, self.calendar.months
        shares, added = self._shares("energy"), months @ self.tariff.adjustments / months.sum(axis=1)
        first, least = ([pick(rate.tiers.prices) for rate in rates] for pick in (lambda p: p[0], min))
        return first @ shares + added, least @ shares + added

    def export_prices(self) -> np.ndarray:
        """What a kWh earns in each step."""
        return np.asarray([rate.tiers.prices[0] for rate in self.tariff.export] @ self._shares("export"))

    def billing(self) -> Billing:
        """The site's bills, with all the other charges."""
        tariff = self.tariff
        bills = tuple(self._of_a_series() if self.calendar.clock else self._of_typical_days())
        sums = tariff.fixed, tariff.minimum, tariff.yearly_minimum
        return Billing(bills, *sums, tariff.ratchet, max(len(bills), 12))

    def _of_a_series(self) -> Iterator[Bill]:
        calendar, labels = self.calendar, self.calendar.labels
        energy, demand = self._shares("energy"), self._shares("period_demand")
        for place, (count, steps) in enumerate(calendar.bills):
            month = int(calendar.months[steps[0]].argmax()) + 1
            name = labels["timestamp"][steps[0]][:7] if calendar.dated else str(month)
            bill = Bill(name, count, steps, calendar.weights[steps] / count, place, month)
            yield self._charged(bill, month, energy, demand)

    def _of_typical_days(self) -> list[Bill]:
        """Each month of each day or set of days; those that are charged alike become one bill."""
        calendar, alike = self.calendar, defaultdict(list)
        share = calendar.months / calendar.months.sum(axis=0)
        hours = calendar.weights[:, None] * share / share.sum(axis=1, keepdims=True)
        for month in MONTHS:
            within = np.broadcast_to(np.arange(1, 13) == month, calendar.months.shape)
            table = replace(self, calendar=replace(calendar, months=within))
            energy, demand = table._shares("energy"), table._shares("period_demand")
            if calendar.dated:
                steps = np.flatnonzero(calendar.months[:, month - 1])
                bills = [Bill(str(month), 1.0, steps, hours[steps, month - 1], month - 1, month)]
            else:
                days, weights = calendar.labels["day"], calendar.weights
                bills = [
                    Bill(f"day {days[steps[0]]}", count / 12, steps, weights[steps] / count, None, None)
                    for count, steps in calendar.bills
                ]
            for bill in (self._charged(bill, month, energy, demand) for bill in bills):
                alike[_charges(bill), bill.place if self.tariff.ratchet else None].append(bill)
        return [
            replace(
                bills[0],
                name=" ".join(dict.fromkeys(bill.name for bill in bills)),
                count=sum(bill.count for bill in bills),
            )
            for bills in alike.values()
        ]

    def _charged(self, bill: Bill, month: int, energy: np.ndarray, demand: np.ndarray) -> Bill:
        tariff, steps = self.tariff, bill.steps
        flat = (
            rate.tiers for rate in tariff.flat_demand if any(month in hours.months for hours in rate.when)
        )
        peaks = (
            Peak(number, steps[share[steps] > 0], rate.tiers)
            for number, (rate, share) in enumerate(zip(tariff.period_demand, demand, strict=True))
        )
        rises: dict[tuple[float, bool, bool], np.ndarray] = defaultdict(lambda: np.zeros(len(steps)))
        for rate, share in zip(tariff.energy, energy, strict=True):
            for end, rise in rate.tiers.rises:
                rises[end, rate.tiers.per_day, rate.tiers.per_kw] += rise * share[steps]
        blocks = (Block(*kind, each) for kind, each in sorted(rises.items()) if each.any())
        return replace(
            bill, flat=tuple(flat), peaks=tuple(p for p in peaks if p.steps.size), blocks=tuple(blocks)
        )

    def _shares(self, part: str) -> np.ndarray:
        """For each of the part's rates and each step, how much of the step the rate holds in."""
        rates: Sequence[Rate] = getattr(self.tariff, part)
        shares = np.zeros((len(rates), self.calendar.steps.count))
        for number, rate in enumerate(rates):
            shares[number] = sum(map(self._share_in, rate.when))
            if part in self.tariff.overriding:
                shares[:number] *= 1 - shares[number]
        return shares

    def _share_in(self, period: Hours) -> np.ndarray:
        calendar = self.calendar
        begin, end = period.hours[0], period.hours[1] + 24 * (period.hours[1] < period.hours[0])
        hour, step = calendar.hour, calendar.steps.hours
        overlaps = [
            np.minimum(hour + step, end + day) - np.maximum(hour, begin + day) for day in (-24, 0, 24)
        ]
        share = np.round(np.maximum(overlaps, 0).sum(axis=0) / step, 12)
        months = np.isin(MONTHS, period.months)
        share = share * (calendar.months & months).sum(axis=1) / calendar.months.sum(axis=1)
        days = (period.days == "all") | (np.isin(WEEK, self.weekend) == (period.days == "weekends"))
        return np.asarray(share * (days.mean() if calendar.weekday is None else days[calendar.weekday]))


def _charges(bill: Bill) -> tuple[object, ...]:
    """What two bills must have in common to be one."""
    peaks = tuple((peak.rate, peak.steps.tobytes()) for peak in bill.peaks)
    blocks = tuple((block.end, block.per_day, block.per_kw, block.rises.tobytes()) for block in bill.blocks)
    return bill.steps.tobytes(), bill.flat, peaks, blocks
