"""A long model that is linear, or nearly so, as a few convex programs: much quicker than by Ipopt."""

from __future__ import annotations

import logging
import math
import time
from dataclasses import replace

import numpy as np

from polydesal.solver.compiled import CompiledModel
from polydesal.solver.interior import solve_interior
from polydesal.solver.linear import LinearProgram
from polydesal.solver.solution import Solution

log = logging.getLogger(__name__)

_GAP = 1e-10
_MOST_TANGENTS = 6


def solve_by_tangents(compiled: CompiledModel, seconds: float | None = None) -> tuple[Solution | None, float]:
    """The loaded solution, or None with the model at some other point; and the work in nominal seconds.

    Each program is the tangent at the last one's answer, bent by the positive second derivatives of single
    variables. An answer counts only if it passes the test that Ipopt's answers must.
    """
    deadline, curvatures, work = time.perf_counter() + (math.inf if seconds is None else seconds), None, 0.0
    compiled.scaling(anew=True)
    for _ in range(_MOST_TANGENTS):
        program = LinearProgram.tangent(compiled).at_scale_of(compiled)
        if curvatures is not None:
            program = replace(program, cost=program.cost - curvatures * compiled.problem.read_values())
        outcome = solve_interior(program, _GAP, curvatures)
        work += outcome.work
        if outcome.values is None or outcome.duals is None:
            break
        solution = compiled.judge(outcome.values, outcome.duals)
        log.debug("A tangent: %s", solution.message)
        if solution.converged:
            return solution, work
        if time.perf_counter() > deadline:
            break
        curvatures = np.maximum(compiled.curvatures(outcome.values, outcome.duals), 0)
    return None, work
