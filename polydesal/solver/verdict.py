"""Whether a point is a solution, judged at the point's own scale and not at the solver's.

A solver sees a problem that was scaled at its start. Far from there the scaled residuals and slopes can
be tiny while the true ones are not, so no solver's claim of success is taken on trust.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, null_space
from scipy.sparse.linalg import lsmr

_FEASIBLE, _OPTIMAL = 1e-7, 1e-6
_ROUND_OFF = 1e-13
"""Relative error of a variable that no solver can remove."""
_RESOLVED = 1e-2
"""A row that holds this well has terms that are small but real, and not what is left of a zero."""
_ACTIVE = 1e-5
"""Relative distance within which a point counts as sitting on a bound."""
_DOWNHILL = 1e-6
"""Negative curvature, over the largest, from which a stationary point is suspected to be a saddle."""


def tolerances(options: Mapping[str, Any], *, outside: bool = False) -> tuple[float, float]:
    """The relative errors of feasibility and of optimality that pass, under a caller's Ipopt options.

    A caller who loosens Ipopt's tolerances loosens these. An ``outside`` solver may keep to its own.
    """
    slack = 10.0 if outside else 1.0
    return (
        max(slack * _FEASIBLE, 10 * float(options.get("constr_viol_tol", 0.0))),
        max(slack * _OPTIMAL, 100 * float(options.get("tol", 0.0))),
    )


@dataclass(frozen=True, eq=False)
class Point:
    """Values of the variables, with their bounds and those of the rows, all unscaled."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray

    @property
    def free(self) -> np.ndarray:
        return self.lower != self.upper

    @property
    def equalities(self) -> np.ndarray:
        return self.row_lower == self.row_upper

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.free.sum() - self.equalities.sum())

    def moved(self, values: np.ndarray) -> Self:
        """The same bounds, at other values that are brought within them."""
        within = np.minimum(np.maximum(values, self.lower), self.upper)
        return type(self)(within, self.lower, self.upper, self.row_lower, self.row_upper)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What stands in for the size of a variable, or of the objective, that vanishes at the solution."""

    floors: np.ndarray
    """Each variable's size at the start, but at most 1, so that a wild start excuses nothing."""
    stated: np.ndarray
    """The typical size that the model's author gave each variable; zero where there is none."""
    stated_objective: float = 0.0

    def sizes(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(values), np.maximum(self.floors, self.stated))


class Feasibility:
    """Each row's violation, over the largest term that the row has at the point.

    A row whose terms all vanish is measured by the floors of its variables, and by at most 1 in its own unit.
    """

    def __init__(self, point: Point, rows: np.ndarray, jacobian: sparse.csc_matrix, yard: Yardstick) -> None:
        self.point, self.rows, self.jacobian, self.yardstick = point, rows, jacobian, yard
        slopes = np.abs(jacobian.data)
        slopes[~np.isfinite(slopes)] = 0.0
        self._slopes, self._columns = (
            slopes,
            np.repeat(np.arange(jacobian.shape[1]), np.diff(jacobian.indptr)),
        )
        own = self._largest(np.maximum(np.abs(point.values), yard.stated))
        own = np.maximum(own, np.where(np.isfinite(rows), np.abs(rows), 0.0))
        floor = np.minimum(self._largest(yard.floors), 1.0)
        with np.errstate(invalid="ignore"):
            excess = np.maximum(np.maximum(point.row_lower - rows, rows - point.row_upper), 0.0)
        excess[np.isinf(point.row_lower) & np.isinf(point.row_upper)] = 0.0
        resolved = (excess > _FEASIBLE * own) & (excess < _RESOLVED * own) & (own > _FEASIBLE / 10 * floor)
        self.sizes = np.where(resolved, own, np.maximum(own, floor))
        self.sizes[self.sizes == 0] = 1.0
        self.errors = np.where(np.isfinite(excess), excess / self.sizes, np.inf)
        self.error = float(self.errors.max(initial=0.0)) if np.isfinite(point.values).all() else np.inf

    def variable_sizes(self, tolerance: float) -> np.ndarray:
        """The sizes by which to scale the variables here. None may outweigh a row that fails."""
        sizes, rows = self.yardstick.sizes(self.point.values), self.jacobian.indices
        entries = np.flatnonzero((self.errors[rows] > tolerance) & (self._slopes > 0))
        np.minimum.at(sizes, self._columns[entries], self.sizes[rows[entries]] / self._slopes[entries])
        return sizes

    def _largest(self, sizes: np.ndarray) -> np.ndarray:
        """The largest term of each row, were the variables of these sizes."""
        largest = np.zeros(len(self.rows))
        np.maximum.at(largest, self.jacobian.indices, self._slopes * sizes[self._columns])
        return largest

    def active(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that hold with equality, and the free variables that are clear of their bounds."""
        point = self.point
        slack = np.minimum(self.rows - point.row_lower, point.row_upper - self.rows)
        room = np.minimum(point.values - point.lower, point.upper - point.values)
        clear = room > _ACTIVE * self.yardstick.sizes(point.values)
        return np.flatnonzero(slack < _ACTIVE * self.sizes), np.flatnonzero(clear)

    def scaled_jacobian(self, rows: np.ndarray, columns: np.ndarray) -> sparse.csr_matrix:
        sizes = self.yardstick.sizes(self.point.values)[columns]
        part = self.jacobian.tocsr()[rows][:, columns]
        return sparse.diags(1 / self.sizes[rows]) @ part @ sparse.diags(sizes)

    def multipliers(self, gradient: np.ndarray) -> np.ndarray:
        """The multipliers that best balance the gradient, for a solver that reports none."""
        rows, columns = self.active()
        found = np.zeros(len(self.rows))
        if rows.size and columns.size:
            pull = (gradient * self.yardstick.sizes(self.point.values))[columns]
            matrix = self.scaled_jacobian(rows, columns).T
            fit = lsmr(matrix, -pull, atol=1e-14, btol=1e-14, conlim=0, maxiter=20 * rows.size)[0]
            found[rows] = fit / self.sizes[rows]
        return found


class Optimality:
    """What a move of any variable by its own size, or a move to any bound, would still gain to first order.

    ``error`` is that gain over the objective's terms at the point. Where those vanish, as at a free minimum,
    it is over the objective's curvature or its terms at the start (``start_size``), and at most 1 in its
    own unit. The objective is minimised, and the Lagrangian is ``objective + multipliers @ rows``.
    """

    def __init__(
        self,
        feasibility: Feasibility,
        gradient: np.ndarray,
        multipliers: np.ndarray,
        hessian: sparse.csc_matrix,
        start_size: float = 0.0,
    ) -> None:
        point, yard, jacobian = feasibility.point, feasibility.yardstick, feasibility.jacobian
        self._feasibility, self._hessian = feasibility, hessian
        values, sizes = point.values, yard.sizes(point.values)
        with np.errstate(all="ignore"):
            slope = np.where(point.free, gradient + jacobian.T @ multipliers, 0.0)
            bend = abs(hessian)
            bend.data[~np.isfinite(bend.data)] = 0.0
            noise = _ROUND_OFF * (
                bend @ np.abs(values) + np.abs(gradient) + abs(jacobian).T @ abs(multipliers)
            )
            pull = np.maximum(np.abs(slope) - noise, 0.0)
            room = np.where(slope > 0, values - point.lower, point.upper - values)
            # A variable that is still at a tiny start must not hide its slope behind its size.
            newton = np.nan_to_num(pull / bend.diagonal(), nan=0.0)
            self.reach = np.maximum(sizes, np.minimum(np.minimum(newton, room), 1.0))
            """How far each variable is supposed to move."""
            by_variable = np.where(room > 0, pull * np.minimum(self.reach, room), 0.0)
            slack = np.where(
                multipliers > 0, point.row_upper - feasibility.rows, feasibility.rows - point.row_lower
            )
            by_row = np.abs(multipliers) * np.nan_to_num(np.clip(slack, 0.0, feasibility.sizes))
        self.gains = np.nan_to_num(by_variable, nan=np.inf)
        gains = np.concatenate([self.gains, np.where(point.equalities, 0.0, by_row)])

        terms = np.nan_to_num(np.abs(gradient * values)[point.free], posinf=0.0)
        curvature = float((bend @ (sizes * point.free) * sizes * point.free).max(initial=0.0))
        floor = max(min(max(curvature, start_size) or 1.0, 1.0), yard.stated_objective)
        self.size = max(float(terms[terms > 0].mean()) if terms.any() else 0.0, floor)
        """By which the objective should be scaled here."""
        self.error = float(min(gains.max(initial=0.0) / floor, gains.sum() / max(terms.sum(), floor)))

    def downhill(self) -> np.ndarray | None:
        """A move along the active constraints on which the objective curves down; None at a minimum."""
        feasibility = self._feasibility
        rows, columns = feasibility.active()
        sizes = feasibility.yardstick.sizes(feasibility.point.values)[columns]
        hessian = self._hessian[columns][:, columns].toarray() * np.outer(sizes, sizes)
        normals = feasibility.scaled_jacobian(rows, columns).toarray()
        if not (hessian.any() and np.isfinite(hessian).all() and np.isfinite(normals).all()):
            return None
        basis = null_space(normals) if rows.size else np.eye(columns.size)
        if not basis.size:
            return None
        curvatures, directions = eigh(basis.T @ hessian @ basis)
        if curvatures[0] > -_DOWNHILL * max(np.abs(hessian).max(), self.size):
            return None
        move = np.zeros(len(feasibility.point.values))
        move[columns] = basis @ directions[:, 0] * sizes
        return move
