"""A linear program as arrays, with what follows from it without a solver."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from polydesal.solver.compiled import CompiledModel

_SWEEPS = 6
"""Of the rows, for implied bounds. Each carries a bound one row further."""


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """The least ``cost @ x + offset``, with ``matrix @ x`` and ``x`` within their bounds."""

    cost: np.ndarray
    offset: float
    matrix: sparse.csr_matrix
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    whole: np.ndarray
    """Whether each column must be a whole number."""
    sizes: np.ndarray
    """A typical size of each column."""
    cost_size: float = 1.0
    """That of one of the objective's terms."""

    @classmethod
    def tangent(cls, compiled: CompiledModel) -> LinearProgram:
        """A model's tangent at its present values, with a column for each variable, fixed or not."""
        start, objective, gradient, rows, jacobian = compiled.tangent()
        matrix = jacobian.tocsr()
        matrix.eliminate_zeros()
        constant, count = rows - matrix @ start.values, len(start.values)
        return cls(
            cost=gradient,
            offset=objective - float(gradient @ start.values),
            matrix=matrix,
            lower=start.lower,
            upper=start.upper,
            row_lower=start.row_lower - constant,
            row_upper=start.row_upper - constant,
            whole=np.zeros(count, dtype=bool),
            sizes=np.ones(count),
        )

    def at_scale_of(self, compiled: CompiledModel) -> LinearProgram:
        """The tangent of this model, with the sizes by which its solver would scale it."""
        scaling = compiled.scaling()
        return replace(self, sizes=scaling.sizes, cost_size=0.25 / scaling.objective)

    def part(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> LinearProgram:
        """Some rows and columns, while the other columns keep their ``values``."""
        held = values.copy()
        held[columns] = 0.0
        matrix = self.matrix[rows]
        taken = matrix @ held
        return replace(
            self,
            offset=self.offset + float(self.cost @ held),
            matrix=matrix[:, columns],
            row_lower=self.row_lower[rows] - taken,
            row_upper=self.row_upper[rows] - taken,
            **{name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "whole", "sizes")},
        )

    def scaled(self) -> tuple[LinearProgram, np.ndarray, float]:
        """The program in ``x / sizes``, with its factors on the rows and on the objective."""
        matrix, cost = self.matrix @ sparse.diags(self.sizes), self.cost * self.sizes
        largest = abs(matrix).max(axis=1).toarray().ravel() if matrix.nnz else np.zeros(matrix.shape[0])
        rows = 1 / np.where(largest > 0, largest, 1.0)
        objective = 1 / self.cost_size
        scaled = LinearProgram(
            cost=objective * cost,
            offset=objective * self.offset,
            matrix=(sparse.diags(rows) @ matrix).tocsr(),
            lower=self.lower / self.sizes,
            upper=self.upper / self.sizes,
            row_lower=rows * self.row_lower,
            row_upper=rows * self.row_upper,
            whole=self.whole,
            sizes=np.ones(len(cost)),
        )
        return scaled, rows, objective

    def tightened(self) -> LinearProgram:
        """The same, with the bounds that each row puts on a column once the others are at theirs."""
        entries, lower, upper = self.matrix.tocoo(), self.lower.copy(), self.upper.copy()
        rows, columns, slopes = entries.row, entries.col, entries.data
        rising = slopes > 0
        for _ in range(_SWEEPS):
            ends = slopes * lower[columns], slopes * upper[columns]
            below = self.row_lower[rows] - _others(np.maximum(*ends), rows, np.inf)
            above = self.row_upper[rows] - _others(np.minimum(*ends), rows, -np.inf)
            np.maximum.at(lower, columns, np.where(rising, below, above) / slopes)
            np.minimum.at(upper, columns, np.where(rising, above, below) / slopes)
        margin = 1e-7 * self.sizes
        return replace(
            self, lower=np.maximum(lower - margin, self.lower), upper=np.minimum(upper + margin, self.upper)
        )

    def is_contradictory(self) -> bool:
        """Whether the bounds of a column cross, by more than a solver would overlook."""
        return bool((self.lower - self.upper > 1e-6 * self.sizes).any())

    def priced(self, duals: np.ndarray) -> tuple[float, np.ndarray]:
        """A constant and a cost for each column, whose sum is never above the objective where the rows hold.

        That is so for any ``duals``, however poorly they were solved for.
        """
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(side)
        duals = np.where(usable, duals, 0.0)
        return self.offset + float(duals[usable] @ side[usable]), self.cost - self.matrix.T @ duals


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solver found and proved. It is true if a point was found."""

    values: np.ndarray | None
    bound: float
    """No point has a lower objective. It is infinite if there is none, or none below the cutoff."""
    duals: np.ndarray | None = None
    """The change of the objective with each row's bound, if no column was whole."""
    work: float = 0.0
    """The effort in nominal seconds. It is reckoned from iterations, and so is the same on any machine."""
    finished: bool = True
    """Whether the solver ended by itself, and not on a limit."""

    def __bool__(self) -> bool:
        return self.values is not None


def _others(terms: np.ndarray, rows: np.ndarray, endless: float) -> np.ndarray:
    """For each term, the sum of the others in its row."""
    infinite = np.isinf(terms)
    finite = np.where(infinite, 0.0, terms)
    sums, counts = np.bincount(rows, finite)[rows], np.bincount(rows, infinite)[rows]
    return np.where(counts > infinite, endless, sums - finite)
