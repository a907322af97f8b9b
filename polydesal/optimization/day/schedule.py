"""The least-cost day of a plant, and the sizes of its stores, from one nonlinear programme."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.environ import Var, value

from polydesal.errors import ConvergenceError, InfeasibleError, InputError, SolveError
from polydesal.flowsheets.core.day import DayFlowsheet
from polydesal.inputs import Case
from polydesal.limits import Limit
from polydesal.optimization import front
from polydesal.optimization.aim import UNBOUNDED, Aim, require_metrics
from polydesal.optimization.day.plan import ADAPTIVE, NEARBY, THOROUGH, Plan
from polydesal.optimization.limits import ON_LIMIT, Side, enforce, grouped
from polydesal.optimization.ranges import Range, read_ranges
from polydesal.records import ActiveLimit, Record
from polydesal.solver import Status

log = logging.getLogger(__name__)

RUNNING, TOTAL = "running_cost_usd_day", "total_cost_usd_day"
_FAR_OUTSIDE = 1.0
"""A start that breaks a limit by this share is first brought within the limits. If that cannot be done, it
is found out much sooner so than by the search for the least cost."""


def optimize(case: Case, day: DayFlowsheet[Any]) -> Record:
    """Choose every step's settings, and the volumes that ``optimize.vary`` names."""
    settings = day.inputs.optimize
    ranges = _size_ranges(day)
    cost = TOTAL if ranges else RUNNING
    aim = Aim.of(settings, cost, day.timeline.additions.objective)
    names = [*aim.metrics, *front.second_metric(settings.front)]
    problem = DayProblem(day, names, {span.key: _volumes(day, span) for span in ranges})

    def solve(aim: Aim) -> Record:
        points = problem.solve(aim)
        record = day.record(points)
        if problem.ruled is None:
            record.warnings.append(f"there is no saving_usd_day, since the rule fails: {problem.rule_fault}")
        else:
            record.metrics["saving_usd_day"] = problem.ruled[cost] - record.metrics[cost]
        volumes = day.equations.sizes_at(points[0])
        design = {
            span.key: span.write(span.clip(volumes[span.key] / _per_unit(day, span))) for span in ranges
        }
        return replace(record, active_limits=problem.active_limits(points, aim), design=design)

    best = solve(aim)
    record = front.added_to(best, aim, settings.front, solve)
    best.snapshot.load()
    return record


class DayProblem:
    """The repeating day, for any aim that names only these ``metrics``. It starts from the rule's day."""

    def __init__(
        self, day: DayFlowsheet[Any], metrics: Sequence[str], sized: Mapping[str, tuple[float, float]]
    ) -> None:
        self._day, timeline, equations = day, day.new_timeline(), day.equations
        require_metrics(metrics, timeline.metrics)
        if not (day.step.settings or sized or timeline.additions.choices):
            raise InputError("nothing in this plant's day can be chosen: give scenario.settings")
        self._starts = self._first_starts()
        self.plan = plan = Plan(equations, timeline, cyclic=True)
        plan.sized, block = dict(sized), plan.block
        timeline.load(self._starts)
        timeline.additions.estimate()
        terms = {name: timeline.metrics[name] for name in metrics}
        self._sizes = {name: abs(value(term)) or 1.0 for name, term in terms.items()}
        block.weight = Var(list(terms), initialize=0.0)
        block.bound = Var(list(terms), ["lower", "upper"], initialize=0.0)
        block.weight.fix()
        block.bound.fix()
        aimed = [
            Limit(n, term, block.bound[n, "lower"], block.bound[n, "upper"]) for n, term in terms.items()
        ]
        self._aimed = [side for limit in aimed for side in enforce(limit, block.rows)]
        self._own = [side for limit in timeline.additions.limits for side in enforce(limit, block.rows)]
        plan.aim_at(sum(block.weight[n] * term / self._sizes[n] for n, term in terms.items()), 1 / plan.count)

    def solve(self, aim: Aim) -> list[np.ndarray]:
        """The best steps. They are the start of the next solve."""
        self._set(aim)
        plan, choices = self.plan, self.plan.timeline.additions.choices
        for variable in choices:
            variable.unfix()
        log.info("Optimising %d settings", plan.count * len(self._day.step.settings))
        if min(self._day.equations.rooms(point).min(initial=0.0) for point in self._starts) < -_FAR_OUTSIDE:
            self._starts = self._inside_the_limits()
        try:
            points = plan.solve(self._starts, self._given(self._starts), [THOROUGH])
        except ConvergenceError:
            inside = self._inside_the_limits()
            points = self._from(inside)
        for chosen, shown in zip(choices, self._day.timeline.additions.choices, strict=True):
            shown.set_value(chosen.value, skip_validation=True)
        self._starts, self.size = points, self._sizes[aim.metric]
        return points

    def active_limits(self, points: Sequence[np.ndarray], aim: Aim) -> list[ActiveLimit]:
        """Those of the last solve, with their marginals in the aim's metric."""
        found = list(self.plan.active_limits(points))
        for side in self._sides:
            if side.is_active(value(side.constraint.body) - side.limit.margin):
                dual = self.plan.solution.dual(side.constraint) / self.plan.count
                marginal = dual if side.side == "lower" else -dual
                found.append(ActiveLimit(side.limit.name, side.side, value(side.bound), "", marginal))
        return grouped([replace(x, marginal=aim.sign * self.size * (x.marginal or 0.0)) for x in found])

    @property
    def _sides(self) -> list[Side]:
        return [side for side in (*self._aimed, *self._own) if side.constraint.active]

    def _first_starts(self) -> list[np.ndarray]:
        """The rule's day, whose metrics become ``ruled``; without one, the design point in every step."""
        day, equations = self._day, self._day.equations
        self.ruled: Mapping[str, float] | None = None
        try:
            points = day.ruled_day
        except SolveError as error:
            self.rule_fault = str(error)
            return [equations.system.reference] * day.step.count
        self.ruled = day.all_metrics(
            [equations.row(point) for point in points], equations.sizes_at(points[0])
        )
        return points

    def _given(self, starts: Sequence[np.ndarray]) -> np.ndarray:
        equations = self._day.equations
        given = np.array([equations.given(point) for point in starts])
        given[:, equations.profiles] = equations.series
        return given

    def _set(self, aim: Aim) -> None:
        block = self.plan.block
        for name, weight in block.weight.items():
            weight.fix(aim.sign * (name == aim.metric))
        for side in self._aimed:
            bound = aim.limits.get(side.limit.name, UNBOUNDED)[side.side == "upper"]
            block.bound[side.limit.name, side.side].fix(bound if math.isfinite(bound) else 0.0)
            (side.constraint.activate if math.isfinite(bound) else side.constraint.deactivate)()

    def _inside_the_limits(self) -> list[np.ndarray]:
        """A day within the plant's own limits, or the error that names one which cannot be kept."""
        sides = self._sides
        for side in sides:
            side.constraint.deactivate()
        try:
            with suppress(ConvergenceError):
                return self.plan.nearest(self._starts, self._given(self._starts))
            return self._starts
        finally:
            for side in sides:
                side.constraint.activate()

    def _from(self, starts: list[np.ndarray]) -> list[np.ndarray]:
        try:
            return self.plan.solve(starts, self._given(starts), [NEARBY, ADAPTIVE])
        except ConvergenceError:
            failed = self.plan.failure
            if failed.status is not Status.INFEASIBLE:
                raise
            failed.load()
            for side in self._sides:
                room = value(side.constraint.body)
                if (-abs(room) if side.constraint.equality else room) < -ON_LIMIT * side.size():
                    limit, word = side.limit, "above" if side.side == "lower" else "below"
                    kept = f"{limit.name} {word} {limit.show(value(side.bound))}"
                    raise InfeasibleError(f"no schedule was found that keeps {kept}") from None
            raise


def _size_ranges(day: DayFlowsheet[Any]) -> list[Range]:
    vary, sizes = day.inputs.optimize.vary, day.step.sizes
    for key in (key for key in vary if key not in sizes):
        allowed = f"only {', '.join(sizes)}" if sizes else "nothing"
        raise InputError(f"optimize.vary.{key}: over a day the schedule is chosen, and beside it {allowed}")
    return read_ranges(day.inputs, vary, "optimize.vary")[0]


def _per_unit(day: DayFlowsheet[Any], span: Range) -> float:
    """The cubic metres in one of a range's units, which are m3, or seconds of the design's flow."""
    by_time = span.unit is not None and getattr(span.unit.parse(span.like), "unit", "") == "s"
    return day.step.sizes[span.key].flow if by_time else 1.0


def _volumes(day: DayFlowsheet[Any], span: Range) -> tuple[float, float]:
    return span.lower * _per_unit(day, span), span.upper * _per_unit(day, span)
