"""The embedded Ipopt on a problem that is already written in CasADi and scaled."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from polydesal.solver.clock import add_solver_seconds
from polydesal.solver.embedded import CASADI_SETTINGS, STATUS, interruptible, load_ipopt, quiet
from polydesal.solver.evaluation import Derivatives
from polydesal.solver.solution import Status
from polydesal.solver.verdict import Feasibility, Optimality, Point, Yardstick, tolerances

# The problems come scaled. MUMPS's own scaling, kept from the first iterate, makes it misjudge the inertia.
_DEFAULTS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 200,
}
_FINER, _FINER_ITERATIONS = 1e-4, 200
"""The factor on the tolerance, and the iterations, of a second run after an answer that did not hold."""


@dataclass(frozen=True, eq=False)
class Answer:
    """The last point of a run, with its multipliers. Check ``converged``."""

    converged: bool
    message: str
    iterations: int
    objective: float
    x: np.ndarray
    lam_x: np.ndarray
    lam_g: np.ndarray


class Program:
    """``nlp`` has CasADi's keys x, p, f and g. ``functions`` replace the derivatives that it would make.

    Its author has scaled it, so 1 is the stated size of each variable and of the objective. An answer
    that does not hold at its own scale is carried further with finer tolerances, and judged again.
    """

    def __init__(self, nlp: Mapping[str, Any], options: Mapping[str, Any], **functions: Any) -> None:
        load_ipopt()
        self._nlp, self._options, self._functions = dict(nlp), _DEFAULTS | dict(options), functions
        self._solver = self._make_solver({})
        self._derivatives = Derivatives(self._solver.get_function)
        self._has_objective = not isinstance(nlp["f"], int | float)
        self._tolerances = tolerances(self._options)
        ones = np.ones(self._solver.numel_in(0))
        self._yardstick = Yardstick(ones, ones, 1.0)

    def run(self, **arguments: Any) -> Answer:
        """Solve for CasADi's arguments: ``x0``, ``p``, the bounds, and any multipliers to start from."""
        began = time.perf_counter()
        answer = self._run(self._solver, arguments)
        if answer.converged and not self._holds(answer, arguments):
            answer = self._run(self._finer, arguments | {"x0": answer.x})
            holds = self._holds(answer, arguments)
            message = answer.message if holds else "the solver stopped short of a solution"
            answer = replace(answer, converged=holds, message=message)
        add_solver_seconds(time.perf_counter() - began)
        return answer

    def _make_solver(self, options: Mapping[str, Any]) -> casadi.Function:
        settings = {"ipopt": self._options | dict(options), **CASADI_SETTINGS, **self._functions}
        return casadi.nlpsol("ipopt", "ipopt", self._nlp, settings)

    @cached_property
    def _finer(self) -> casadi.Function:
        """A square system takes every iteration that it may: each is a cheap Newton step."""
        tolerance = _FINER * self._options.get("tol", 1e-8) if self._has_objective else 1e-300
        return self._make_solver({"tol": tolerance, "acceptable_iter": 0, "max_iter": _FINER_ITERATIONS})

    def _run(self, solver: casadi.Function, arguments: Mapping[str, Any]) -> Answer:
        with interruptible(), quiet():
            found = solver(**arguments)
        statistics = solver.stats()
        message = statistics["return_status"]
        return Answer(
            STATUS.get(message) is Status.SOLVED,
            message.replace("_", " ").lower(),
            statistics["iter_count"],
            float(found["f"]),
            *(np.array(found[name].nonzeros()) for name in ("x", "lam_x", "lam_g")),
        )

    def _holds(self, answer: Answer, arguments: Mapping[str, Any]) -> bool:
        x, p, derivatives = answer.x, np.asarray(arguments.get("p", ()), dtype=float), self._derivatives
        bounds = (
            np.full(len(like), arguments.get(f"{side}b{name}", unbounded), dtype=float)
            for name, like in (("x", x), ("g", answer.lam_g))
            for side, unbounded in (("l", -np.inf), ("u", np.inf))
        )
        found = Feasibility(Point(x, *bounds), *derivatives.rows_and_jacobian(x, p), self._yardstick)
        if not (found.error <= self._tolerances[0] and self._has_objective):
            return found.error <= self._tolerances[0]
        gradient, hessian = (
            derivatives.objective_and_gradient(x, p)[1],
            derivatives.hessian(x, p, answer.lam_g),
        )
        return Optimality(found, gradient, answer.lam_g, hessian).error <= self._tolerances[1]
