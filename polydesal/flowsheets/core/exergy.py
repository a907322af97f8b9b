"""The exergy analysis of a steady flowsheet: added to a record, or as equations for an optimiser."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pyomo.environ import Block, value

from polydesal.costing.base import HOURS_PER_YEAR, PlantCostingData
from polydesal.errors import InputError
from polydesal.exergy import tables
from polydesal.exergy.algebra import Equations, Numbers
from polydesal.exergy.analysis import Analysis, Subject
from polydesal.flowsheets.core.checks import check_closure
from polydesal.flowsheets.core.day.exergy import day_subject
from polydesal.flowsheets.core.day.plant import Run
from polydesal.flowsheets.core.steady import TIME, SteadyFlowsheet
from polydesal.properties.base import Term
from polydesal.records import Details, Record


def with_exergy(record: Record) -> Record:
    """A steady plant's or a day's record, with the metrics, checks and tables of its exergy analysis."""
    if "exergy" in record.closure:
        return record
    over_a_day = isinstance(record.snapshot, Run)
    if not (over_a_day or isinstance(getattr(record.snapshot, "flowsheet", None), SteadyFlowsheet)):
        raise InputError(
            "the exergy analysis needs the solved model of a steady plant, and this result has none"
        )
    with record.snapshot.restored() as flowsheet:
        analysis = Analysis(day_subject(record.snapshot) if over_a_day else _subject(flowsheet), Numbers())
        closure = check_closure(analysis.balances()) | {"entropy": max(analysis.second_law_errors.values())}

    def details() -> Details:
        own, added = record.make_details(), tables.details(analysis)
        both, charts = own.tables | added.tables, own.charts + added.charts
        return replace(own, tables=both, charts=charts, headline=own.headline + added.headline)

    return replace(
        record,
        metrics=record.metrics | {name: float(number) for name, number in analysis.metrics().items()},
        closure=record.closure | closure,
        warnings=record.warnings + analysis.warnings(),
        make_details=details,
    )


class ExergyEquations:
    """Equations for some exergy metrics, on a block of the model that is inactive until a study needs it.

    They hold while the same streams gain and give up exergy as at the solution that the model now holds.
    """

    def __init__(self, flowsheet: SteadyFlowsheet[Any], wanted: Collection[str]) -> None:
        self._flowsheet, model = flowsheet, flowsheet.model
        flowsheet.variables  # noqa: B018  (lists the plant's own, before any are added)
        model.del_component("exergy_study")
        self.block = model.exergy_study = Block(concrete=True)
        self.block.deactivate()
        algebra = Equations(self.block)
        every = Analysis(_subject(flowsheet), algebra).metrics()
        self.names = list(every)
        self.metrics: dict[str, Term] = {name: every[name] for name in wanted if name in every}
        for name, expression in self.metrics.items():
            if math.isnan(value(expression)):
                raise InputError(f"optimize: {name} is undefined for this plant")
        algebra.require(self.metrics.values())


def agrees(record: Record, promised: Mapping[str, float]) -> bool:
    """Whether a record's exergy analysis gives the metrics that ``ExergyEquations`` gave."""
    found = record.metrics
    return all(
        math.isclose(found.get(n, math.nan), x, rel_tol=1e-6, abs_tol=1e-9) for n, x in promised.items()
    )


def _subject(flowsheet: SteadyFlowsheet[Any]) -> Subject:
    inputs, metrics = flowsheet.inputs, flowsheet.metric_expressions
    blocks = flowsheet.model.fs.component_data_objects(Block, descend_into=False)
    costing = next((block for block in blocks if isinstance(block, PlantCostingData)), None)
    if costing is None:
        life = inputs.economics.lifetime * inputs.economics.availability * HOURS_PER_YEAR
    else:
        life = costing.lifetime * costing.operating_hours()
    names = [(f"{stem}_kg_s", f"{stem}_m3_day") for stem in ("product", "distillate")]
    densities = (
        86400 * metrics[mass] / metrics[volume] for mass, volume in names if {mass, volume} <= metrics.keys()
    )
    settings = inputs.exergy.model_copy(update={"outlets": flowsheet.outlets() | inputs.exergy.outlets})
    return Subject(flowsheet.topology, TIME, settings, life, costing, next(densities, None))
