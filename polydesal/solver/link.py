"""One step as a function of its given values alone, with exact first and second derivatives.

The step is reduced to its few true unknowns. Those are solved for at every evaluation, so that an optimiser
sees only what is chosen and what is carried on, and every point that it tries is a solution of the plant.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from polydesal.solver.evaluation import Evaluator
from polydesal.solver.newton import Newton
from polydesal.solver.reduction import Hints, Reduction, columns_of
from polydesal.solver.steps import StepSystem


class Link:
    """The ``terms`` of a step: its outputs numbered ``results``, and then ``rooms @ outputs``.

    An optimiser keeps the rooms at ``least`` or more, and moves the given values from ``first_moved`` on.
    """

    def __init__(
        self,
        system: StepSystem,
        results: Sequence[int],
        rooms: sparse.csr_matrix,
        least: np.ndarray,
        first_moved: int,
    ) -> None:
        problem, self.system, self.results, self.least = system.problem, system, len(results), least
        terms = casadi.vertcat(
            problem.y[list(results), 0], casadi.mtimes(casadi.DM(rooms.tocsc()), problem.y)
        )
        wanted = columns_of(problem, terms)
        self.reduction = reduction = Reduction(
            problem, system.reference, system.given.tolist(), wanted, Hints()
        )
        self.terms, self.unknowns = reduction.express(terms), len(reduction.columns)
        self.x = casadi.vertcat(reduction.unknowns, reduction.known)
        self.moved = np.arange(first_moved, len(system.given))
        """The positions of the given values that the derivatives are by."""
        self.bounds = [edge[reduction.columns] / reduction.sizes for edge in (system.lower, system.upper)]
        """Of the unknowns."""
        self._varied = self.x[[*range(self.unknowns), *(self.unknowns + self.moved).tolist()], 0]
        self.rows, self.values, self._solved = (
            self._function(casadi.densify(each))
            for each in (reduction.residuals, self.terms, reduction.results)
        )

    def reduced(self, point: np.ndarray) -> np.ndarray:
        """The values of ``x`` at a point of the step."""
        return np.concatenate([self.reduction.start(point), point[self.system.given]])

    def expanded(self, reduced: np.ndarray, near: np.ndarray) -> np.ndarray:
        """The point that they stand for. Columns that no term depends on are left as they are ``near``."""
        point = near.copy()
        point[self.system.given], point[self.reduction.solved] = (
            reduced[self.unknowns :],
            self._solved(reduced)[0],
        )
        return point

    @cached_property
    def row_slopes(self) -> Evaluator:
        """The Jacobian of the residuals, by the unknowns and then the moved values."""
        return self._function(casadi.jacobian(self.reduction.residuals, self._varied))

    @cached_property
    def term_slopes(self) -> Evaluator:
        """That of the terms."""
        return self._function(casadi.jacobian(self.terms, self._varied))

    @cached_property
    def curvature(self) -> Evaluator:
        """The Hessian of the residuals and the terms, each times a weight."""
        rows = casadi.vertcat(self.reduction.residuals, self.terms)
        weights = casadi.SX.sym("weight", rows.numel())
        return self._function(casadi.hessian(casadi.dot(weights, rows), self._varied)[0], weights)

    @cached_property
    def pattern(self) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of a term and a moved value on which it can depend, directly or through the unknowns."""
        point, count = self.reduced(self.system.reference), self.unknowns
        rows, terms = (
            f.matrix(0, np.ones(len(f(point)[0]))).tocsr() for f in (self.row_slopes, self.term_slopes)
        )
        needs = rows[maximum_bipartite_matching(rows[:, :count].tocsr(), perm_type="row")]
        feeds = sparse.vstack([needs, sparse.csr_matrix((len(self.moved), rows.shape[1]))]).T.tocsr()
        reached = np.zeros((rows.shape[1], len(self.moved)))
        for column in range(len(self.moved)):
            reached[breadth_first_order(feeds, count + column, return_predecessors=False), column] = 1
        found = np.nonzero(terms @ reached)
        return found[0], found[1]

    def _function(self, result: casadi.SX, *more: casadi.SX) -> Evaluator:
        return Evaluator(casadi.Function("step", [self.x, *more], [result]))


class Follower:
    """One copy of a link. It remembers its last solution and slopes, from which it predicts the next."""

    def __init__(self, link: Link) -> None:
        self._link, held = link, np.zeros(len(link.system.given))
        bounds = (np.concatenate([edge, held]) for edge in link.bounds)
        self._newton = Newton(link.rows, link.row_slopes, np.zeros(link.unknowns), *bounds)

    def start(self, point: np.ndarray) -> None:
        """Begin from a solved point of the step."""
        self._anchor = self._last = self._link.reduced(point)
        self._tangent: np.ndarray | None = None
        self._factors: Any = None

    def solved(self, given: np.ndarray) -> np.ndarray | None:
        """The link's ``x`` for these given values; None if no solution is found."""
        link, newton, count = self._link, self._newton, self._link.unknowns
        if np.array_equal(given, self._last[count:]):
            return self._last
        plain = np.concatenate([self._anchor[:count], given])
        guesses = [plain]
        if self._tangent is not None:
            guesses.insert(
                0, newton.moved(plain, self._tangent[:count] @ (plain - self._anchor)[count + link.moved])
            )
        for guess in guesses:
            newton.factors = self._factors
            if (found := newton.newton(guess)) is not None:
                self._last = (
                    found
                    if newton.factors is None
                    else newton.moved(found, newton.move(newton.errors(found)))
                )
                return self._last
        return None

    def terms(self, given: np.ndarray) -> np.ndarray:
        """Undefined where the step has no solution, which makes an optimiser step back."""
        point = self.solved(given)
        return np.full(self._link.terms.numel(), np.nan) if point is None else self._link.values(point)[0]

    def slopes(self, given: np.ndarray) -> np.ndarray:
        """The derivatives of the terms, at the places of the link's ``pattern``."""
        if (tangent := self._differentiated(given)) is None:
            return np.full(len(self._link.pattern[0]), np.nan)
        return np.asarray((self._by_terms @ tangent)[self._link.pattern])

    def curvature(self, given: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The Hessian of the weighted terms by the moved values, through the residuals' multipliers."""
        link = self._link
        if (tangent := self._differentiated(given)) is None:
            return np.full((len(link.moved),) * 2, np.nan)
        multipliers = -self._factors.solve((self._by_terms.T @ weights)[: link.unknowns], trans="T")
        bends = link.curvature.matrix(
            0, link.curvature(self._anchor, np.concatenate([multipliers, weights]))[0]
        )
        return np.asarray(tangent.T @ (bends @ tangent))

    def _differentiated(self, given: np.ndarray) -> np.ndarray | None:
        """The derivatives of the unknowns and the moved values, by the moved values."""
        link, point = self._link, self.solved(given)
        if point is None:
            return None
        if point is not self._anchor or self._tangent is None:
            slopes = self._newton.jacobian(point)
            if not self._newton.factorise(point, slopes):
                return None
            self._anchor, self._factors = point, self._newton.factors
            through = self._newton.move(slopes[:, link.unknowns :].toarray())
            self._tangent = np.vstack([through, np.eye(len(link.moved))])
            self._by_terms = link.term_slopes.matrix(0, link.term_slopes(point)[0])
        return self._tangent
