"""A tariff's peaks, tiers, ratchet and least bills, as rows and a cost of a network's model.

A charge that rises with the use is a variable above straight lines, and so is exact. A tier that falls, or
one that changes by different amounts in different periods, is a smooth curve, which makes the model not
linear: the search then works from its tangent, and proves no bound.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.environ import Block, Constraint, ConstraintList, Var, VarList, sqrt, value
from pyomo.environ import units as u

from polydesal.flowsheets.supply.connections import EXPORT, GRID
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.tariff.bills import Bill
from polydesal.flowsheets.supply.tariff.bills import Block as EnergyBlock
from polydesal.flowsheets.supply.tariff.parts import Tiers
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, add_rows, set_values

_ROUNDING = 1e-3
"""The width over which a falling tier's corner is rounded, as a share of the amount at which it lies."""


def has_curved_tariff(network: Network) -> bool:
    """Whether the site imports at a tariff that linear rows cannot hold."""
    return GRID in network.units and not network.site.billing.is_linear


class TariffRows:
    """``cost`` is the USD of a year that are not prices of the steps. The network must not be a window."""

    def __init__(self, network: Network) -> None:
        self._network, self._billing = network, network.site.billing
        self.running: list[Constraint] = []
        """The rows of its running totals."""
        self._followers: list[Callable[[np.ndarray], None]] = []
        billing, connected = self._billing, not network.inputs.grid.islanded
        charges: list[Term] = [connected * billing.fixed.of(bill.days) for bill in billing.bills]
        if connected and billing.links_steps:
            self._block = network.fs.tariff = Block(concrete=True)
            self._block.rows = ConstraintList()
            network.followers.append(lambda: self.assume(self._imported(At(network.steps))))
            if GRID in network.units:
                charges = [sum(each) for each in zip(charges, self._demand(), self._tiers(), strict=True)]
        self.cost: Term = sum(bill.count * usd for bill, usd in zip(billing.bills, charges, strict=True))
        if connected and billing.has_minimum:
            self.cost += self._shortfalls(charges)

    def assume(self, imported: Number) -> None:
        """Put its variables at those of these kW in each step, as for a tangent."""
        for follower in self._followers:
            follower(np.broadcast_to(imported, self._network.steps.count))

    def _imported(self, at: At) -> Number:
        return at(self._network.units[GRID].output) if GRID in self._network.units else 0.0

    @cached_property
    def _month_peaks(self) -> dict[int, VarData]:
        """The highest import of each bill in which it counts."""
        bills, seen = self._billing.bills, {other for each in self._billing.looks_back for other in each}
        needed = [
            number
            for number, bill in enumerate(bills)
            if bill.flat or number in seen or any(block.per_kw for block in bill.blocks)
        ]
        return dict(zip(needed, self._highest("peak", [bills[n].steps for n in needed]), strict=True))

    def _demand(self) -> list[Term]:
        billing, own, found = self._billing, self._month_peaks, []
        timed = iter(self._highest("period_peak", [p.steps for bill in billing.bills for p in bill.peaks]))
        share = billing.ratchet.share if billing.ratchet else 0.0
        for number, (bill, others) in enumerate(zip(billing.bills, billing.looks_back, strict=True)):
            billed = own.get(number, 0.0)
            if others:
                billed = billed + self._above("ratchet_kw", [share * own[other] - billed for other in others])
            flat = sum(self._on_a_peak(tiers, billed) for tiers in bill.flat)
            found.append(flat + sum(self._on_a_peak(peak.tiers, next(timed)) for peak in bill.peaks))
        return found

    def _on_a_peak(self, tiers: Tiers, peak: Term) -> Term:
        return tiers.prices[0] * peak + sum(
            rise * (self._above("beyond_kw", [peak - end]) if rise > 0 else _rounded(peak - end, end))
            for end, rise in tiers.rises
        )

    def _tiers(self) -> list[Term]:
        bills = self._billing.bills
        energies = self._sums("import_kwh", [(bill, 1.0 * bool(bill.blocks)) for bill in bills])
        uneven = [
            (bill, block.rises - block.rises.min())
            for bill in bills
            for block in bill.blocks
            if not block.is_even
        ]
        weighted = iter(self._sums("rises", uneven))
        return [
            sum(
                self._on_a_block(number, block, kwh, None if block.is_even else next(weighted))
                for block in bill.blocks
            )
            for number, (bill, kwh) in enumerate(zip(bills, energies, strict=True))
        ]

    def _on_a_block(self, number: int, block: EnergyBlock, kwh: Term, weighted: Term | None) -> Term:
        """``weighted`` is the sum of each kWh times what its rise exceeds the least, where they differ."""
        bill = self._billing.bills[number]
        end = bill.end_of(block, self._month_peaks.get(number))
        size = bill.end_of(block, self._network.scales["power"])
        least = float(block.rises.min())
        beyond = self._above("beyond_kwh", [kwh - end]) if least >= 0 else _rounded(kwh - end, size)
        if weighted is None:
            return least * beyond
        # Wherever anything lies beyond the end, the divisor is the month's energy, and it is never zero.
        divisor = end + beyond + _ROUNDING**2 * size * block.per_kw
        return least * beyond + weighted * beyond / divisor

    def _shortfalls(self, charges: Sequence[Term]) -> Term:
        """What the months and the year lack of their least bills. Left out where they can lack nothing."""
        network, billing = self._network, self._billing
        rising = EXPORT not in network.units and network.site.series["grid_price_usd_kwh"].min() >= 0
        fixed = [billing.fixed.of(bill.days) if rising else -np.inf for bill in billing.bills]
        least = [billing.minimum.of(bill.days) for bill in billing.bills]
        floors = [most if most and most > sure else None for most, sure in zip(least, fixed, strict=True)]
        sure = sum(
            b.count * max(usd, most or usd) for b, usd, most in zip(billing.bills, fixed, least, strict=True)
        )
        yearly = billing.yearly_minimum > max(sure, 0.0)
        if not (yearly or any(floors)):
            return 0.0
        traded = self._sums(
            "traded_usd", [(bill, 1.0) for bill in billing.bills], self._traded, network.price
        )
        added, whole = 0.0, 0.0
        for bill, floor, usd, other in zip(billing.bills, floors, traded, charges, strict=True):
            lacking = self._above("lacking_usd", [floor - usd - other]) if floor else 0.0
            added, whole = added + bill.count * lacking, whole + bill.count * (usd + other + lacking)
        return added + (self._above("lacking_usd", [billing.yearly_minimum - whole]) if yearly else 0.0)

    def _traded(self, at: At) -> Number:
        places = [place for name, place in self._network.places.items() if name in (GRID, EXPORT)]
        return sum(at(place.series["price"]) * place.unit.flows(at)["power"] for place in places)

    def _highest(self, name: str, spans: Sequence[np.ndarray]) -> list[VarData]:
        """For each set of steps, a variable that no import in them exceeds."""
        if not spans:
            return []
        network, imported = self._network, list(self._network.units[GRID].output.values())
        highest = Var(range(len(spans)), initialize=0, bounds=(0, None), units=u.kW, doc="Highest import")
        self._block.add_component(name, highest)
        network.scale(highest, network.scales["power"])
        self._followers.append(lambda kw: set_values(highest, np.array([kw[steps].max() for steps in spans])))
        pairs = [(span, step) for span, steps in enumerate(spans) for step in steps.tolist()]
        if network.stencil is not None and len(pairs) == len({step for _, step in pairs}) == len(imported):
            above = [highest[span] for span, _ in sorted(pairs, key=lambda pair: pair[1])]
            add_rows(self._block, f"below_{name}", network.steps, lambda at: at(imported) <= at(above))
        else:
            rows = Constraint(pairs, rule=lambda _, span, step: imported[step] <= highest[span])
            self._block.add_component(f"below_{name}", rows)
        return list(highest.values())

    def _above(self, name: str, terms: Sequence[Term]) -> VarData:
        """A variable that is at least zero and each of the terms. The name ends in its unit."""
        network, block = self._network, self._block
        if block.component(name) is None:
            block.add_component(name, VarList(initialize=0.0, bounds=(0, None)))
            each_kw = {"kw": 1.0, "kwh": 365.0, "usd": 365 * network.price}[name.rpartition("_")[2]]
            network.scale(block.component(name), each_kw * network.scales["power"])
        variable = block.component(name).add()
        for term in terms:
            block.rows.add(variable >= term)
        self._followers.append(lambda _: variable.set_value(max(0.0, *map(value, terms))))
        return variable

    def _sums(
        self,
        name: str,
        wanted: Sequence[tuple[Bill, Number]],
        rate: Callable[[At], Number] | None = None,
        price: float = 1.0,
    ) -> list[Term]:
        """For each bill, a month's sum of the import, or of another ``rate``, times a factor by step.

        A row over a month would make the derivatives dense. So each typical day or month has a running
        total, and a further one for each sum that weighs its steps in another proportion.
        """
        network, steps = self._network, self._network.steps
        weights = np.zeros((len(wanted), steps.count))
        for row, (bill, factor) in zip(weights, wanted, strict=True):
            row[bill.steps] = bill.hours * factor
        bill_of_step = np.arange(steps.count) // steps.cycle if steps.repeats else network.site.bill_of_step
        firsts = np.flatnonzero(np.diff(bill_of_step, prepend=-1))
        profiles: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(steps.count))
        parts: list[list[tuple[float, int, int]]] = [[] for _ in wanted]
        for first, last in zip(firsts.tolist(), [*firsts[1:].tolist(), steps.count], strict=True):
            shapes: dict[bytes, int] = {}
            for part, row in zip(parts, weights[:, first:last], strict=True):
                if size := float(np.abs(row).max()):
                    layer = shapes.setdefault(np.round(row / size, 9).tobytes(), len(shapes))
                    profiles[layer][first:last] = row / size
                    part.append((size, layer, last - 1))
        carried = 1.0 - np.isin(np.arange(steps.count), firsts)
        totals = [
            self._running(f"{name}_{layer}", profile, carried, rate, price)
            for layer, profile in profiles.items()
        ]
        return [sum(size * totals[layer][last] for size, layer, last in part) for part in parts]

    def _running(
        self,
        name: str,
        profile: np.ndarray,
        carried: np.ndarray,
        rate: Callable[[At], Number] | None,
        price: float,
    ) -> list[VarData]:
        network, so_far = self._network, Var(self._network.fs.time, initialize=0.0)
        self._block.add_component(name, so_far)
        totals, firsts = list(so_far.values()), np.flatnonzero(carried == 0)
        earlier = [totals[-1], *totals[:-1]]
        network.scale(so_far, price * network.scales["power"] * (len(totals) / len(firsts)) ** 0.5)

        def adds(at: At) -> object:
            return at(totals) - at(carried) * at(earlier) - at(profile) * (rate or self._imported)(at) == 0

        def follow(imported: np.ndarray) -> None:
            amounts = profile * (rate(At(network.steps)) if rate else imported)
            set_values(so_far, np.concatenate([np.cumsum(run) for run in np.split(amounts, firsts[1:])]))

        self.running.append(add_rows(self._block, f"{name}_sum", network.steps, adds))
        self._followers.append(follow)
        return totals


def _rounded(amount: Term, size: float) -> Term:
    """The amount where it is above zero, with a rounded corner."""
    return (amount + sqrt(amount**2 + (_ROUNDING * size) ** 2)) / 2
