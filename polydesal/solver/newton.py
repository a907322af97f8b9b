"""Newton's method for a square system that is solved many times, each time from a point nearby."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from polydesal.solver.evaluation import Evaluator

_SOLVED, _ROUND_OFF = 1e-11, 1e-9
"""Scaled residuals: the aim, and what passes where Newton's method gains no more."""
_MOST_ITERATIONS = 25
_FAST = 0.1
"""An old factorisation serves while each iteration shrinks the move to this share."""
_DAMPINGS = (1.0, 0.5, 0.25, 0.1)


class Newton:
    """Makes ``rows`` equal their ``targets`` by the columns whose bounds differ. ``slopes`` is the Jacobian.

    It keeps its last factorisation, and uses that for as long as it serves.
    """

    def __init__(
        self, rows: Evaluator, slopes: Evaluator, targets: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        self._rows, self._slopes, self._targets = rows, slopes, targets
        self.lower, self.upper, self.free = lower, upper, np.flatnonzero(lower != upper)
        self.rescale(np.ones(len(self.free)), np.ones(len(targets)))

    def rescale(self, sizes: np.ndarray, row_factors: np.ndarray) -> None:
        """Measure the free columns in these sizes, and multiply the rows by these factors."""
        self.sizes, self._row_factors = sizes, row_factors
        self.factors: Any = None
        self.factorised_at: np.ndarray | None = None

    def jacobian(self, point: np.ndarray) -> sparse.csc_matrix:
        return self._slopes.matrix(0, self._slopes(point)[0])

    def errors(self, point: np.ndarray) -> np.ndarray:
        return (self._rows(point)[0] - self._targets) * self._row_factors

    def factorise(self, point: np.ndarray, jacobian: sparse.csc_matrix | None = None) -> bool:
        """Factorise the Jacobian at a point, and say whether it is regular."""
        matrix = (self.jacobian(point) if jacobian is None else jacobian)[:, self.free]
        matrix.data *= self._row_factors[matrix.indices] * np.repeat(self.sizes, np.diff(matrix.indptr))
        try:
            self.factors, self.factorised_at = splu(matrix, relax=1, panel_size=1), point
        except (RuntimeError, ValueError):
            return False
        return True

    def move(self, errors: np.ndarray) -> np.ndarray:
        return np.asarray(-self.factors.solve(errors))

    def moved(self, point: np.ndarray, move: np.ndarray) -> np.ndarray:
        """No variable goes more than nine tenths of the way to a bound."""
        moved, free = point.copy(), self.free
        room = 0.9 * (self.lower[free] - point[free]), 0.9 * (self.upper[free] - point[free])
        moved[free] += np.clip(self.sizes * move, *room)
        return moved

    def newton(self, point: np.ndarray) -> np.ndarray | None:
        """The solution, or None. A move is damped until the next would be shorter, at any scale of rows."""
        errors, fresh = self.errors(point), False
        for _ in range(_MOST_ITERATIONS):
            worst = np.abs(errors).max(initial=0.0)
            if not _SOLVED < worst < np.inf:
                return point if worst <= _SOLVED else None
            if (fresh := fresh or self.factors is None) and not self.factorise(point):
                return None
            move = self.move(errors)
            for damping in _DAMPINGS if fresh else _DAMPINGS[:1]:
                trial = self.moved(point, damping * move)
                left = self.errors(trial)
                with np.errstate(all="ignore"):
                    shrink = np.linalg.norm(self.move(left)) / np.linalg.norm(move)
                if shrink < (1 - damping / 4 if fresh else 0.5):
                    point, errors = trial, left
                    break
            else:
                if fresh:
                    return point if worst <= _ROUND_OFF else None
            fresh = not shrink < _FAST
        return None
