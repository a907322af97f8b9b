"""One step of a plant, as a square system that is solved again and again for other given values."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from typing import Any

import casadi
import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from polydesal.solver.clock import add_solver_seconds
from polydesal.solver.compiled import CompiledModel
from polydesal.solver.evaluation import Evaluator
from polydesal.solver.newton import Newton
from polydesal.solver.scaling import choose_scaling
from polydesal.solver.selection import selected
from polydesal.solver.verdict import Feasibility, Point, tolerances

_SHORTEST_STRIDE = 1 / 64
"""Of the way to the new given values. Shorter strides would only delay the report of a failure."""
_NUDGE = 1e-6
_NEAR = 1e-3
"""The relative distance within which slopes are taken from an old factorisation."""


class StepSystem(Newton):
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
        rows = Evaluator(casadi.Function("rows", [problem.x], [casadi.densify(problem.g)]))
        slopes = Evaluator(casadi.Function("slopes", [problem.x], [casadi.jacobian(problem.g, problem.x)]))
        super().__init__(rows, slopes, problem.read_row_bounds()[0], *problem.read_bounds(self.reference))
        self._scale()

    def start(self) -> bool:
        """Solve from the model's present values, and make that the ``reference``; or say that this failed."""
        point = self.newton(self.reference)
        if point is None and self.compiled.solve(options={"max_iter": 150}).converged:
            point = self.newton(self.problem.read_values())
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
            found = self.newton(trial)
            near, done, stride = (near, done, stride / 2) if found is None else (found, aim, 2 * stride)
        add_solver_seconds(time.perf_counter() - began)
        return near, done == 1

    def verified(self, point: np.ndarray) -> np.ndarray | None:
        """A solution close to the point, judged as any solver's answer is; None if there is none.

        If an outside solver is chosen, the solution is that solver's.
        """
        found = self.newton(point)
        if found is not None and selected.get() is not None:
            self.load(found)
            return self.problem.read_values() if self.compiled.solve(warm=True).converged else None
        for _ in range(3):
            if found is None:
                break
            bounds = Point(found, self.lower, self.upper, self._targets, self._targets)
            verdict = Feasibility(bounds, self._rows(found)[0], self.jacobian(found), self._yardstick)
            if verdict.error <= tolerances({})[0]:
                return found
            found = self.moved(found, self.move(self.errors(found))) if self.factorise(found) else None
        return None

    def outputs(self, point: np.ndarray) -> np.ndarray:
        return self.problem.outputs(point)

    def output_slopes(
        self, point: np.ndarray, positions: Iterable[int], sizes: Iterable[float]
    ) -> np.ndarray:
        """The outputs' derivatives at a solved point: a line for each given value, of these sizes."""
        last = self.factorised_at
        if last is None or (np.abs(point - last)[self.free] > _NEAR * self.sizes).any():
            self.factorise(point)
        errors, outputs, slopes = self.errors(point), self.outputs(point), []
        for position, size in zip(positions, sizes, strict=True):
            nudged = point.copy()
            nudged[self.given[position]] += _NUDGE * size
            nudged[self.free] += self.sizes * self.move(self.errors(nudged) - errors)
            slopes.append((self.outputs(nudged) - outputs) / (_NUDGE * size))
        return np.reshape(slopes, (len(slopes), len(outputs)))

    def load(self, point: np.ndarray) -> None:
        """Write a point into the Pyomo model, given values included."""
        for variable, number in zip(self.problem.variables, point.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def _scale(self) -> None:
        point = self.reference
        scaling = choose_scaling(self.problem, point, np.zeros(len(point)), self.jacobian(point))
        self.rescale(scaling.sizes[self.free], scaling.rows)
        self._yardstick = scaling.yardstick
