"""A tariff as a plan of a few steps meets it: through what the month has used, and is expected to use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np
from pyomo.environ import Constraint, Var, quicksum
from pyomo.environ import units as u

from polydesal.flowsheets.supply.connections import EXPORT, GRID
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.tariff import calculator
from polydesal.flowsheets.supply.tariff.bills import Bill, Block
from polydesal.flowsheets.supply.tariff.calculator import Usage
from polydesal.flowsheets.supply.tariff.parts import Sum
from polydesal.properties.base import Term
from polydesal.unit_models.supply.base import set_values

_WHOLE_MONTH = -1
"""In the place of a period's number, the peak of all the hours."""
_NEVER = 100.0
"""Typical imports that count as paid for in a step outside a charge's hours."""
_WAIVED = 0.99
"""The share of its price that energy does not cost below a least bill. The rest still ranks the hours."""


class WindowTariff:
    """``cost`` is in USD. Import above a peak that is paid for anyway bears that peak's charge.

    A plan has its share of what is left of the month's energy below each rising tier, and pays the rise
    beyond that. Other tiers, and the least bills, count if the month is expected to end in them.
    """

    def __init__(self, network: Network) -> None:
        self._network, billing, fs = network, network.site.billing, network.fs
        self._billing, self._without_minimum = billing, replace(billing, minimum=Sum(), yearly_minimum=0.0)
        self.cost: Term = 0.0
        self.running: list[Constraint] = []
        bills = billing.bills if GRID in network.units else ()
        self._paid: dict[int, tuple[Var, Var]] = {}
        """For each charge on a peak: the import that is paid for in each step, and the price above it."""
        whole = [_WHOLE_MONTH] * any(bill.flat or any(b.per_kw for b in bill.blocks) for bill in bills)
        for rate in whole + sorted({peak.rate for bill in bills for peak in bill.peaks}):
            self.cost += self._add_peak(rate)
        by_month = bool(bills) and (billing.has_minimum or any(bill.blocks for bill in bills))
        self._added = {
            name: network.parameter(f"{name}_added_price", 0.0, fs.time)
            for name in (GRID, EXPORT)
            if by_month and name in network.units
        }
        for name, price in self._added.items():
            self.cost += network.steps.hours * quicksum(
                price[t] * network.units[name].output[t] for t in fs.time
            )
        self._allowances = [
            self._add_allowance(n) for n in range(max(map(len, map(_rising, bills)), default=0))
        ]

    def load(
        self, expected: Sequence[Usage], imported: np.ndarray, exported: np.ndarray, rows: np.ndarray
    ) -> None:
        """Move to the site's steps ``rows``, after these imports and exports in the steps so far."""
        if not (self._paid or self._added):
            return
        site = self._network.site
        within = list(dict.fromkeys(site.bill_of_step[rows].tolist()))
        done, lacking = len(imported), [(0, 0), (0, site.steps.count - len(imported))]
        so_far = calculator.metered(site, *np.pad([imported, exported], lacking))
        usages = self._projected(expected, so_far, done, within)
        for rate, (paid, price) in self._paid.items():
            levels, slopes = np.full(site.steps.count, _NEVER * self._network.scales["power"]), []
            for number in within:
                steps, levels[steps], slope = self._next_kilowatt(usages, number, rate)
                slopes += [slope] * bool(np.isin(steps, rows).any())
            set_values(paid, levels[rows])
            price.set_value(slopes[0] * site.steps.hours / site.weights[0] if any(slopes) else 1.0)
        if self._added:
            waived, first = self._below_least_bill(usages), within[0]
            prices = self._energy_prices(usages, within, waived)
            if self._allowances:
                self._allow(
                    self._billing.bills[first], so_far[first], usages[first].peak, rows, waived[first]
                )
            for name, parameter in self._added.items():
                set_values(parameter, prices[name][rows])

    def _add_allowance(self, number: int) -> tuple[Var, Var]:
        network, fs, name = self._network, self._network.fs, f"tier_{number}"
        beyond, imported = Var(initialize=0, bounds=(0, None), doc="kWh"), network.units[GRID].output
        fs.add_component(name, beyond)
        network.scale(beyond, network.scales["power"] * network.steps.count * network.steps.hours)
        hours = network.parameter("tier_hours", 0.0, fs.time)
        allowed, price = network.parameter(f"{name}_allowed"), network.parameter(f"{name}_price")
        kwh = quicksum(hours[t] * imported[t] for t in fs.time)
        fs.add_component(f"within_{name}", Constraint(expr=kwh - allowed <= beyond))
        self.cost += price * beyond
        return allowed, price

    def _allow(self, bill: Bill, used: Usage, peak: float, rows: np.ndarray, waived: bool) -> None:
        """Give the plan's steps in its first month their share of what is left below each rising tier."""
        network, own = self._network, np.isin(rows, bill.steps)
        set_values(network.fs.tier_hours, network.steps.hours * own)
        share = own.sum() / np.sum(bill.steps >= rows[0]) * network.steps.hours / bill.hours[0]
        for block, (allowed, price) in zip_longest(_rising(bill), self._allowances):
            left = bill.end_of(block, peak) - used.kwh if block else 0.0
            allowed.set_value(share * max(left, 0.0))
            price.set_value(block.rises.min() if block and not waived else (1 - _WAIVED) * network.price)

    def _add_peak(self, rate: int) -> Term:
        network, fs = self._network, self._network.fs
        name, imported = "peak" if rate == _WHOLE_MONTH else f"peak_{rate}", network.units[GRID].output
        excess = Var(initialize=0, bounds=(0, None), units=u.kW, doc="Import above what is paid for")
        fs.add_component(name, excess)
        network.scale(excess, network.scales["power"])
        paid, price = network.parameter(f"paid_{name}", 0.0, fs.time), network.parameter(f"{name}_price")
        fs.add_component(
            f"below_{name}", Constraint(fs.time, rule=lambda _, t: imported[t] - paid[t] <= excess)
        )
        self._paid[rate] = paid, price
        return price * excess

    def _projected(
        self, expected: Sequence[Usage], so_far: Sequence[Usage], done: int, within: Sequence[int]
    ) -> list[Usage]:
        """Each month as it will end, if the rest of it goes as expected."""
        found = []
        for number, (bill, planned, used) in enumerate(
            zip(self._billing.bills, expected, so_far, strict=True)
        ):
            left = float(np.mean(bill.steps >= done))
            ahead = Usage(
                used.kwh + left * planned.kwh,
                used.energy_usd + left * planned.energy_usd,
                used.export_usd + left * planned.export_usd,
                max(used.peak, planned.peak),
                tuple(map(max, used.peaks, planned.peaks)),
                planned.rises,
            )
            found.append(ahead if left or number in within else used)
        return found

    def _next_kilowatt(self, usages: list[Usage], number: int, rate: int) -> tuple[np.ndarray, float, float]:
        """A charge's steps in one bill, the kW that are paid for, and what one more adds to the year."""
        billing, usage = self._without_minimum, usages[number]
        bill = billing.bills[number]
        if rate != _WHOLE_MONTH:
            for peak, kw in zip(bill.peaks, usage.peaks, strict=True):
                if peak.rate == rate:
                    level = max(kw, peak.tiers.free)
                    return (
                        peak.steps,
                        level,
                        bill.count * (peak.tiers.cost(level + 1) - peak.tiers.cost(level)),
                    )
            return bill.steps[:0], 0.0, 0.0
        free = min((tiers.free for tiers in bill.flat), default=0.0)
        level = max(calculator.billed_peaks(billing, usages)[number], free)
        before, after = (
            sum(
                calculator.yearly(
                    billing, [*usages[:number], replace(usage, peak=kw), *usages[number + 1 :]]
                ).values()
            )
            for kw in (level, level + 1)
        )
        return bill.steps if after > before else bill.steps[:0], level, after - before

    def _below_least_bill(self, usages: Sequence[Usage]) -> np.ndarray:
        """For each month, whether it or the year is expected to pay its least bill."""
        lacking = calculator.monthly(replace(self._billing, yearly_minimum=0.0), usages)[:, -1]
        return np.asarray((lacking > 0) | (calculator.monthly(self._billing, usages)[-1, -1] > lacking[-1]))

    def _energy_prices(
        self, usages: Sequence[Usage], within: Sequence[int], waived: np.ndarray
    ) -> dict[str, np.ndarray]:
        """What the tiers and the least bills add to the cost of a kWh imported, and of one exported."""
        site, billing = self._network.site, self._billing
        bought, sold = np.zeros((2, site.steps.count))
        for number in within:
            bill, usage, steps = billing.bills[number], usages[number], billing.bills[number].steps
            for block, mean in zip(bill.blocks, usage.rises, strict=True):
                end = bill.end_of(block, usage.peak)
                if usage.kwh > end:
                    allowed_for = max(block.rises.min(), 0.0) * (number == within[0])
                    bought[steps] += block.rises + (mean - block.rises) * end / usage.kwh - allowed_for
            if waived[number]:
                bought[steps] -= _WAIVED * (bought[steps] + site.series["grid_price_usd_kwh"][steps])
                sold[steps] = _WAIVED * site.series["export_price_usd_kwh"][steps]
        return {GRID: bought, EXPORT: sold}


def _rising(bill: Bill) -> list[Block]:
    return [block for block in bill.blocks if block.rises.min() > 0]
