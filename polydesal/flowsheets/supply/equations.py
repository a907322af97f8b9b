"""The constraints, the running cost and the metrics of a network, as Pyomo expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.environ import Block, Constraint, Expression, Param, Var, quicksum, value
from pyomo.environ import units as u

from polydesal.errors import InputError
from polydesal.flowsheets.core.rules import Additions, Metrics, Rule, apply_rules
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import EXPORT, GRID, Unmet
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Flows
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, add_rows, set_values

BILLS = "bills_usd"
"""The name of the running total of all charges."""

_TIE_BREAK = 1e-4
"""The cost of stored and exported energy over a usual price, so that nothing is stored only to be dumped."""
_PER_KWH = {"mwh": 1e-3, "t": 2e-4}
"""The typical amount of a total for each kWh supplied, by the unit that ends its name."""


class Equations:
    """Writes every constraint of a network, and applies the ``rules`` of ``Plant.customize`` to it."""

    def __init__(self, network: Network, rules: Sequence[Rule] = ()) -> None:
        self.network, fs = network, network.fs
        for unit in network.units.values():
            unit.add_equations()
        self._steps = [At(network.steps, index) for index in range(network.steps.count)]
        self.flows = [network.flows(at) for at in self._steps]
        """Those of every unit, in each step."""
        self.balances = {
            c: add_rows(fs, f"{c}_balance", network.steps, partial(self._balance, c))
            for c in network.carriers
        }
        self.totals: dict[str, tuple[Var, ConstraintData, float]] = {}
        """The running totals in use: each one's last value, the row that gives it, and its typical size."""
        self._scale_units()
        self._demand_charge = self._add_demand_charge()
        self.additions = self._customize(rules) if rules else Additions()

    def cost(self) -> Term:
        """The running cost over the steps, in USD."""
        steps = (term for at in self._steps for term in self._weighted(at, self._priced(at)))
        return (
            quicksum(steps)
            + self._demand_charge
            + sum(usd for _, usd, _ in self.network.fs.costing.bill_entries)
        )

    def shortfall(self) -> Term:
        """The penalty on all the demand that is not met."""
        network = self.network
        short = [place.unit for place in network.places.values() if isinstance(place.part, Unmet)]
        prices = [(network.unmet_prices[unit.carrier], unit.output) for unit in short]
        return quicksum(
            t for at in self._steps for t in self._weighted(at, [(p, at(flow)) for p, flow in prices])
        )

    def amounts(self, name: str) -> list[Term]:
        """What each step adds to a yearly total."""
        return [
            w * self._rate(name, at, self.flows[i])
            for i, (at, w) in enumerate(zip(self._steps, self.network.weights.tolist(), strict=True))
        ]

    @cached_property
    def metrics(self) -> Metrics:
        """Those that have an expression. Each adds rows to the model, and so is made on first use."""
        network = self.network
        sizes = accounts.size_metrics(
            network, {name: unit.capacity for name, unit in network.equipment.items()}
        )
        later: dict[str, Callable[[], Term]] = {
            name: partial(self._symbol, name, size) for name, size in sizes.items()
        }
        later |= {
            name: partial(self._total, name)
            for name in accounts.rates(network, self._steps[0], self.flows[0])
        }
        for name, place in network.places.items():
            later |= {
                f"{name}_{each}": partial(place.figure, each)
                for each in (place.rating.metrics if place.rating else ())
            }
        later |= {name: partial(self._money, name) for name in ("annual_cost_usd", "investment_usd")}
        return Metrics({}, later | {"peak_import_kw": self._peak_import})

    def _balance(self, carrier: str, at: At) -> object:
        given = [unit[carrier] for unit in self.flows[at.index or 0].values() if carrier in unit]
        return sum(given) == at(self.network.demand[carrier]) if given else Constraint.Skip

    def _scale_units(self) -> None:
        network = self.network
        for name, unit in network.units.items():
            for variable, size in unit.typical.items():
                network.scale(unit.component(variable), size)
            if unit.component("costing") is not None:
                usd = value(network.places[name].investment(float(unit.typical["capacity"])))
                network.scale(unit.costing.capital_cost, max(usd, 1.0))

    def _priced(self, at: At) -> list[Sequence[Number]]:
        network, flows = self.network, self.flows[at.index or 0]
        prices: dict[int, list[Number]] = {}  # so that each quantity's expression is written once
        for _, price, quantity in accounts.charges(network, at, flows):
            prices.setdefault(id(quantity), [0.0, quantity])[0] += price
        ties = [(_TIE_BREAK * network.price / 10, at(store.content)) for store in network.stores.values()]
        ties += [(-_TIE_BREAK * network.price, flows[EXPORT]["power"])] if EXPORT in flows else []
        return [*prices.values(), *(() if network.relaxed else ties)]

    def _weighted(self, at: At, terms: Iterable[Sequence[Number]]) -> list[Term]:
        weight = self.network.weights.item(at.index or 0)
        return [
            weight * price * quantity for price, quantity in terms if not isinstance(price, float) or price
        ]

    def _add_demand_charge(self) -> Term:
        network, fs = self.network, self.network.fs
        charge: Term = network.inputs.prices.demand_charge
        if not (charge and GRID in network.units):
            return 0.0
        imported = list(network.units[GRID].output.values())
        bills = [(1.0, np.arange(network.steps.count))] if network.steps.rolling else network.site.bills
        fs.peak = Var(range(len(bills)), initialize=0, bounds=(0, None), units=u.kW, doc="Billed import")
        network.scale(fs.peak, network.scales["power"])
        paid: list[Term] = [0.0] * network.steps.count
        if network.steps.rolling:
            paid, charge = (
                list(network.parameter("paid_peak", 0.0, fs.time).values()),
                network.parameter("peak_price"),
            )
        else:
            network.followers.append(lambda: set_values(fs.peak, accounts.peaks(network)))
        pairs = [(bill, step) for bill, (_, steps) in enumerate(bills) for step in steps.tolist()]
        fs.below_peak = Constraint(pairs, rule=lambda _, bill, t: imported[t] - paid[t] <= fs.peak[bill])
        return charge * sum(months * fs.peak[bill] for bill, (months, _) in enumerate(bills))

    # Metrics

    @cached_property
    def _block(self) -> Block:
        """Holds the rows behind the metrics, apart from those of a rule."""
        self.network.fs.yearly = Block(concrete=True)
        return self.network.fs.yearly

    def _symbol(self, name: str, term: Term) -> Term:
        """Never a plain number, which could not stand in a constraint."""
        if not isinstance(term, int | float):
            return term
        self._block.add_component(name, Var(initialize=term))
        self._block.component(name).fix()
        return self._block.component(name)

    def _rate(self, name: str, at: At, flows: Mapping[str, Flows]) -> Number:
        if name == BILLS:
            return sum(price * quantity for _, price, quantity in accounts.charges(self.network, at, flows))
        return accounts.rates(self.network, at, flows).get(name, 0.0)

    def _total(self, name: str) -> Term:
        """A running total, since one row over every step would make the derivatives dense."""
        network, block = self.network, self._block
        amounts, so_far = self.amounts(name), Var(range(network.steps.count), initialize=0.0)
        block.add_component(name, so_far)
        rows = Constraint(
            so_far.index_set(), rule=lambda _, i: so_far[i] - (so_far[i - 1] if i else 0) - amounts[i] == 0
        )
        block.add_component(f"{name}_sum", rows)
        per_kwh = network.price if name == BILLS else _PER_KWH.get(name.rpartition("_")[2])
        per_step = (
            float(network.weights.mean()) / 24
            if per_kwh is None
            else per_kwh * network.step_cost / network.price
        )
        network.scale(so_far, per_step * len(amounts) ** 0.5)
        self.totals[name] = so_far[len(amounts) - 1], rows[len(amounts) - 1], 4 * per_step * len(amounts)
        network.followers.append(
            lambda: set_values(
                so_far, np.cumsum(network.weights * self._rate(name, At(network.steps), network.flows()))
            )
        )
        return self.totals[name][0]

    def _money(self, name: str) -> Term:
        """A named expression, so that it can follow the costs that a rule goes on to add."""
        network, costing = self.network, self.network.fs.costing
        if self._block.component(name) is None:
            self._block.add_component(name, Expression(expr=0.0))
        term = costing.capital()
        if name == "annual_cost_usd":
            bills = self.totals[BILLS][0] if BILLS in self.totals else self._total(BILLS)
            term = accounts.capital_charge(network) * term + bills + self._demand_charge
            term += sum(usd for _, usd, _ in costing.bill_entries)
        self._block.component(name).set_value(term)
        return self._block.component(name)

    def _peak_import(self) -> Term:
        network, block = self.network, self._block
        if GRID not in network.units:
            return self._symbol("peak_import_kw", 0.0)
        block.peak_import_kw = peak = Var(initialize=0.0, units=u.kW)
        block.below_peak = Constraint(
            network.fs.time, rule=lambda _, t: network.units[GRID].output[t] <= peak
        )
        network.scale(peak, network.scales["power"])
        network.followers.append(lambda: peak.set_value(float(accounts.peaks(network).max())))
        return peak

    def _customize(self, rules: Sequence[Rule]) -> Additions:
        network, fs, block = self.network, self.network.fs, self._block
        flows = {
            (n, c, t): flow
            for t, step in zip(fs.time, self.flows, strict=True)
            for n, unit in step.items()
            for c, flow in unit.items()
        }
        fs.flow = Expression(list(flows), initialize=flows, doc="What a unit gives to a carrier in a step")
        fs.weight = Param(fs.time, initialize=dict(zip(fs.time, network.weights.tolist(), strict=True)))
        for unit in network.fired.values():
            unit.holds_resting_load = False
        pattern = [on for unit in network.switched.values() for on in unit.on.values() if on.fixed]
        for on in pattern:
            on.unfix()  # so that a rule that fixes one is seen to limit it
        additions = apply_rules(rules, fs, self.metrics, lambda component: component.parent_block() is block)
        for on in pattern:
            on.fix()
        if additions.taken or additions.dropped:
            raise InputError(
                "a customisation of a supply plant may add to its model, but not free or change its fixed "
                "values or remove its constraints, which each stage of the search writes anew"
            )
        for name in {"annual_cost_usd", "investment_usd"} & self.metrics.keys():
            self._money(name)
        for variable in additions.choices:
            variable.unfix()
        network.followers.append(additions.estimate)
        return additions
