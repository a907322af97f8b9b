"""The objective of a supply plant's NLP, and its limits: the CO2 cap, the aim's, and those of a rule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.environ import Block, ConstraintList, Var, quicksum, value

from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.equations import BILLS, Equations
from polydesal.flowsheets.supply.network import Network
from polydesal.inputs.studies import Goals
from polydesal.limits import Limit
from polydesal.optimization.aim import Aim, require_metrics
from polydesal.optimization.limits import ON_LIMIT, Side, active_limits, grouped
from polydesal.properties.base import Term
from polydesal.records import ActiveLimit
from polydesal.solver import CompiledModel, Solution

COST, CAP = "annual_cost_usd", "emissions.cap"

_STEP_PENALTY, _YEAR_PENALTY = 1e5, 1e3
"""Over a typical cost of the steps that a limit covers, for a breach as large as the limit.

They are above any saving, and below the penalty on unmet demand, so that a conflict is put down to the limit.
"""
_COST_SHARE = 1e-3
"""The weight of the cost beside another objective. It settles all that the objective leaves open."""
_MOST_STEPS = 48
"""A limit on more steps than this is priced as one on the year."""


@dataclass(frozen=True, eq=False)
class Condition:
    """One side of a limit, which holds where ``room`` is not negative. ``size`` is a typical room."""

    limit: Limit
    upper: bool
    room: Term
    size: float
    steps: tuple[int, ...]
    """Those whose operation it reads."""

    @property
    def is_local(self) -> bool:
        """Whether it limits a few steps, and not the sizes or the year."""
        return 0 < len(self.steps) <= _MOST_STEPS

    @property
    def bound(self) -> float:
        """The limit's present value."""
        return float(value(self.limit.upper if self.upper else self.limit.lower))


def soft_rows(network: Network, block: BlockData, conditions: Sequence[Condition]) -> Term:
    """Write each condition as a row of the block that may be broken, and give the penalty on that."""
    block.rows, block.breach = ConstraintList(), Var(range(len(conditions)), bounds=(0, None), initialize=0.0)
    network.scale(block.breach, 1e-2)
    terms = []
    for condition, breach in zip(conditions, block.breach.values(), strict=True):
        share = 1 if condition.is_local else 1e2 / network.steps.count
        block.rows.add((0.0, condition.room + condition.size * share * breach, None))
        penalty = _STEP_PENALTY if condition.is_local else _YEAR_PENALTY * network.steps.count
        terms.append(penalty * network.step_cost * share * breach)
    return quicksum(terms)


class Steering:
    """Joins an aim to a network's equations.

    A limit may be broken at a penalty, so every solve can succeed. ``stock_values`` are what a unit of each
    store's last content earns, where the stores need not end as they began.
    """

    def __init__(
        self, equations: Equations, aim: Aim | Goals, stock_values: Mapping[str, float] | None = None
    ) -> None:
        self.stock_values = stock_values
        self.equations, self.network, self.additions = equations, equations.network, equations.additions
        self.aim = aim if isinstance(aim, Aim) else Aim.of(aim, COST, self.additions.objective)
        require_metrics(self.aim.metrics, [*equations.metrics.names(), *self.additions.metrics])
        self.least_cost = (self.aim.metric, self.aim.maximize) == (COST, False)
        limits = [
            Limit(
                name, self._metric(name), low if low > -math.inf else None, high if high < math.inf else None
            )
            for name, (low, high) in self.aim.limits.items()
        ]
        if (cap := self.network.inputs.emissions.cap) is not None:
            limits.append(Limit(CAP, self._metric("co2_t"), upper=cap, unit="t"))
        limits += equations.size_limits()
        self.conditions = [side for limit in [*limits, *self.additions.limits] for side in self._sides(limit)]
        self.only_prices = self.least_cost and not self.aim.limits and not self.network.complete
        """Whether it is the least cost, with no rule, and no limit but the cap."""
        self.per_unit = 1.0
        """What one unit of the aim's metric adds to the objective."""
        self._rows: list[Side] = []

    def of(self, network: Network) -> Steering:
        """The same aim and rules on another network."""
        return Steering(Equations(network, self.equations.rules), self.aim, self.stock_values)

    def objective(self) -> Term:
        """Write the limits' rows, and give what is to be made least."""
        network, equations = self.network, self.equations
        share = 1.0 if self.least_cost else _COST_SHARE
        cost = share * accounts.yearly_capital(network) + equations.cost(share)
        if not self.least_cost:
            metric = self._metric(self.aim.metric)
            self.per_unit = self.aim.sign * 4 * network.step_cost * network.steps.count / self._size(metric)
            cost += self.per_unit * metric
        for name, worth in (self.stock_values or {}).items():
            cost -= worth * network.stores[name].content[network.fs.time.last()]
        block = network.model.limits = Block(concrete=True)
        penalty = soft_rows(network, block, self.conditions)
        rows = zip(self.conditions, block.rows.values(), strict=True)
        self._rows = [Side(c.limit, "upper" if c.upper else "lower", row) for c, row in rows]
        return cost + equations.shortfall() + penalty

    def total_prices(self, solution: Solution) -> dict[str, float]:
        """What one more unit of each yearly total, the bills among them, adds to the objective."""
        prices = {
            name: float(solution.each_dual(rows)[-1]) for name, (_, rows, _) in self.equations.totals.items()
        }
        return prices | {BILLS: prices.get(BILLS, 0.0) + (1.0 if self.least_cost else _COST_SHARE)}

    def active(self, compiled: CompiledModel, solution: Solution) -> list[ActiveLimit]:
        """The limits that a solution sits on, with their marginals in the objective."""
        return grouped(active_limits(self._rows, [], compiled, solution)) if self._rows else []

    def bends_operation(self) -> bool:
        """Whether, at the present values, the units are run for anything but the least bills."""
        sizes = {id(unit.capacity) for unit in self.network.equipment.values()}
        held = (c for c in self.conditions if value(c.room) < ON_LIMIT * c.size)
        own = self.additions.choices or self.network.fs.costing.bill_entries
        return (
            not self.least_cost
            or bool(own)
            or any(id(v) not in sizes for c in held for v in identify_variables(c.room))
        )

    def likes_thrift(self) -> bool:
        """Whether it is sure that less fuel and more heat from a fired unit can do no harm."""
        network, totals = self.network, self.equations.totals
        if not self.least_cost or self.additions.variables or network.fs.costing.bill_entries:
            return False
        thrifty = [totals[name][0] for name in ("co2_t", "fuel_mwh") if name in totals]
        harmless = [
            variable
            for unit in network.units.values()
            for name in (
                "capacity",
                "on",
                "starts",
                *(("output", "output_kw") if unit.carrier == "power" else ()),
            )
            if (variable := unit.component(name)) is not None
        ]
        return all(
            (c.upper and any(c.limit.quantity is total for total in thrifty))
            or all(any(v.parent_component() is each for each in harmless) for v in identify_variables(c.room))
            for c in self.conditions
        )

    def touched(self) -> list[ActiveLimit]:
        """The limits that the present values sit on."""
        held = (c for c in self.conditions if abs(value(c.room)) < ON_LIMIT * c.size)
        return grouped(
            [ActiveLimit(c.limit.name, "upper" if c.upper else "lower", c.bound, c.limit.unit) for c in held]
        )

    def breaches(self) -> list[str]:
        """A line for each limit that the present values break, or for each indexed family of them."""
        broken = defaultdict(list)
        for condition in self.conditions:
            if not value(condition.room) >= -ON_LIMIT * condition.size:
                broken[condition.limit.name.partition("[")[0]].append(condition)
        return [
            _breach(found[0]) + (f" (and {len(found) - 1} more like it)" if found[1:] else "")
            for found in broken.values()
        ]

    def _metric(self, name: str) -> Term:
        return (
            self.additions.metrics[name] if name in self.additions.metrics else self.equations.metrics[name]
        )

    def _sides(self, limit: Limit) -> Iterator[Condition]:
        time, hours = self.network.fs.time, self.network.steps.hours
        totals = {id(last) for last, *_ in self.equations.totals.values()}
        for bound, sign in ((limit.lower, 1), (limit.upper, -1)):
            if bound is not None:
                room = sign * (limit.quantity - bound)
                timed = (
                    v
                    for v in identify_variables(room)
                    if v.parent_component().index_set() is time and id(v) not in totals
                )
                steps = tuple(sorted({round(v.index() / hours) for v in timed}))
                yield Condition(
                    limit,
                    sign < 0,
                    room,
                    max(self._size(room), abs(value(bound)) if isinstance(bound, float) else 0),
                    steps,
                )

    def _size(self, term: Term) -> float:
        """The most that one of its variables moves an expression, by its typical size."""
        variables = list(identify_variables(term))
        try:
            slopes = differentiate(term, wrt_list=variables)
        except (
            ArithmeticError,
            ValueError,
            NotImplementedError,
        ):  # at the start values, where flows are zero
            return 1.0
        return (
            max(
                (abs(slope) * self._typical(v) for slope, v in zip(slopes, variables, strict=True)),
                default=0.0,
            )
            or 1.0
        )

    def _typical(self, variable: VarData) -> float:
        for last, _, size in self.equations.totals.values():
            if last is variable:
                return size
        factor = self.network.model.scaling_factor.get(variable.parent_component())
        return 1 / factor if factor else max(abs(variable.value or 0.0), 1.0)


def _breach(condition: Condition) -> str:
    limit, found = condition.limit, value(condition.limit.quantity)
    if limit.name == CAP:
        return (
            f"{CAP} = {condition.bound:g} t cannot be kept: the least that was found is {found:.5g} t a year"
        )
    side = "at most" if condition.upper else "at least"
    text = (
        f"{limit.name} ({side} {condition.bound:.6g}) was not kept: the nearest that was found is {found:.6g}"
    )
    return f"{text}; {limit.reason}" if limit.reason else text
