"""Solves and reports a flowsheet that the user assembled from polydesal's and IDAES's units."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from pyomo.core.base.block import BlockData
from pyomo.environ import TransformationFactory

from polydesal.errors import SpecificationError
from polydesal.flowsheets.core.equations import EquationFlowsheet
from polydesal.flowsheets.core.start import name_misspecification, start_units
from polydesal.inputs import Case, CaseInputs
from polydesal.properties.base import Term
from polydesal.records import Details, Record
from polydesal.result import Result
from polydesal.solver import CompiledModel, use_solver
from polydesal.solver.clock import solver_seconds


def solve_flowsheet(
    fs: BlockData, metrics: Mapping[str, Term] | None = None, *, solver: str | None = None
) -> Result:
    """Solve a steady flowsheet on polydesal's property packages from a cold start, and check it.

    Start values are passed along the arcs, round recycles too. If that fails, the solve is tried from the
    values that the flowsheet came with. ``metrics`` are expressions to report, by names that end in their
    unit. If the model has an objective, it is optimised.
    """
    began, solving = time.perf_counter(), solver_seconds()
    with use_solver(solver):
        record = _OwnFlowsheet(fs, metrics or {}).simulate()
    details = record.make_details()  # now, since the user may go on to change the model
    record = replace(record, make_details=lambda: details, snapshot=None)
    total, solving = time.perf_counter() - began, solver_seconds() - solving
    timing = {"build_s": total - solving, "solve_s": solving, "total_s": total}
    return Result(record, Case(fs.local_name, {"title": fs.model().name}), "simulate", timing)


class _OwnFlowsheet(EquationFlowsheet[CaseInputs]):
    def __init__(self, fs: BlockData, metrics: Mapping[str, Term]) -> None:
        super().__init__(CaseInputs(plant="own"))
        self._metrics = dict(metrics)
        TransformationFactory("network.expand_arcs").apply_to(fs)
        self._fs = fs

    def make_model(self) -> BlockData:
        return self._fs

    @property
    def fs(self) -> BlockData:
        return self._fs

    def metrics(self, fs: BlockData) -> dict[str, Term]:
        return self._metrics

    def details(self, fs: BlockData) -> Details:
        return Details(headline=["streams"])

    @cached_property
    def compiled(self) -> CompiledModel:
        compiled = self.compile(retry=True)
        has_objective = compiled.problem.objective is not None
        if faults := name_misspecification(compiled, {}, may_choose=has_objective):
            raise SpecificationError(f"the flowsheet has {faults}")
        return compiled

    def simulate(self) -> Record:
        compiled, given = self.compiled, self.snapshot()
        start_units(self.topology)
        solution = compiled.solve()
        if not solution.converged:
            given.load()
            if not compiled.solve().converged:
                raise self.not_converged(solution)
        return self.record()
