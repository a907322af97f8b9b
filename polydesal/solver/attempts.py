"""One solve as a series of runs: each answer is judged, and the solver goes on from one that falls short."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from polydesal.solver.embedded import Engine
from polydesal.solver.outside import run_outside
from polydesal.solver.scaling import Scaling
from polydesal.solver.selection import selected
from polydesal.solver.solution import Solution, Status
from polydesal.solver.translation import Translation
from polydesal.solver.verdict import Feasibility, Optimality, Point, tolerances

_DEFAULTS = {
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-8,
    "max_iter": 1000,
    "nlp_scaling_method": "none",
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
}
# Stay near the start point instead of moving to the middle of the bounds first.
_NEAR = {"mu_init": 1e-6, "bound_push": 1e-8, "bound_frac": 1e-8, "slack_bound_push": 1e-8}
_NEWTON_ITERATIONS = 75
_SQUARE = {**_NEAR, "tol": 1e-10, "constr_viol_tol": 1e-10, "max_iter": _NEWTON_ITERATIONS}
_WITH_MULTIPLIERS = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-8,
    "warm_start_slack_bound_push": 1e-8,
    "warm_start_mult_bound_push": 1e-8,
}
_PLAIN_IPOPT = {"honor_original_bounds": "yes"}
_MOST_RUNS = 40
"""Each run gains some ten orders of magnitude, so this many cover the range of floating point."""
_MOST_STALLS = 2
"""Runs that neither pass nor move the point. More would only delay the report of a failure."""
_SADDLE_CHECK_SIZE = 200
"""Free variables up to which curvature is checked too. The check is dense, so its cost grows as the cube."""
_OFF_THE_SADDLE = 0.1
"""The step from a suspected saddle, relative to the variables' sizes."""


class Attempts:
    """Solves a translated model from ``start``, under the caller's Ipopt ``options`` and time limit."""

    def __init__(
        self,
        problem: Translation,
        engine: Engine,
        start: Point,
        scaling: Scaling,
        options: Mapping[str, Any],
        time_limit: float | None,
    ) -> None:
        self._problem, self._engine, self._start, self._options = problem, engine, start, options
        self.scaling = scaling
        """That of the last run."""
        self._yardstick, self._outside = scaling.yardstick, selected.get()
        self._deadline = None if time_limit is None else time.perf_counter() + time_limit
        self._square = problem.objective is None and start.degrees_of_freedom == 0
        self._tolerances = tolerances(options, outside=self._outside is not None)
        self._optimality: Optimality | None = None
        self._start_size = 0.0
        if problem.objective is not None and problem.variables:
            gradient = engine.objective_and_gradient(start.values)[1]
            terms = np.abs(gradient * self._yardstick.sizes(start.values))[start.free]
            self._start_size = float(np.nan_to_num(terms, posinf=0.0).max(initial=0.0))
        self.iterations = 0

    def solve(self, *, warm: bool, multipliers: Solution | None, retry: bool) -> Solution:
        """The judged answer. To ``retry`` is to follow a failure with other scalings, and a saddle too."""
        start = self._start
        if (crossed := np.flatnonzero(start.lower > start.upper)).size:
            name = self._problem.variables[crossed[0]].name
            return self._unmoved(Status.INFEASIBLE, f"the bounds of {name} cross")
        if not start.free.any():
            holds = not self._problem.variables or self._feasibility(start.lower).error <= self._tolerances[0]
            status = Status.SOLVED if holds else Status.INFEASIBLE
            return self._completed(self._unmoved(status, "no free variable"))
        cold = _DEFAULTS | (_SQUARE if self._square else {})
        solution = self._converged(
            start, cold | (_NEAR if warm else {}), None if self._square else multipliers
        )
        if retry and self._may_retry(solution):
            solution = self._retried(solution, cold)
        return self._past_saddles(solution, cold) if retry else solution

    def judged(self, values: np.ndarray, duals: np.ndarray) -> Solution:
        """Another method's point with its duals, held to the same test as any of Ipopt's."""
        solution = Solution(self._problem, Status.SOLVED, "solved by its tangents", values, duals, 0 * values)
        if fault := self._judge(solution)[0]:
            return replace(solution, status=Status.FAILED, message=fault)
        return self._completed(solution)

    def _converged(
        self, point: Point, settings: Mapping[str, Any], multipliers: Solution | None = None
    ) -> Solution:
        """Run until an answer passes at its own scale, or the solver fails or stalls."""
        stalls = 0
        for _ in range(_MOST_RUNS):
            solution = self._run(point, settings, multipliers)
            if not (solution.converged or solution.stalled):
                return solution
            fault, scaling = self._judge(solution)
            if not fault:
                solution.status = Status.SOLVED
                return self._completed(solution)
            moves = np.abs(solution.values - point.values) / scaling.sizes
            stalls += not moves.max() > 1e-3
            if stalls > _MOST_STALLS or not np.isfinite(solution.values).all():
                break
            point, multipliers, self.scaling = point.moved(solution.values), None, scaling
            settings = _DEFAULTS | dict(settings)
        return replace(solution, status=Status.FAILED, message=f"the solver stopped where {fault}")

    def _may_retry(self, solution: Solution) -> bool:
        """A limit that the caller set stands."""
        limited = solution.status is Status.ITERATION_LIMIT and "max_iter" in self._options
        return not (solution.converged or limited or solution.status is Status.TIME_LIMIT)

    def _retried(self, failed: Solution, settings: Mapping[str, Any]) -> Solution:
        """Go on at the scale of the last point. Then start again unscaled: a poor start scales badly."""
        tried = [failed]
        for attempt in (self._resumed, self._unscaled, self._resumed):
            tried.append(attempt(tried[-1], settings))
            if not self._may_retry(tried[-1]):
                return tried[-1]
        return next((s for s in tried if s.status in (Status.INFEASIBLE, Status.UNBOUNDED)), failed)

    def _resumed(self, last: Solution, settings: Mapping[str, Any]) -> Solution:
        if last.status is Status.UNBOUNDED or not np.isfinite(last.values).all():
            return last
        self.scaling = self._judge(replace(last, duals=np.zeros(len(last.duals))))[1]
        return self._converged(self._start.moved(last.values), settings)

    def _unscaled(self, last: Solution, settings: Mapping[str, Any]) -> Solution:
        self.scaling = self.scaling.unscaled()
        return self._converged(self._start, _PLAIN_IPOPT)

    def _past_saddles(self, solution: Solution, settings: Mapping[str, Any]) -> Solution:
        """Ipopt stops at any stationary point that it starts on, or that symmetry leads it to."""
        small = self._start.free.sum() <= _SADDLE_CHECK_SIZE
        while small and solution.converged and self._optimality is not None:
            move, margin = self._optimality.downhill(), self._tolerances[1] * self._optimality.size
            if move is None:
                break
            point, self.scaling = (
                self._start.moved(solution.values + _OFF_THE_SADDLE * move),
                self._judge(solution)[1],
            )
            beyond = self._converged(point, {**settings, **_NEAR})
            if beyond.status in (Status.UNBOUNDED, Status.TIME_LIMIT):
                return beyond
            if not (
                beyond.converged and self._problem.sense * (solution.objective - beyond.objective) > margin
            ):
                break
            solution = beyond
        return solution

    def _run(self, point: Point, defaults: Mapping[str, Any], multipliers: Solution | None) -> Solution:
        settings = {**defaults, **(_WITH_MULTIPLIERS if multipliers is not None else {}), **self._options}
        newton = self._square and defaults is not _PLAIN_IPOPT
        solution = self._once(point, settings, not newton, multipliers)
        # Ipopt's restoration phase can stall without second derivatives. A caller's own limit stands.
        stalled = solution.status is Status.ITERATION_LIMIT and "max_iter" not in self._options
        if newton and self._outside is None and (stalled or solution.status is Status.FAILED):
            more = {"max_iter": 4 * _NEWTON_ITERATIONS} if stalled else {}
            solution = self._once(point, settings | more, True, None)
        return solution

    def _once(
        self, point: Point, settings: dict[str, Any], hessian: bool, multipliers: Solution | None
    ) -> Solution:
        if self._deadline is not None:
            left = self._deadline - time.perf_counter()
            if left <= 0:
                return self._unmoved(Status.TIME_LIMIT, "maximum walltime exceeded")
            settings = settings | {"max_wall_time": float(f"{left:.2g}")}  # few values, so few solver objects
        if self._outside is None:
            solution = self._engine.run(
                point, self.scaling, settings, hessian=hessian, multipliers=multipliers
            )
        else:
            solution = run_outside(self._outside, self._problem, point.values, self.scaling, settings)
        self.iterations += solution.iterations or 0
        return solution

    def _feasibility(self, values: np.ndarray) -> Feasibility:
        point = self._start.moved(values)
        return Feasibility(point, *self._engine.rows_and_jacobian(point.values), self._yardstick)

    def _judge(self, solution: Solution) -> tuple[str, Scaling]:
        """What is wrong with an answer, if anything; and the scaling that fits it."""
        problem, feasibility = self._problem, self._feasibility(solution.values)
        values = solution.values = feasibility.point.values
        fault, scaling = (
            "",
            replace(
                self.scaling,
                sizes=feasibility.variable_sizes(self._tolerances[0]),
                rows=1 / feasibility.sizes,
            ),
        )
        if problem.objective is not None:
            gradient = self._engine.objective_and_gradient(values)[1]
            if self._outside is not None and not solution.duals.any():
                solution.duals = -problem.sense * feasibility.multipliers(gradient)
            weights = -problem.sense * solution.duals
            hessian = self._engine.hessian(values, weights)
            found = self._optimality = Optimality(feasibility, gradient, weights, hessian, self._start_size)
            wanting = found.gains > self._tolerances[1] * found.size
            scaling = replace(
                scaling, sizes=np.where(wanting, found.reach, scaling.sizes), objective=1 / found.size
            )
            if not found.error <= self._tolerances[1]:
                fault = f"the objective can still improve (relative slope {found.error:.1e})"
        if not feasibility.error <= self._tolerances[0]:
            worst = (
                problem.constraints[int(feasibility.errors.argmax())].name
                if problem.constraints
                else "a value"
            )
            fault = f"{worst} does not hold (relative error {feasibility.error:.1e})"
        return fault, scaling

    def _completed(self, solution: Solution) -> Solution:
        """Derive what the embedded Ipopt alone reports."""
        if solution.iterations is None and self._problem.variables:
            sense, values = self._problem.sense, solution.values
            objective, gradient = self._engine.objective_and_gradient(values)
            solution.objective = sense * objective
            solution.reduced_costs = (
                sense * gradient - self._engine.rows_and_jacobian(values)[1].T @ solution.duals
            )
        return solution

    def _unmoved(self, status: Status, message: str) -> Solution:
        start = self._start
        return Solution(
            self._problem, status, message, start.values, np.zeros(len(start.row_lower)), 0 * start.values
        )
