"""CasADi functions on NumPy arrays, without the cost of converting each argument and result."""

from __future__ import annotations

from collections.abc import Callable

import casadi
import numpy as np
from scipy import sparse


class Evaluator:
    """Calls a function with dense arguments, and gives the nonzeros of each result."""

    def __init__(self, function: casadi.Function) -> None:
        self._function = function
        self._sizes = [function.nnz_out(i) for i in range(function.n_out())]
        self._buffer, self._run = function.buffer()
        self._patterns: dict[int, tuple[np.ndarray, np.ndarray, tuple[int, int]]] = {}

    def __call__(self, *arguments: np.ndarray | float) -> list[np.ndarray]:
        given = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        results = [np.zeros(size) for size in self._sizes]
        for connect, arrays in ((self._buffer.set_arg, given), (self._buffer.set_res, results)):
            for position, array in enumerate(arrays):
                if array.size:
                    connect(position, array.data)
        self._run()
        return results

    def matrix(self, position: int, nonzeros: np.ndarray) -> sparse.csc_matrix:
        """The result at this position as a sparse matrix."""
        if position not in self._patterns:
            pattern = self._function.sparsity_out(position)
            rows, starts = (np.array(part, dtype=np.int32) for part in (pattern.row(), pattern.colind()))
            self._patterns[position] = rows, starts, pattern.shape
        rows, starts, shape = self._patterns[position]
        return sparse.csc_matrix((nonzeros, rows.copy(), starts.copy()), shape=shape)


class Derivatives:
    """An NLP's first and second derivatives, from a source of the functions that CasADi gives to Ipopt."""

    def __init__(self, function_named: Callable[[str], casadi.Function]) -> None:
        self._function_named = function_named
        self._evaluators: dict[str, Evaluator] = {}

    def objective_and_gradient(self, x: np.ndarray, p: np.ndarray) -> tuple[float, np.ndarray]:
        objective, gradient = self._evaluator("nlp_grad_f")(x, p)
        return float(objective.sum()), gradient

    def rows_and_jacobian(self, x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, sparse.csc_matrix]:
        evaluator = self._evaluator("nlp_jac_g")
        rows, slopes = evaluator(x, p)
        return rows, evaluator.matrix(1, slopes)

    def hessian(self, x: np.ndarray, p: np.ndarray, multipliers: np.ndarray) -> sparse.csc_matrix:
        """The whole symmetric Hessian of ``objective + multipliers @ rows``."""
        evaluator = self._evaluator("nlp_hess_l")
        upper = evaluator.matrix(0, evaluator(x, p, 1.0, multipliers)[0])
        return (upper + sparse.triu(upper, 1).T).tocsc()

    def _evaluator(self, name: str) -> Evaluator:
        if name not in self._evaluators:
            self._evaluators[name] = Evaluator(self._function_named(name))
        return self._evaluators[name]
