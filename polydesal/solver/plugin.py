"""The embedded Ipopt as an ordinary Pyomo solver, ``polydesal``, in both of Pyomo's solver factories."""

from __future__ import annotations

import datetime
import io
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.config import SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError
from pyomo.core import Suffix, SymbolMap
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn.plugins.nl_writer import NLWriter

from polydesal.errors import InfeasibleError, SolverUnavailableError
from polydesal.solver.compiled import CompiledModel
from polydesal.solver.embedded import casadi_version, load_ipopt
from polydesal.solver.selection import EMBEDDED, use_solver
from polydesal.solver.solution import Solution, Status

_TERMINATION = {
    Status.SOLVED: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.locallyInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.FAILED: TerminationCondition.error,
}
_OF_THE_EXECUTABLE = ("halt_on_ampl_error", "wantsol")
"""Options of Ipopt's AMPL interface, which have no meaning without it."""
_AMPL_NAMES = {"maxit": "max_iter", "outlev": "print_level"}
_START_SUFFIXES = ("dual", "ipopt_zL_in", "ipopt_zU_in")


class _Config(SolverConfig):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # IDAES initializers always pass these settings; the translation chooses its own.
        self.writer_config = self.declare("writer_config", NLWriter.CONFIG())


class EmbeddedIpopt(SolverBase):
    """``SolverFactory("polydesal")``. Options are Ipopt's. An unconverged point is never loaded."""

    CONFIG = _Config()

    def available(self) -> Availability:
        try:
            load_ipopt()
        except SolverUnavailableError:
            return Availability.NotFound
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """The version of CasADi, which fixes that of its Ipopt."""
        return casadi_version()

    def solve(self, model: BlockData, **settings: Any) -> Results:
        """Solve a model or a block, with the settings of Pyomo's own ``ipopt`` interface."""
        began = datetime.datetime.now(datetime.UTC)
        config = self.config(value=settings, preserve_implicit=True)
        results, log = Results(), io.StringIO()
        results.solver_name, results.solver_version, results.solver_config = self.name, self.version(), config
        results.solution_status = SolutionStatus.noSolution
        solution = None
        StaleFlagManager.mark_all_as_stale()
        try:
            with use_solver(EMBEDDED), redirect_stdout(_Streams([log, *config.tee])):
                solution = _solved(model, config)
        except InfeasibleError as error:  # a constraint of constants alone does not hold
            results.termination_condition = TerminationCondition.provenInfeasible
            results.extra_info.iteration_count, results.extra_info.solver_message = 0, str(error)
        else:
            results.termination_condition = _TERMINATION[solution.status]
            results.extra_info.iteration_count = solution.iterations or 0
            results.extra_info.solver_message = solution.message
            if solution.converged:
                results.solution_status = SolutionStatus.optimal
                results.incumbent_objective = (
                    None if solution.problem.objective is None else solution.objective
                )
        results.solution_loader, results.solver_log = _Loader(model, solution), log.getvalue()
        results.timing_info.start_timestamp = began
        results.timing_info.wall_time = (datetime.datetime.now(datetime.UTC) - began).total_seconds()
        if results.solution_status is not SolutionStatus.optimal:
            if config.raise_exception_on_nonoptimal_result:
                raise NoOptimalSolutionError()
        elif config.load_solutions:
            results.solution_loader.load_solution()
        return results


class _LegacyIpopt(LegacySolverWrapper, EmbeddedIpopt):
    """For ``pyomo.environ.SolverFactory``, with the habits of the classic ``ipopt`` interface."""

    def solve(self, model: BlockData, *arguments: Any, **settings: Any) -> Any:
        """The settings of a call, its ``options`` included, hold for that call alone."""
        kept, logfile = self.config.value(), settings.pop("logfile", None)
        given = settings.pop("options", None) or settings.pop("solver_options", None) or {}
        words = (word.partition("=") for word in settings.pop("options_string", "").split())
        options = kept["solver_options"] | {name: text for name, _, text in words} | dict(given)
        for name in ("keepfiles", "suffixes", "solver_io"):  # there are no files; suffixes are found by name
            settings.pop(name, None)
        with ExitStack() as stack:
            stack.callback(self._restore, kept)
            if logfile is not None:
                stream = stack.enter_context(Path(logfile).open("w", encoding="utf-8"))
                settings["tee"] = [stream, *([sys.stdout] if settings.get("tee") else [])]
            return super().solve(model, *arguments, options=options, **settings)

    def _restore(self, kept: Mapping[str, Any]) -> None:
        self.config.set_value(kept)
        for name in set(self.options) - set(kept["solver_options"]):
            del self.options[name]

    def _solution_handler(
        self, load_solutions: bool, model: BlockData, results: Any, legacy: Any, answer: Any
    ) -> Any:
        legacy.solver.message, legacy.solver.time = (
            results.extra_info.solver_message,
            results.timing_info.wall_time,
        )
        legacy.timing_info, legacy._smap_id = results.timing_info.value(), None
        loader = results.solution_loader
        if loader.solution is not None:
            legacy.problem.number_of_variables = len(loader.solution.problem.variables)
            legacy.problem.number_of_constraints = len(loader.solution.problem.constraints)
        if loader.get_number_of_solutions() and not load_solutions:
            symbols = legacy._smap = SymbolMap()
            for kind, entries in (
                (answer.variable, loader.variable_entries()),
                (answer.constraint, loader.row_entries()),
            ):
                for component, entry in entries:
                    name = f"x{len(symbols.bySymbol)}"
                    symbols.addSymbol(component, name)
                    kind[name] = entry
            answer._cuid, legacy._smap_id = False, id(symbols)
            legacy.solution.insert(answer)
        return legacy


SolverFactory.register(EMBEDDED, doc="Ipopt with MUMPS, from the CasADi wheel")(EmbeddedIpopt, _LegacyIpopt)


def _solved(model: BlockData, config: Any) -> Solution:
    """The model keeps its values, whatever the outcome."""
    options = {"print_level": 5, **_ipopt_options(config.solver_options.value())}
    compiled = CompiledModel(model, options=options)
    variables = compiled.problem.variables
    start = [variable.value for variable in variables]
    known = _given_multipliers(model, compiled) if options.get("warm_start_init_point") == "yes" else None
    solution = compiled.solve(time_limit=config.time_limit, multipliers=known)
    for variable, number in zip(variables, start, strict=True):
        variable.set_value(number, skip_validation=True)
        variable.stale = True
    return solution


def _ipopt_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """As they are written for the executable: numbers may be text, and ``OF_`` may precede a name."""
    options = {}
    for key, setting in given.items():
        name = key.removeprefix("OF_")
        for kind in (int, float) if isinstance(setting, str) else ():
            with suppress(ValueError):
                setting = kind(setting)
                break
        if name not in _OF_THE_EXECUTABLE:
            options[_AMPL_NAMES.get(name, name)] = setting
    return options


def _given_multipliers(model: BlockData, compiled: CompiledModel) -> Solution:
    """From the suffixes that a warm start of the executable reads."""
    problem = compiled.problem
    duals, lower, upper = (model.component(name) or ComponentMap() for name in _START_SUFFIXES)
    rows = np.array([duals.get(row, 0.0) for row in problem.constraints], dtype=float)
    columns = np.array([lower.get(v, 0.0) + upper.get(v, 0.0) for v in problem.variables], dtype=float)
    return Solution(problem, Status.SOLVED, "given", problem.read_values(), rows, columns)


class _Streams:
    """Copies the solver's log to each of Pyomo's ``tee`` streams."""

    def __init__(self, streams: Sequence[Any]) -> None:
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
        return len(text)

    def flush(self) -> None:
        for stream in self._streams:
            stream.flush()


class _Loader(SolutionLoader):
    def __init__(self, model: BlockData, solution: Solution | None) -> None:
        self._pyomo_model = model
        self.solution = solution

    def get_number_of_solutions(self) -> int:
        return int(self.solution is not None and self.solution.converged)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        problem = self._converged().problem
        found = ComponentMap(zip(problem.variables, self._converged().values.tolist(), strict=True))
        return (
            found if vars_to_load is None else ComponentMap((v, found.get(v, v.value)) for v in vars_to_load)
        )

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        solution = self._converged()
        rows = solution.problem.constraints if cons_to_load is None else cons_to_load
        return {constraint: solution.dual(constraint) for constraint in rows}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        solution = self._converged()
        columns = solution.problem.variables if vars_to_load is None else vars_to_load
        return ComponentMap((variable, solution.sensitivity(variable)) for variable in columns)

    def load_import_suffixes(self) -> None:
        if not self.get_number_of_solutions():
            return
        super().load_import_suffixes()
        for name in ("ipopt_zL_out", "ipopt_zU_out"):
            suffix = self._pyomo_model.component(name)
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                suffix.clear()
                suffix.update((v, entry[name]) for v, entry in self.variable_entries() if name in entry)

    def variable_entries(self) -> list[tuple[Any, dict[str, float]]]:
        """Each variable with its value and the multipliers of its bounds, as a legacy solution lists them."""
        costs, sense, entries = self.get_reduced_costs(), self._converged().problem.sense, []
        for variable, number in self.get_vars().items():
            entry, cost = {"Value": number, "rc": costs[variable]}, costs[variable]
            entry |= {"ipopt_zL_out": cost if sense * cost > 0 else 0.0} if variable.has_lb() else {}
            entry |= {"ipopt_zU_out": cost if sense * cost < 0 else 0.0} if variable.has_ub() else {}
            entries.append((variable, entry))
        return entries

    def row_entries(self) -> list[tuple[Any, dict[str, float]]]:
        """Each constraint with its multiplier, likewise."""
        return [(row, {"Dual": dual}) for row, dual in self.get_duals().items()]

    def _converged(self) -> Solution:
        if self.solution is None or not self.solution.converged:
            raise NoSolutionError()
        return self.solution
