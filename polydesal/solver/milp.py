"""A compiled model that is linear in its free variables, solved by HiGHS with some of them whole."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from polydesal.errors import SolverUnavailableError
from polydesal.solver.clock import add_solver_seconds
from polydesal.solver.compiled import CompiledModel


@dataclass(frozen=True)
class Outcome:
    """What HiGHS found and proved. It is true if a point was found."""

    found: bool
    bound: float
    """No point has a lower objective. It is infinite if there is none, or none below ``objective_bound``."""
    iterations: int
    """Those of the simplex method, as a measure of the work that does not depend on the machine."""

    def __bool__(self) -> bool:
        return self.found


def solve_milp(compiled: CompiledModel, whole: Iterable[Any], options: Mapping[str, Any]) -> Outcome:
    """Minimise the model's tangent at its present values, and load the best point if one was found."""
    began = time.perf_counter()
    start, objective, gradient, rows, jacobian = compiled.tangent()
    free = np.flatnonzero(start.free)
    matrix, point = jacobian[:, free].tocsc(), start.values[free]
    matrix.eliminate_zeros()
    constant = rows - matrix @ point
    is_whole = np.zeros(len(start.values), dtype=np.int32)
    is_whole[[column for v in whole if (column := compiled.problem.column(v)) is not None]] = 1

    highs = highspy.Highs()
    for name, setting in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, setting)
    highs.passModel(
        *(
            len(free),
            len(rows),
            matrix.nnz,
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
        ),
        *(objective - gradient[free] @ point, gradient[free], start.lower[free], start.upper[free]),
        *(start.row_lower - constant, start.row_upper - constant),
        *(matrix.indptr, matrix.indices, matrix.data, is_whole[free]),
    )
    _run(highs)
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    if found:
        values = start.lower.copy()
        values[free] = np.clip(highs.getSolution().col_value, start.lower[free], start.upper[free])
        compiled.problem.write_values(np.where(is_whole, np.rint(values), values))
    add_solver_seconds(time.perf_counter() - began)
    status, known, info = highs.getModelStatus(), highspy.HighsModelStatus, highs.getInfo()
    if status in (known.kInfeasible, known.kObjectiveBound):
        bound = np.inf
    elif is_whole[free].any():
        bound = info.mip_dual_bound if info.valid else -np.inf
    else:
        bound = info.objective_function_value if status == known.kOptimal else -np.inf
    return Outcome(bool(found), bound, max(info.simplex_iteration_count, 0))


def _run(highs: highspy.Highs) -> None:
    """Run HiGHS in a thread of its own.

    HiGHS fixes its number of workers for each calling thread at the first run, and refuses any other number
    afterwards. This way the program around polydesal may use HiGHS before and after, with its own number.
    """
    statuses = []

    def work() -> None:
        statuses.append(highs.run())
        highspy.Highs.resetGlobalScheduler(False)

    thread = threading.Thread(target=work, name="polydesal-highs")
    thread.start()
    thread.join()
    if (
        statuses in ([], [highspy.HighsStatus.kError])
        and highs.getModelStatus() == highspy.HighsModelStatus.kNotset
    ):
        raise SolverUnavailableError("HiGHS could not be run, which says nothing about the plant")
