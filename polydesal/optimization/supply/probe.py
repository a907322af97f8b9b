"""What the relaxation answers for a box of sizes, and how a long one is solved."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from polydesal.optimization.supply.relaxation import Cut
from polydesal.solver.interior import solve_interior
from polydesal.solver.linear import LinearProgram, Outcome
from polydesal.solver.milp import solve_linear


@dataclass(frozen=True, eq=False)
class Probe:
    """The relaxation's answer for a box."""

    bound: float
    """No plant in the box costs less. It is infinite if there is none, or none below the cutoff."""
    values: np.ndarray | None = None
    """Of the flowsheet's variables, if a point was found."""
    sizes: dict[str, float] = field(default_factory=dict)
    flattery: dict[str, float] = field(default_factory=dict)
    """What each curved price is short of the true one, in the objective."""
    cut: Cut | None = None
    finished: bool = True
    work: float = 0.0


def solve_long(program: LinearProgram, gap: float, *, trial: bool) -> Outcome:
    """Where the interior-point method fails, the simplex method says whether there is any point."""
    inner = solve_interior(program, gap)
    if inner or trial:
        return inner
    outcome = solve_linear(program, {"simplex_iteration_limit": len(program.row_lower) // 2})
    return replace(outcome, work=inner.work + 10 * outcome.work)
