"""A reduced square system, solved again and again on plain arrays."""

from __future__ import annotations

import casadi
import numpy as np

from polydesal.solver.evaluation import Evaluator
from polydesal.solver.program import Program
from polydesal.solver.reduction import Reduction

_NEWTON = {
    "tol": 1e-12,
    "constr_viol_tol": 1e-12,
    # Round-off can keep a short step from that. Two iterates in a row within this are as good.
    "acceptable_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 2,
    "max_iter": 25,
    "max_resto_iter": 0,
    "constr_mult_init_max": 0.0,
}
_LEAST_STRIDE = 1e-3


class Subsystem:
    """Points are arrays of every translated variable; a solve changes only those that it determines."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduction = reduction
        unknowns, known, count = reduction.unknowns, reduction.known, reduction.unknowns.numel()
        weights = [casadi.SX.sym("lam_f"), casadi.SX.sym("lam_g", count)]
        self._program = Program(
            {"x": unknowns, "p": known, "f": 0, "g": reduction.residuals},
            _NEWTON,
            hess_lag=casadi.Function("zero_hessian", [unknowns, known, *weights], [casadi.SX(count, count)]),
        )
        results = casadi.Function("results", [unknowns, known], [casadi.densify(reduction.results)])
        self._results = Evaluator(results)

    def solve(self, point: np.ndarray) -> np.ndarray | None:
        """The solution for the point's given values, started from its others; None if Ipopt finds none."""
        given = point[self.reduction.given]
        answer = self._program.run(x0=self.reduction.start(point).tolist(), p=given.tolist(), lbg=0, ubg=0)
        if not answer.converged or (answer.x < self.reduction.floors).any():
            return None
        solution = point.copy()
        solution[self.reduction.solved] = self._results(answer.x, given)[0]
        return solution

    def follow(self, solution: np.ndarray, target: np.ndarray) -> np.ndarray | None:
        """Go from a solution to the given values of ``target``, in as many strides as it takes."""
        given, origin = self.reduction.given, solution
        done, stride = 0.0, 1.0
        while done < 1 and stride >= _LEAST_STRIDE:
            share, trial = min(done + stride, 1.0), solution.copy()
            trial[given] = (1 - share) * origin[given] + share * target[given]
            found = self.solve(trial)
            if found is None:
                stride = (share - done) / 3
            else:
                solution, done, stride = found, share, 2 * stride
        return solution if done == 1 else None
