"""A plant run through its days: by a receding horizon, by rule, or with perfect foresight."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from polydesal.errors import ConvergenceError, SolveError
from polydesal.flowsheets.core.day import DayFlowsheet, march
from polydesal.flowsheets.core.day.equations import BROKEN
from polydesal.flowsheets.core.day.inputs import HOURS
from polydesal.optimization.aim import Aim
from polydesal.optimization.day.forecast import forecast
from polydesal.optimization.day.schedule import RUNNING, DayProblem
from polydesal.optimization.day.window import Window


@dataclass(eq=False)
class Operation:
    """The steps as they were carried out."""

    points: list[np.ndarray] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    """Of each plan."""
    failed: list[range] = field(default_factory=list)
    """For each plan that did not converge, the steps in which the rule took its place."""


class Operator:
    """Operates a plant from midnight on. The least-cost day gives it the worth of what the stores hold."""

    def __init__(self, day: DayFlowsheet[Any]) -> None:
        self._day, self._equations, self.settings = day, day.equations, day.inputs.controller
        self.problem = problem = DayProblem(day, [RUNNING], {})
        self.guide = problem.solve(Aim(RUNNING))
        worths = problem.size * problem.plan.worths()
        self._mean_worth, self._midnight_worth = worths.mean(axis=0), worths[-1]
        self._typical = problem.size / day.step.count
        self.days = self.settings.study_days or 1
        self.count = self.days * day.step.count
        self._initial = self._equations.given(self.guide[0])[self._equations.holdups]
        if self.settings.initial_level is not None:
            self._initial = self._equations.filled(self._initial, self.settings.initial_level)
        self._windows: dict[int, Window] = {}

    def steps_in(self, hours: float) -> int:
        """The whole steps that cover a time."""
        return max(int(np.ceil(hours / self._day.step.hours - 1e-9)), 1)

    def horizons(self, prediction_hours: float, control_hours: float | None) -> tuple[int, int]:
        """The steps that a plan covers, and those of them that are carried out."""
        ahead = self.steps_in(prediction_hours)
        usual = min(max(ahead // 2, 1), self._day.step.count)
        return ahead, min(self.steps_in(control_hours), ahead) if control_hours else usual

    def receding(self, ahead: int, kept: int) -> Operation:
        """Plan over the forecast, carry out the plan's first steps against the true loads, and plan again."""
        rest: list[np.ndarray] = []
        run, worth = Operation(), self.settings.terminal_value * self._mean_worth
        while (first := len(run.points)) < self.count:
            began, steps = time.perf_counter(), range(first, min(first + kept, self.count))
            starts = [*rest, *self._guide_from(first + len(rest), ahead - len(rest))]
            series = forecast(self._equations, self.settings, first, ahead)
            try:
                plan = self._window(ahead).solve(first, starts, series, self._holdups(run), worth, rough=True)
            except SolveError:
                run.failed.append(steps)
                plan = []
            for index in steps:
                planned = plan[index - first] if plan else self._by_rule(run, self._day.rule_names[0])
                run.points.append(
                    self._carried_out(run, planned, exact=self.settings.forecast == "perfect" and bool(plan))
                )
            rest = plan[kept:]
            run.seconds.append(time.perf_counter() - began)
        return run

    def by_rule(self, name: str) -> Operation:
        """Follow one of the plant's rules, which yields where it would break a limit."""
        run = Operation()
        for _ in range(self.count):
            began = time.perf_counter()
            run.points.append(self._carried_out(run, self._by_rule(run, name)))
            run.seconds.append(time.perf_counter() - began)
        return run

    def with_foresight(self) -> Operation:
        """One programme over every step. From the least-cost day's own stores, that day is the answer."""
        began, points = time.perf_counter(), self._guide_from(0, self.count)
        if self.settings.initial_level is not None:
            series = np.tile(self._equations.series, (self.days, 1))
            points = self._window(self.count).solve(0, points, series, self._initial, self._midnight_worth)
        return Operation(points, [time.perf_counter() - began])

    def costs(self, run: Operation) -> dict[str, float]:
        """The USD a day of a run: its bills, its unmet demand, and what it took out of the stores."""
        rows = [self._equations.row(point) for point in run.points]
        taken = self._initial - self._equations.ends(run.points[-1])
        return {
            "bills": HOURS * float(np.mean([row["running_cost_usd_h"] for row in rows])),
            "unmet demand": HOURS * float(np.mean([row["unmet_cost_usd_h"] for row in rows])),
            "change of stock": float(self._midnight_worth @ taken) / self.days,
        }

    def _guide_from(self, first: int, count: int) -> list[np.ndarray]:
        return [self.guide[index % len(self.guide)] for index in range(first, first + count)]

    def _holdups(self, run: Operation) -> np.ndarray:
        return self._equations.ends(run.points[-1]) if run.points else self._initial

    def _window(self, count: int) -> Window:
        if count not in self._windows:
            self._windows[count] = Window(self._day, count, self._typical)
        return self._windows[count]

    def _by_rule(self, run: Operation, name: str) -> np.ndarray:
        """The next step as a rule would have it; where the rule finds none, the step before."""
        equations, index = self._equations, len(run.points)
        near = run.points[-1] if run.points else equations.system.reference
        given = equations.given_at(index, near, self._holdups(run))
        given[equations.shortfalls] = 0.0
        with suppress(march.StepFailedError):
            return march.follow(equations, partial(self._day.rule, name), index, near, given)
        return near

    def _carried_out(self, run: Operation, planned: np.ndarray, *, exact: bool = False) -> np.ndarray:
        """The next step at the planned settings and the true loads, or at the nearest within the limits.

        An ``exact`` plan was made for the true loads, and so keeps a customised plant's limits too.
        """
        equations, index, holdups = self._equations, len(run.points), self._holdups(run)
        given = equations.given_at(index, planned, holdups)
        point, reached = equations.system.solve(planned, given)
        within = reached and equations.rooms(point).min(initial=0.0) > -BROKEN
        if within and (exact or not self._day.timeline.additions.limits):
            return point
        truth, settings = given[None, equations.profiles], given[equations.settings]
        starts: Sequence[np.ndarray] = [point, *self._guide_from(index, 1)]
        for start in starts:
            with suppress(SolveError):
                return self._window(1).solve(index, [start], truth, holdups, self._mean_worth, settings)[0]
        if not reached:
            raise ConvergenceError(f"no operation was found at {self._day.step.clock(index)}")
        return point  # the result names the limits that it breaks
