"""Runs a model on an Ipopt executable or another Pyomo solver, with the embedded route's scaling."""

from __future__ import annotations

import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.contrib.solver.solvers.asl_sol_reader import parse_asl_sol_file
from pyomo.core import Suffix
from pyomo.core.base.block import BlockData
from pyomo.opt import SolverFactory, TerminationCondition, check_optimal_termination

from polydesal.errors import SolverUnavailableError
from polydesal.solver.scaling import Scaling
from polydesal.solver.selection import Outside
from polydesal.solver.solution import Solution, Status
from polydesal.solver.translation import Translation, hidden_suffixes, write_nl

# Hundreds digit of the AMPL result code. Ipopt gives 4xx for its time limits too.
_AMPL_STATUS = {0: Status.SOLVED, 2: Status.INFEASIBLE, 3: Status.UNBOUNDED, 4: Status.ITERATION_LIMIT}
_PYOMO_STATUS = {
    TerminationCondition.infeasible: Status.INFEASIBLE,
    TerminationCondition.unbounded: Status.UNBOUNDED,
    TerminationCondition.maxIterations: Status.ITERATION_LIMIT,
    TerminationCondition.maxTimeLimit: Status.TIME_LIMIT,
}
# Builds of Ipopt differ in their linear solvers, and no multipliers are handed to an outside one.
_EMBEDDED_ONLY = ("mumps_", "linear_solver", "warm_start_", "bound_mult_init_method")
_SINCE_IPOPT_3_14 = (
    *("max_wall_time", "timing_statistics", "grad_f_constant", "gradient_approximation"),
    *("print_advanced_options", "print_options_mode", "hsllib", "pardisolib", "pardisomkl_", "spral_"),
)
"""Options that Ipopt 3.13, the build of ``idaes get-extensions``, would stop at."""
_OPTIONS_FILE = "ipopt.opt"


def run_outside(
    solver: Outside, problem: Translation, start: np.ndarray, scaling: Scaling, options: Mapping[str, Any]
) -> Solution:
    """Solve the block from these values. The reduced costs and the objective are the caller's to fill."""
    factors, present = _factors(problem, scaling), [variable.value for variable in problem.variables]
    zeros = np.zeros(len(problem.constraints)), np.zeros(len(problem.variables))
    solution = Solution(problem, Status.FAILED, "", start.copy(), *zeros)
    try:
        problem.write_values(start)
        with hidden_suffixes(problem.block), _attached(problem.block, "scaling_factor", factors):
            if solver.executable is None:
                _run_pyomo_solver(solver, options, solution)
            else:
                _run_executable(solver.executable, _portable(solver, options), scaling, solution)
    finally:
        for variable, number in zip(problem.variables, present, strict=True):
            variable.set_value(number, skip_validation=True)
    return solution


def _portable(solver: Outside, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that every build of Ipopt knows; none for a solver of another kind."""
    if not solver.takes_ipopt_options:
        return {}
    left_out = (*_EMBEDDED_ONLY, *_SINCE_IPOPT_3_14)
    kept = {key: value for key, value in options.items() if not key.startswith(left_out)}
    return kept | ({"max_cpu_time": options["max_wall_time"]} if "max_wall_time" in options else {})


def _run_executable(
    executable: str, options: Mapping[str, Any], scaling: Scaling, solution: Solution
) -> None:
    """The options go in a file, since Ipopt takes only some of them on its command line."""
    problem = solution.problem
    with tempfile.TemporaryDirectory(prefix="polydesal-") as folder:
        path = Path(folder) / "model.nl"
        info = write_nl(problem.block, path, scaled=True)
        broken = f"the solver executable {executable} is broken"
        command = [str(Path(executable).absolute()), str(path), "-AMPL"]
        if options:
            lines = "".join(f"{key} {value}\n" for key, value in options.items())
            path.with_name(_OPTIONS_FILE).write_text(lines, "utf-8")
            command.append(f"option_file_name={_OPTIONS_FILE}")
        try:
            run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise SolverUnavailableError(f"{broken}: it cannot be started ({error.strerror})") from error
        try:
            with path.with_suffix(".sol").open(encoding="utf-8", errors="replace") as stream:
                answer = parse_asl_sol_file(stream)
        except Exception as error:  # the parser raises anything from AssertionError to SolverError
            said = " ".join((run.stderr.strip() or run.stdout.strip()).splitlines()[-3:]) or "nothing"
            raise SolverUnavailableError(
                f"{broken}: it ended with status {run.returncode} and no readable solution, saying: {said}"
            ) from error

    solution.message = " ".join(answer.message.split())
    solution.status = _AMPL_STATUS.get(answer.solve_code // 100, Status.FAILED)
    if solution.status is Status.ITERATION_LIMIT and "time" in solution.message.lower():
        solution.status = Status.TIME_LIMIT
    for variable, scaled in zip(info.variables, answer.primals, strict=False):
        column = problem.column(variable)
        if column is not None:
            solution.values[column] = scaled * scaling.sizes[column]
    for constraint, scaled in zip(info.constraints, answer.duals, strict=False):
        row = problem.row(constraint)
        if row is not None:
            solution.duals[row] = scaled * scaling.rows[row] / scaling.objective


def _run_pyomo_solver(solver: Outside, options: Mapping[str, Any], solution: Solution) -> None:
    problem, name = solution.problem, solver.name
    settings: dict[str, Any] = {"options": _portable(solver, options)}
    if "max_wall_time" in options and not solver.takes_ipopt_options:
        settings["timelimit"] = options["max_wall_time"]
    duals = Suffix(direction=Suffix.IMPORT)
    try:
        with _attached(problem.block, "dual", duals):
            results = SolverFactory(name).solve(problem.block, load_solutions=False, **settings)
            condition = results.solver.termination_condition
            solution.message = str(condition)
            solution.status = _PYOMO_STATUS.get(condition, Status.FAILED)
            if check_optimal_termination(results):
                problem.block.solutions.load_from(results)
                solution.status, solution.values = Status.SOLVED, problem.read_values()
                solution.duals = np.array([duals.get(c, 0.0) for c in problem.constraints], dtype=float)
    except Exception as error:  # any plug-in, any exception
        raise SolverUnavailableError(f"the solver {name!r} could not run this model: {error}") from error


def _factors(problem: Translation, scaling: Scaling) -> Suffix:
    factors = Suffix(direction=Suffix.EXPORT)
    factors.construct()
    sizes = zip(problem.variables, scaling.sizes.tolist(), strict=True)
    factors.update((variable, 1 / size) for variable, size in sizes if not variable.fixed)
    factors.update(zip(problem.constraints, scaling.rows.tolist(), strict=True))
    if problem.objective is not None:
        factors[problem.objective] = scaling.objective
    return factors


@contextmanager
def _attached(block: BlockData, name: str, suffix: Suffix) -> Iterator[None]:
    """Put the suffix on the block for a while, in place of any of that name."""
    displaced = block.component(name)
    if displaced is not None:
        block.del_component(displaced)
    block.add_component(name, suffix)
    try:
        yield
    finally:
        block.del_component(suffix)
        if displaced is not None:
            block.add_component(name, displaced)
