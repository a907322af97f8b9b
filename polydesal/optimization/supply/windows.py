"""A plant of fixed sizes over a few steps: compiled once, then moved through the year."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import Block, Objective, Var, quicksum

from polydesal.errors import ConvergenceError
from polydesal.flowsheets.supply.connections import EXPORT, GRID
from polydesal.flowsheets.supply.equations import BILLS, Equations
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.tariff.calculator import Usage
from polydesal.flowsheets.supply.tariff.window import WindowTariff
from polydesal.optimization.supply.goals import soft_rows
from polydesal.optimization.supply.ipopt_options import FROM_AFAR, IPOPT
from polydesal.optimization.supply.plan import Plan
from polydesal.optimization.supply.step_limits import StepLimits
from polydesal.properties.base import Term
from polydesal.solver import CompiledModel
from polydesal.solver.milp import QUICK, solve_milp
from polydesal.unit_models.supply.base import At, Schedule, Steps, add_rows, column, set_values
from polydesal.unit_models.supply.store import StoreData

HIGHS = QUICK | {"mip_rel_gap": 1e-3, "mip_max_nodes": 100}
_FROM_THE_MILP = {
    "warm_start_init_point": "no",  # only the scaling of the last window is worth keeping
    "mu_init": 1e-5,
    "bound_mult_init_method": "mu-based",
    **dict.fromkeys(("bound_push", "bound_frac", "slack_bound_push"), 1e-4),
}
_TRACKING = 30.0
"""The price of leaving a set point, over the carrier's usual price: above any saving, below a shortage."""


@dataclass(frozen=True, eq=False)
class Guide:
    """What a window cannot see for itself, taken from a plan for the whole year."""

    sizes: dict[str, float]
    prices: dict[str, float] = field(default_factory=dict)
    """The usual marginal price of each carrier."""
    usage: list[Usage] = field(default_factory=list)
    """What each of the grid's bills is expected to be for."""
    total_prices: dict[str, float] = field(default_factory=dict)
    """What the aim and the limits on the year put on each of its totals."""

    @classmethod
    def of(cls, plan: Plan, weights: np.ndarray) -> Guide:
        """The guide of a plan. Its prices are medians, which pass over the steps that pay for capacity."""
        prices = {
            carrier: max(float(np.quantile(price, 0.5, weights=weights, method="inverted_cdf")), 0.0)
            for carrier, price in plan.prices.items()
        }
        return cls(plan.sizes, prices, plan.usage, plan.total_prices)

    def stock_value(self, store: StoreData) -> float:
        """The worth in USD of a unit of a store's content."""
        return float(self.prices.get(store.carrier, 0.0) / store.content_per_hour)


class Log:
    """The operation of a site's steps so far."""

    def __init__(self, count: int, initial: Mapping[str, float]) -> None:
        self.count, self.done = count, 0
        self.initial = initial
        """Columns that have a value before the first step."""
        self.schedule: Schedule = {}

    def append(self, schedule: Mapping[str, np.ndarray], steps: int) -> None:
        """Carry out the first steps of a schedule."""
        steps = min(steps, self.count - self.done)
        for name, part in schedule.items():
            self.schedule.setdefault(name, np.zeros(self.count))[self.done : self.done + steps] = part[:steps]
        self.done += steps

    def last(self, name: str, default: float = 0.0) -> float:
        """A column's latest value."""
        return float(self.schedule[name][self.done - 1]) if self.done else self.initial.get(name, default)

    def past(self, name: str) -> np.ndarray:
        """A column's values so far."""
        return self.schedule[name][: self.done] if self.done else np.zeros(0)


class Window:
    """``count`` steps of the ``whole`` network's site; a cycle of its own if the site is typical days.

    A ``tracking`` window keeps its stores, and with ``power`` also its prime movers, to set points. It pays
    the guide's prices on the ``priced`` totals, and keeps to the ``limits`` that lie within it.
    """

    def __init__(
        self,
        whole: Network,
        count: int,
        priced: Collection[str],
        limits: StepLimits | None,
        *,
        discrete: bool,
        tracking: bool = False,
        power: bool = False,
    ) -> None:
        repeats = whole.steps.repeats
        steps = Steps(count, whole.steps.hours, count, repeats, stores_close=repeats, rolling=True)
        self.network = network = Network(
            whole.inputs,
            whole.site,
            whole.ratings,
            whole.equipment,
            steps=steps,
            discrete=discrete,
            elastic=True,
            complete=whole.complete,
        )
        # A store that meets a shortage may stay off its set point to the end, and must still do so.
        dearer = max(count * steps.hours, 1.0) if tracking else 1.0
        network.unmet_prices = {carrier: dearer * price for carrier, price in whole.unmet_prices.items()}
        self._equations, self._limits = Equations(network), limits
        self._prices = {name: network.parameter(f"{name}_price") for name in {BILLS, *priced}}
        cost = self._equations.cost(self._prices[BILLS]) + self._equations.shortfall()
        for name in sorted(self._prices.keys() - {BILLS}):
            cost += self._equations.amount(name, self._prices[name])
        for name, store in ({} if repeats else network.stores).items():
            cost -= network.parameter(f"{name}_value") * store.content[network.fs.time.last()]
        self._set_points: dict[str, Any] = {}
        for store in network.stores.values() if tracking else ():
            cost += self._track(store.content_column, store, lambda at, s=store: at(s.content))
        for name, unit in network.fired.items() if power else ():
            if unit.carrier == "power":
                cost += self._track(column(name, "power"), unit, lambda at, u=unit: u.flows(at)["power"])
        self._cost, network.model.cost = cost, Objective(expr=cost)
        network.scale(network.model.cost, network.step_cost)
        self._sizes = [unit.capacity for unit in network.equipment.values()]
        self._sizes += [unit.rated_fuel for unit in network.fired.values()]
        for unit in network.fired.values():
            unit.rated_point.deactivate()
        for size in self._sizes:
            size.fix()
        self._compiled, self._written = self._compile(), list[str]()
        self._idle = {name: unit.idle for name, unit in network.equipment.items()}

    def load(
        self, guide: Guide, log: Log, terminal: float = 1.0, series: Mapping[str, np.ndarray] | None = None
    ) -> None:
        """Move to the steps that follow the log. ``series`` are forecasts, in place of the site's own."""
        network, fs = self.network, self.network.fs
        self.guide, rows = guide, (log.done + np.arange(network.steps.count)) % log.count
        for name, (whole, parameter) in network.rolling.items():
            set_values(parameter, series[name] if series and name in series else whole[rows])
        for name, unit in network.equipment.items():
            unit.set_idle(self._idle[name] or not guide.sizes.get(name))
        for name, price in self._prices.items():
            price.set_value(guide.total_prices.get(name, 0.0))
        if self._limits is not None:
            self._take_limits(self._limits, log.done)
        tariff, traded = self._equations.tariff, [column(name, "power") for name in (GRID, EXPORT)]
        assert isinstance(tariff, WindowTariff)
        imported, exported = (
            np.abs(log.past(n)) if n in log.schedule else np.zeros(log.done) for n in traded
        )
        tariff.load(guide.usage, imported, exported, rows)
        if not network.steps.repeats:
            for name, store in network.stores.items():
                fs.component(f"{name}_value").set_value(terminal * guide.stock_value(store))
            self._load_past(log)

    def set_points(self, schedule: Mapping[str, np.ndarray]) -> None:
        """Take the schedule's columns as the set points of a tracking window."""
        for name, parameter in self._set_points.items():
            set_values(parameter, schedule[name])

    def commit(self) -> Schedule:
        """The best on and off that HiGHS finds, with the straight-line flows."""
        network = self.network
        network.follow(self.guide.sizes, {})
        whole = [on for unit in network.switched.values() for on in unit.on.values()]
        if not (
            solve_milp(self._compiled, whole, HIGHS)
            or solve_milp(self._compiled, whole, {"mip_rel_gap": 0.01})
        ):
            raise ConvergenceError("no pattern of on and off keeps to the units' minimum loads and times")
        return network.schedule()

    def keep(self, schedule: Mapping[str, np.ndarray]) -> Schedule | None:
        """The straight-line flows with the schedule's on and off; None if that cannot meet the demand."""
        network = self.network
        network.follow(self.guide.sizes, schedule)
        for unit in network.fired.values():
            unit.on.fix()
        kept = network.schedule() if solve_milp(self._compiled, (), {}) else None
        return None if kept is None or network.unmet(kept) else kept

    def polish(self, schedule: Mapping[str, np.ndarray]) -> Schedule | None:
        """Ipopt's optimum for the schedule's on and off; None if it fails."""
        for warm, options in ((True, _FROM_THE_MILP), (False, FROM_AFAR)):
            self.network.follow(self.guide.sizes, schedule)
            if self._compiled.solve(warm=warm, options=options).converged:
                return self.network.schedule()
        return None

    def _compile(self) -> CompiledModel:
        network = self.network
        idle = [unit for unit in network.equipment.values() if unit.idle]
        for unit in idle:
            unit.set_idle(False)  # so that a later guide can still have it
        compiled = CompiledModel(
            network.model, [*network.parameters(), *self._sizes], options=IPOPT, retry=False
        )
        for unit in idle:
            unit.set_idle(True)
        return compiled

    def _take_limits(self, limits: StepLimits, first: int) -> None:
        """Limits that repeat from window to window are compiled once."""
        model, conditions = self.network.model, limits.within(self._equations, first)
        if (written := [str(condition.room) for condition in conditions]) != self._written:
            model.del_component("limits")
            model.limits = Block(concrete=True)
            model.cost.set_value(self._cost + soft_rows(self.network, model.limits, conditions))
            self._compiled, self._written = self._compile(), written

    def _track(self, name: str, unit: BlockData, quantity: Callable[..., Term]) -> Term:
        network, fs = self.network, self.network.fs
        target = self._set_points[name] = network.parameter(f"{name}_set_point", 0.0, fs.time)
        above, below = (Var(fs.time, initialize=0, bounds=(0, None)) for _ in range(2))
        for side, variable in (("above", above), ("below", below)):
            fs.add_component(f"{name}_{side}", variable)
            network.scale(variable, unit.config.scale / _TRACKING)

        def tracks(at: At) -> Any:
            return quantity(at) - at(target) == at(above) - at(below)

        add_rows(fs, f"{name}_tracks", network.steps, tracks)
        # A cubic metre of water is worth some 20 kWh.
        price = (
            network.price * (20 if unit.carrier == "water" else 1) * (_TRACKING if name.endswith("kw") else 3)
        )
        return price * network.steps.hours * quicksum([*above.values(), *below.values()])

    def _load_past(self, log: Log) -> None:
        network = self.network
        for store in network.stores.values():
            store.initial.set_value(log.last(store.content_column))
        for name, unit in network.units.items():
            if hasattr(unit, "has_past"):
                unit.initial.set_value(log.last(column(name, unit.carrier)))
                unit.has_past.set_value(float(log.done > 0))
        for unit in network.fired.values():
            unit.initial.set_value(log.last(unit.on_column, unit.count))
            if network.discrete:
                unit.hold(np.diff(log.past(unit.on_column), prepend=unit.count))
