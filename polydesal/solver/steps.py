"""One step of a plant, as a square system that is solved again and again for other given values."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from scipy import sparse
from scipy.sparse.linalg import splu

from polydesal.solver.clock import add_solver_seconds
from polydesal.solver.compiled import CompiledModel
from polydesal.solver.evaluation import Evaluator
from polydesal.solver.scaling import choose_scaling
from polydesal.solver.selection import selected
from polydesal.solver.verdict import Feasibility, Point, tolerances

_SOLVED, _ROUND_OFF = 1e-11, 1e-9
"""Scaled residuals: the aim, and what passes where Newton's method gains no more."""
_MOST_ITERATIONS = 25
_FAST = 0.1
"""An old factorisation serves while each iteration shrinks the move to this share."""
_DAMPINGS = (1.0, 0.5, 0.25, 0.1)
_SHORTEST_STRIDE = 1 / 64
"""Of the way to the new given values. Shorter strides would only delay the report of a failure."""
_NUDGE = 1e-6


class StepSystem:
    """A block's equations, with the fixed variables that are ``given`` anew at each solve.

    A point holds every column of ``problem``. Solves are by Newton's method from a point nearby, and take
    milliseconds. Any other fixed variable keeps the value that it has now.
    """

    def __init__(self, block: BlockData, given: Sequence[VarData], outputs: Sequence[Any]) -> None:
        self.compiled = CompiledModel(block, given, [*outputs, *given])
        self.problem = problem = self.compiled.problem
        self.given = np.array([problem.column(variable) for variable in given], dtype=int)
        """The columns of the given variables."""
        self.reference = problem.read_values()
        """The point at which the equations are scaled."""
        self.lower, self.upper = problem.read_bounds(self.reference)
        self._free = np.flatnonzero(self.lower != self.upper)
        self._targets = problem.read_row_bounds()[0]
        self._rows = Evaluator(casadi.Function("rows", [problem.x], [casadi.densify(problem.g)]))
        self._slopes = Evaluator(casadi.Function("slopes", [problem.x], [casadi.jacobian(problem.g, problem.x)]))
        self._scale()

    def start(self) -> bool:
        """Solve from the model's present values, and make that the ``reference``; or say that this failed."""
        point = self._newton(self.reference)
        if point is None and self.compiled.solve(options={"max_iter": 150}).converged:
            point = self._newton(self.problem.read_values())
        if point is not None:
            self.reference = np.where(np.abs(point) > 1e-18, point, 0.0)
            self._scale()
        return point is not None

    def solve(self, near: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, bool]:
        """The solution for these given values, in strides from a solved point, and whether it was reached.

        If it was not, the point is the last solution on the way.
        """
        began, origin, done, stride = time.perf_counter(), near[self.given], 0.0, 1.0
        while done < 1 and stride >= _SHORTEST_STRIDE:
            aim, trial = min(done + stride, 1.0), near.copy()
            trial[self.given] = given if aim == 1 else origin + aim * (given - origin)
            found = self._newton(trial)
            near, done, stride = (near, done, stride / 2) if found is None else (found, aim, 2 * stride)
        add_solver_seconds(time.perf_counter() - began)
        return near, done == 1

    def verified(self, point: np.ndarray) -> np.ndarray | None:
        """A solution close to the point, judged as any solver's answer is; None if there is none.

        If an outside solver is chosen, the solution is that solver's.
        """
        found = self._newton(point)
        if found is not None and selected.get() is not None:
            self.load(found)
            return self.problem.read_values() if self.compiled.solve(warm=True).converged else None
        for _ in range(3):
            if found is None:
                break
            bounds = Point(found, self.lower, self.upper, self._targets, self._targets)
            verdict = Feasibility(bounds, self._rows(found)[0], self._jacobian(found), self._yardstick)
            if verdict.error <= tolerances({})[0]:
                return found
            found = self._moved(found, self._move(self._errors(found))) if self._factorise(found) else None
        return None

    def outputs(self, point: np.ndarray) -> np.ndarray:
        return self.problem.outputs(point)

    def output_slopes(self, point: np.ndarray, position: int, size: float) -> np.ndarray:
        """The derivatives of the outputs by one given value of this typical size, at a solved point."""
        if self._factorised_at is not point:
            self._factorise(point)
        nudged = point.copy()
        nudged[self.given[position]] += _NUDGE * size
        nudged[self._free] += self._sizes * self._move(self._errors(nudged) - self._errors(point))
        return (self.outputs(nudged) - self.outputs(point)) / (_NUDGE * size)

    def load(self, point: np.ndarray) -> None:
        """Write a point into the Pyomo model, given values included."""
        for variable, number in zip(self.problem.variables, point.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def _scale(self) -> None:
        point = self.reference
        scaling = choose_scaling(self.problem, point, np.zeros(len(point)), self._jacobian(point))
        self._sizes, self._row_factors = scaling.sizes[self._free], scaling.rows
        self._yardstick = scaling.yardstick
        self._factors: Any = None
        self._factorised_at: np.ndarray | None = None

    def _jacobian(self, point: np.ndarray) -> sparse.csc_matrix:
        return self._slopes.matrix(0, self._slopes(point)[0])

    def _errors(self, point: np.ndarray) -> np.ndarray:
        return (self._rows(point)[0] - self._targets) * self._row_factors

    def _factorise(self, point: np.ndarray) -> bool:
        matrix = self._jacobian(point)[:, self._free]
        matrix.data *= self._row_factors[matrix.indices] * np.repeat(self._sizes, np.diff(matrix.indptr))
        try:
            self._factors, self._factorised_at = splu(matrix), point
        except (RuntimeError, ValueError):
            return False
        return True

    def _move(self, errors: np.ndarray) -> np.ndarray:
        return np.asarray(-self._factors.solve(errors))

    def _moved(self, point: np.ndarray, move: np.ndarray) -> np.ndarray:
        """No variable goes more than nine tenths of the way to a bound."""
        moved, free = point.copy(), self._free
        room = 0.9 * (self.lower[free] - point[free]), 0.9 * (self.upper[free] - point[free])
        moved[free] += np.clip(self._sizes * move, *room)
        return moved

    def _newton(self, point: np.ndarray) -> np.ndarray | None:
        """Damped so that the next move would be shorter, which does not depend on the rows' scales."""
        errors, fresh = self._errors(point), False
        for _ in range(_MOST_ITERATIONS):
            worst = np.abs(errors).max(initial=0.0)
            if not _SOLVED < worst < np.inf:
                return point if worst <= _SOLVED else None
            if (fresh := fresh or self._factors is None) and not self._factorise(point):
                return None
            move = self._move(errors)
            for damping in _DAMPINGS if fresh else _DAMPINGS[:1]:
                trial = self._moved(point, damping * move)
                left = self._errors(trial)
                with np.errstate(all="ignore"):
                    shrink = np.linalg.norm(self._move(left)) / np.linalg.norm(move)
                if shrink < (1 - damping / 4 if fresh else 0.5):
                    point, errors = trial, left
                    break
            else:
                if fresh:
                    return point if worst <= _ROUND_OFF else None
            fresh = not shrink < _FAST
        return None
