"""A plant of fixed sizes run through a series: by a receding horizon, by rule, or with perfect foresight."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from polydesal.errors import ConvergenceError
from polydesal.flowsheets.supply import accounts
from polydesal.optimization.noise import noisy_factors
from polydesal.optimization.supply import rules
from polydesal.optimization.supply.design import Design
from polydesal.optimization.supply.goals import Steering
from polydesal.optimization.supply.problem import Problem
from polydesal.optimization.supply.search import Effort, Search
from polydesal.optimization.supply.step_limits import StepLimits
from polydesal.optimization.supply.windows import Guide, Log, Window
from polydesal.unit_models.supply.base import At, Schedule, column

log = logging.getLogger(__name__)

_RULE_HOURS = 24
_REPORT_EVERY_S = 10.0


@dataclass(eq=False)
class Run:
    """A schedule as it was carried out."""

    schedule: Schedule = field(default_factory=dict)
    seconds: list[float] = field(default_factory=list)
    """Of each plan."""
    failed: int = 0
    """Plans that did not converge, in whose place the stores stood still."""


class Operator:
    """Operates the plant that a design finds on its typical days."""

    def __init__(self, design: Design) -> None:
        plan = design.on_days.plan
        self.settings, self.guide = design.inputs.controller, Guide.of(plan, design.days.weights)
        built = [name for name, size in plan.sizes.items() if size]
        steps = replace(design.site.steps, stores_close=False)
        self.network = network = design.network(design.site, built, steps=steps)
        network.unmet_prices = dict.fromkeys(network.carriers, self.settings.unmet_energy_price)
        network.unmet_prices |= {"water": 3.6 * self.settings.unmet_water_price}
        self._initial = {}
        for name, store in network.stores.items():
            self._initial[store.content_column] = store.content_at(
                self.settings.initial_level, plan.sizes[name]
            )
            store.initial.set_value(self._initial[store.content_column])
        self._windows: dict[tuple[object, ...], Window] = {}
        self._design = design
        self._limits = StepLimits.of(self.steering) if design.plant.rules else None

    @cached_property
    def steering(self) -> Steering:
        """The equations of the whole series, which only foresight and a customised plant need."""
        network = self.network
        yearly = network.weights[0] / network.steps.hours
        worth = {name: yearly * self.guide.stock_value(store) for name, store in network.stores.items()}
        return self._design.steering(network, worth)

    def receding(self, prediction_hours: float, control_hours: float | None = None) -> Run:
        """Plan over the forecast, carry out the plan's first steps against the true loads, and plan again."""
        steps, settings = self.network.steps, self.settings
        ahead = min(steps.covering(prediction_hours), steps.count)
        kept = min(steps.covering(control_hours) if control_hours else max(ahead // 2, 1), ahead)
        kept = kept if control_hours else min(kept, steps.covering(24))
        run, record = Run(), Log(steps.count, self._initial)
        for _ in self._plans(run, record):
            window, forecast = self._window(ahead), self._forecast(ahead, record.done)
            pattern = self._commit(ahead, record, settings.terminal_value, forecast)
            window.load(self.guide, record, settings.terminal_value, forecast)
            plan = window.polish(pattern)
            if plan is None:
                run.failed += 1
                still = {name: np.full(kept, record.last(name)) for name in self._initial}
                plan = self._settle(kept, record, still)
            elif forecast:
                plan = self._settle(
                    kept, record, {name: part[:kept] for name, part in plan.items()}, hold=True
                )
            record.append(plan, kept)
        return run

    def by_rule(self, rule: str) -> Run:
        """Keep to the set points of one of the ``RULES``, and meet the rest at least cost."""
        steps = self.network.steps
        points = rules.set_points(rule, self.network, self.guide.sizes, self._initial)
        count, run, record = (
            min(steps.covering(_RULE_HOURS), steps.count),
            Run(),
            Log(steps.count, self._initial),
        )
        for _ in self._plans(run, record):
            rows = (record.done + np.arange(count)) % steps.count
            record.append(
                self._settle(count, record, {n: p[rows] for n, p in points.items()}, power=True), count
            )
        return run

    def with_foresight(self, others: Iterable[Run] = ()) -> Run:
        """One NLP over every step, from its own pattern and from that of the cheapest other run."""
        log.info("Operating with perfect foresight")
        began, problem, sizes = time.perf_counter(), Problem(self.steering), self.guide.sizes
        fixed = {name: (sizes[name], sizes[name]) for name in self.network.equipment}
        plan = Search(problem, Effort(self._design.gap, share=0.05)).run(sizes, fixed).uninterrupted().plan
        for run in sorted(others, key=self.cost)[:1]:
            other = problem.solve(sizes, run.schedule, fixed)
            plan = other if other is not None and other.is_better(plan) else plan
        return Run(plan.schedule, [time.perf_counter() - began])

    def other_bills(self, run: Run) -> dict[str, float]:
        """Put the network at the run, and price what it failed to deliver and what it left in the stores."""
        network = self.network
        network.follow(self.guide.sizes, run.schedule)
        unmet = sum(
            network.unmet_prices[carrier] * network.yearly(run.schedule[column(f"unmet_{carrier}", carrier)])
            for carrier in network.unmet(run.schedule)
        )
        gained = sum(
            self.guide.stock_value(store) * (At(network.steps)(store.content)[-1] - store.initial.value)
            for store in network.stores.values()
        )
        bills = {"unmet demand": unmet, "change of stock": -gained * network.weights[0] / network.steps.hours}
        return {item: float(usd) for item, usd in bills.items() if usd}

    def cost(self, run: Run) -> float:
        """The annual cost of a run, in USD."""
        return sum(self.other_bills(run).values()) + accounts.annual_cost(self.network)

    def _plans(self, run: Run, record: Log) -> Iterator[None]:
        """One turn for each plan, timed, until the log is full."""
        reported = time.perf_counter()
        while record.done < record.count:
            began = time.perf_counter()
            yield
            run.seconds.append(time.perf_counter() - began)
            if began - reported > _REPORT_EVERY_S:
                log.info("  step %d of %d", record.done, record.count)
                reported = began
        run.schedule = record.schedule

    def _window(
        self, count: int, *, discrete: bool = False, tracking: bool = False, power: bool = False
    ) -> Window:
        key = count, discrete, tracking, power
        if key not in self._windows:
            self._windows[key] = Window(
                self.network,
                count,
                self.guide.total_prices,
                self._limits,
                discrete=discrete,
                tracking=tracking,
                power=power,
            )
        return self._windows[key]

    def _commit(
        self, count: int, record: Log, terminal: float, forecast: Mapping[str, np.ndarray]
    ) -> Schedule:
        window = self._window(count, discrete=True)
        window.load(self.guide, record, terminal, forecast)
        return window.commit()

    def _settle(
        self, count: int, record: Log, points: Schedule, *, hold: bool = False, power: bool = False
    ) -> Schedule:
        """Meet the true loads at least cost, leaving the set points only where they cannot be kept.

        With ``hold`` the units also stay on and off as in ``points``, unless that leaves a demand unmet.
        """
        rough, fine = (self._window(count, discrete=d, tracking=True, power=power) for d in (True, False))
        for window in (rough, fine):
            window.load(self.guide, record)
            window.set_points(points)
        schedule = fine.polish((rough.keep(points) if hold else None) or rough.commit())
        if schedule is None:
            hours = self.network.site.name_steps(
                np.arange(record.done, min(record.done + count, record.count))
            )
            raise ConvergenceError(f"no operation was found for {hours}")
        return schedule

    def _forecast(self, count: int, first: int) -> Schedule:
        """The series that are not known exactly. Prices always are."""
        settings, site = self.settings, self.network.site
        series = {name: whole for name, (whole, _) in self._window(count).network.rolling.items()}
        lead, day = np.arange(count), site.steps_a_day
        if settings.forecast == "persistence":
            rows = (first - day + lead % day) % site.steps.count
            return {name: whole[rows] for name, whole in series.items() if not name.endswith("_price")}
        if settings.forecast == "perfect":
            return {}
        rows = (first + lead) % site.steps.count
        factors = noisy_factors(settings, first, count, site.steps.hours)
        return {name: series[name][rows] * next(factors) for name in series if name.endswith("_demand")}
