"""The constraints, the running cost and the metrics of a network, as Pyomo expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from pyomo.environ import Block, Constraint, Expression, Objective, Param, Var, quicksum, value
from pyomo.environ import units as u

from polydesal.errors import InputError
from polydesal.flowsheets.core.rules import Additions, Metrics, Rule, apply_rules
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import EXPORT, GRID, Unmet
from polydesal.flowsheets.supply.firm_capacity import firm_limits
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Flows
from polydesal.flowsheets.supply.tariff.rows import TariffRows
from polydesal.flowsheets.supply.tariff.window import WindowTariff
from polydesal.limits import Limit
from polydesal.properties.base import Number, Term
from polydesal.unit_models.supply.base import At, AtEvery, add_rows, set_values

BILLS = "bills_usd"
"""The name of the running total of all charges."""

_TIE_BREAK = 1e-4
"""The cost of stored and exported energy over a usual price, so that nothing is stored only to be dumped."""
_PER_KWH = {"mwh": 1e-3, "t": 2e-4}
"""The typical amount of a total for each kWh supplied, by the unit that ends its name."""


class Equations:
    """Writes every constraint of a network, and applies the ``rules`` of ``Plant.customize`` to it."""

    def __init__(self, network: Network, rules: Sequence[Rule] = ()) -> None:
        self.network, self.rules, fs = network, rules, network.fs
        for unit in network.units.values():
            unit.add_equations()
        for place in network.places.values():
            place.part.couple(place, network.places)
        self._steps = (
            [At(network.steps, index) for index in range(network.steps.count)]
            if network.stencil is None
            else [AtEvery(network.steps, network.stencil)]
        )
        self.flows = [network.flows(at) for at in self._steps]
        """Those of every unit, in each step; or on a stencil, in the one step that stands for all."""
        self.balances = {
            c: add_rows(fs, f"{c}_balance", network.steps, partial(self._balance, c))
            for c in network.carriers
            if any(c in unit for unit in self.flows[0].values())
        }
        self.totals: dict[str, tuple[Var, Constraint, float]] = {}
        """The running totals in use: each one's last value, the rows that give it, and its typical size."""
        self._scale_units()
        self.tariff = (WindowTariff if network.steps.rolling else TariffRows)(network)
        self._tariff_cost = network.inputs.economics.level("grid") * self.tariff.cost
        self.additions = self._customize(rules) if rules else Additions()

    def cost(self, factor: Term = 1.0) -> Term:
        """A multiple of the running cost in USD, for the objective. See ``_over_the_steps``."""
        bills = sum(usd for _, usd in accounts.added_bills(self.network))
        return self._over_the_steps(self._priced, factor) + factor * (self._tariff_cost + bills)

    def size_limits(self) -> list[Limit]:
        """The rules that the parts and the reserve put on the sizes."""
        network, places = self.network, self.network.places
        limits = [limit for place in places.values() for limit in place.part.limits(place, places)]
        return [*limits, *firm_limits(network.inputs, network.site, places)]

    def shortfall(self) -> Term:
        """The penalty on all the demand that is not met, for the objective."""
        network = self.network
        short = [place.unit for place in network.places.values() if isinstance(place.part, Unmet)]
        prices = [(network.unmet_prices[unit.carrier], unit.output) for unit in short]
        return self._over_the_steps(lambda at: [(price, at(flow)) for price, flow in prices])

    def amount(self, name: str, factor: Term) -> Term:
        """A multiple of a yearly total, for the objective."""
        return self._over_the_steps(lambda at: [(1.0, self._rate(name, at, self._flows_at(at)))], factor)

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

    def _flows_at(self, at: At) -> dict[str, Flows]:
        return self.flows[at.index or 0] if type(at) is type(self._steps[0]) else self.network.flows(at)

    def _balance(self, carrier: str, at: At) -> object:
        given = [unit[carrier] for unit in self._flows_at(at).values() if carrier in unit]
        return sum(given) == at(self.network.demand[carrier])

    def _scale_units(self) -> None:
        network = self.network
        for name, unit in network.units.items():
            for variable, size in unit.typical.items():
                network.scale(unit.component(variable), size)
            if unit.component("costing") is not None:
                usd = value(network.places[name].investment(float(unit.typical["capacity"])))
                network.scale(unit.costing.capital_cost, max(usd, 1.0))

    def _priced(self, at: At) -> list[Sequence[Number]]:
        network, flows = self.network, self._flows_at(at)
        prices: dict[int, list[Number]] = {}  # so that each quantity's expression is written once
        for _, price, quantity in accounts.charges(network, at, flows):
            prices.setdefault(id(quantity), [0.0, quantity])[0] += price
        ties = [(_TIE_BREAK * network.price / 10, at(store.content)) for store in network.stores.values()]
        ties += [(-_TIE_BREAK * network.price, flows[EXPORT]["power"])] if EXPORT in flows else []
        ties += [
            (_TIE_BREAK * network.price, flow) for p in network.places.values() for flow in p.part.ties(p, at)
        ]
        return [*prices.values(), *(() if network.relaxed else ties)]

    def _over_the_steps(self, terms: Callable[[At], Iterable[Sequence[Number]]], factor: Term = 1.0) -> Term:
        """The year's sum of prices times quantities. That of a stencil joins the objective by itself."""
        network = self.network

        def summed(steps: Iterable[At]) -> Term:
            return factor * quicksum(
                at(network.weights) * price * quantity
                for at in steps
                for price, quantity in terms(at)
                if not isinstance(price, float) or price
            )

        def write_out() -> None:
            goal = next(network.model.component_data_objects(Objective, descend_into=False))
            goal.set_value(goal.expr + summed(At(network.steps, i) for i in range(network.steps.count)))

        if network.stencil is None:
            return summed(self._steps)
        network.stencil.cost += summed(self._steps)
        network.model.unwritten.append(write_out)
        return 0.0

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
        count, so_far = network.steps.count, Var(network.fs.time, initialize=0.0)
        block.add_component(name, so_far)
        totals, begun = list(so_far.values()), 1.0 * (np.arange(count) > 0)
        earlier = [totals[0], *totals[:-1]]

        def adds(at: At) -> object:
            amount = at(network.weights) * self._rate(name, at, self._flows_at(at))
            return at(totals) - at(begun) * at(earlier) - amount == 0

        rows = add_rows(block, f"{name}_sum", network.steps, adds)
        per_kwh = network.price if name == BILLS else _PER_KWH.get(name.rpartition("_")[2])
        per_step = (
            float(network.weights.mean()) / 24
            if per_kwh is None
            else per_kwh * network.step_cost / network.price
        )
        network.scale(so_far, per_step * count**0.5)
        self.totals[name] = totals[-1], rows, 4 * per_step * count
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
            term = accounts.yearly_capital(network) + bills + self._tariff_cost
            term += sum(usd for _, usd in accounts.added_bills(network))
        self._block.component(name).set_value(term)
        return self._block.component(name)

    def _peak_import(self) -> Term:
        network, block = self.network, self._block
        if GRID not in network.units:
            return self._symbol("peak_import_kw", 0.0)
        block.peak_import_kw = peak = Var(initialize=0.0, units=u.kW)
        add_rows(block, "below_peak", network.steps, lambda at: at(network.units[GRID].output) <= peak)
        network.scale(peak, network.scales["power"])
        network.followers.append(lambda: peak.set_value(float(accounts.traded(network, GRID).max())))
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
