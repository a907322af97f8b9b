"""Compile a Pyomo block once, and solve it many times."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from scipy import sparse
from scipy.sparse.linalg import splu

from polydesal.errors import ConvergenceError
from polydesal.solver.attempts import Attempts
from polydesal.solver.clock import add_solver_seconds
from polydesal.solver.embedded import Engine
from polydesal.solver.repeated import RepeatedTranslation, Stencil
from polydesal.solver.scaling import Scaling, choose_scaling
from polydesal.solver.solution import Solution
from polydesal.solver.translation import Translation
from polydesal.solver.verdict import Feasibility, Point


class CompiledModel:
    """A block's equations and their derivatives, ready to be solved again and again.

    Each solve reads the model's present values and bounds. Between solves you may change those, change
    or unfix the ``parameters`` (fixed variables, scalar or indexed), fix variables and deactivate
    constraints. Any other fixed variable, and any ``Param``, keeps the value it had at compile time.
    ``outputs`` are expressions to evaluate and differentiate at compiled speed. ``options`` are Ipopt's.
    A ``stencil`` adds the rows and the cost that are repeated in every step; it takes no ``outputs``.

    Every answer is judged at its own scale. With ``retry``, a run that fails is followed by one without
    scaling and by others from where it stopped, and a small model is led on from a saddle point. A caller
    with good start values and its own way of dealing with failure saves time by turning that off.
    """

    def __init__(
        self,
        block: BlockData,
        parameters: Iterable[Any] = (),
        outputs: Sequence[Any] = (),
        options: Mapping[str, Any] | None = None,
        *,
        retry: bool = True,
        stencil: Stencil | None = None,
    ) -> None:
        self._retry = retry
        self.problem = (
            Translation(block, parameters, outputs)
            if stencil is None
            else RepeatedTranslation(block, parameters, stencil)
        )
        self._options = dict(options or {})
        self._scaling: Scaling | None = None
        self._last: Solution | None = None

    @classmethod
    def of(cls, problem: Translation, options: Mapping[str, Any] | None = None) -> CompiledModel:
        """The same for a problem that is translated already. It does not ``retry``."""
        compiled = cls.__new__(cls)
        compiled.problem, compiled._options, compiled._retry = problem, dict(options or {}), False
        compiled._scaling = compiled._last = None
        return compiled

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self.problem)

    def solve(
        self,
        *,
        warm: bool = False,
        options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        multipliers: Solution | None = None,
    ) -> Solution:
        """Solve from the model's present values, and load the solution only if it converged.

        ``warm`` says that the start is near the answer: Ipopt keeps to it, with the scaling and the
        ``multipliers`` of the last converged solve, unless others are given. ``time_limit`` is in seconds.
        """
        began = time.perf_counter()
        start = self._start()
        if not warm or self._scaling is None:
            self._scaling = self._choose_scaling(start.moved(start.values).values)
        settings = {**self._options, **(options or {})}
        attempts = Attempts(self.problem, self._engine, start, self._scaling, settings, time_limit)
        multipliers = multipliers or (self._last if warm else None)
        solution = attempts.solve(warm=warm, multipliers=multipliers, retry=self._retry)
        solution.seconds = time.perf_counter() - began
        add_solver_seconds(solution.seconds)
        if solution.iterations is not None:
            solution.iterations = attempts.iterations
        if solution.converged:
            solution.load()
            self._last, self._scaling = solution, attempts.scaling
        return solution

    def judge(self, values: np.ndarray, duals: np.ndarray) -> Solution:
        """Whether a point that was found otherwise is a solution with these duals. It is loaded anyway."""
        attempts = Attempts(self.problem, self._engine, self._start(), self.scaling(), self._options, None)
        solution = attempts.judged(values, duals)
        solution.load()
        return solution

    def curvatures(self, values: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """The second derivative of the Lagrangian by each column."""
        return np.asarray(self._engine.hessian(values, -self.problem.sense * duals).diagonal())

    def outputs(self) -> np.ndarray:
        """The outputs at the model's present values."""
        return self.problem.outputs(self.problem.read_values())

    def slacks(self, constraints: Sequence[Any]) -> list[float]:
        """How far each constraint now is above its lower bound; infinite if it has no row."""
        room = (
            self._engine.rows_and_jacobian(self.problem.read_values())[0] - self.problem.read_row_bounds()[0]
        )
        return [np.inf if (row := self.problem.row(c)) is None else float(room[row]) for c in constraints]

    def output_derivatives(self, parameters: Sequence[Any]) -> np.ndarray:
        """Total derivatives, outputs by parameters, along the solution of a solved square system."""
        start = self._start()
        scaling = self._scaling or self._choose_scaling(start.values)
        free, equalities = np.flatnonzero(start.free), np.flatnonzero(start.equalities)
        if len(free) != len(equalities):
            raise ValueError(f"the model has {start.degrees_of_freedom} degrees of freedom, not 0")
        moves = np.zeros((len(start.values), len(parameters)))
        for index, parameter in enumerate(parameters):
            column = self.problem.column(parameter)
            if column is not None:
                moves[column, index] = 1.0
        rows = (sparse.diags(scaling.rows) @ self.jacobian()).tocsr()[equalities]
        sizes = scaling.sizes[free]
        try:
            factors = splu((rows[:, free] @ sparse.diags(sizes)).tocsc())
        except RuntimeError as error:
            raise ConvergenceError("the equations are singular at this point") from error
        moves[free] = -sizes[:, None] * factors.solve(rows @ moves)
        return np.asarray(self.problem.output_jacobian(start.values) @ moves)

    def jacobian(self) -> sparse.csc_matrix:
        """Unscaled, at the present values: ``problem.constraints`` by ``problem.variables``."""
        return self._engine.rows_and_jacobian(self.problem.read_values())[1]

    def tangent(self) -> tuple[Point, float, np.ndarray, np.ndarray, sparse.csc_matrix]:
        """The present point and bounds; the minimised objective and its gradient; the rows and theirs."""
        start = self._start()
        objective = self._engine.objective_and_gradient(start.values)
        return start, *objective, *self._engine.rows_and_jacobian(start.values)

    def is_linear(self, free: np.ndarray) -> bool:
        """Whether the objective and every row are linear in the columns that are ``free``."""
        rows, columns = self._engine.curved_pairs()
        return not (free[rows] & free[columns]).any()

    def scaling(self, *, anew: bool = False) -> Scaling:
        """That of the last solve; before the first, or ``anew``, that which the present values give."""
        self._scaling = (None if anew else self._scaling) or self._choose_scaling(self.problem.read_values())
        return self._scaling

    def degrees_of_freedom(self) -> int:
        """Free variables less equations, as the model stands."""
        return self._start().degrees_of_freedom

    def worst_residuals(self, values: np.ndarray | None = None, count: int = 3) -> list[tuple[Any, float]]:
        """The most violated constraints with their relative errors, at a point or at the present values."""
        point = self._start() if values is None else self._start().moved(values)
        yardstick = (self._scaling or self._choose_scaling(point.values)).yardstick
        errors = Feasibility(point, *self._engine.rows_and_jacobian(point.values), yardstick).errors
        return [(self.problem.constraints[i], float(errors[i])) for i in np.argsort(-errors)[:count]]

    def _start(self) -> Point:
        values = self.problem.read_values()
        return Point(values, *self.problem.read_bounds(values), *self.problem.read_row_bounds())

    def _choose_scaling(self, values: np.ndarray) -> Scaling:
        if not self.problem.variables:
            return choose_scaling(self.problem, values, values, sparse.csc_matrix((0, 0)))
        gradient = self._engine.objective_and_gradient(values)[1]
        return choose_scaling(self.problem, values, gradient, self._engine.rows_and_jacobian(values)[1])
