"""A table of measured points, read as changes to a case and readings of its metrics."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polydesal.errors import InputError
from polydesal.flowsheets.core.steady import SteadyFlowsheet
from polydesal.inputs.keys import suggest
from polydesal.inputs.names import split_name
from polydesal.inputs.quantities import Unit
from polydesal.inputs.schema import find_field, unit_of
from polydesal.inputs.studies import Condition, Measured
from polydesal.inputs.tables import Table, read_table
from polydesal.inputs.tables.faults import is_marked_bad
from polydesal.inputs.tables.numbers import is_blank
from polydesal.inputs.tables.summary import DataRead, as_written
from polydesal.inputs.units import compatible, converts

_STATUS = re.compile(r"status|quality|flag|state|mode|valid|remark|comment|note", re.I)
_STOPPED = 0.02
"""The share of its usual value below which a flow is a meter's drift. More would skip real part load."""


@dataclass(frozen=True, eq=False)
class Readings:
    """One metric's measurements, in its own unit; NaN where a cell is empty."""

    metric: str
    values: np.ndarray
    sigma: float
    fit: bool


@dataclass(frozen=True, eq=False)
class Measurements:
    table: Table
    conditions: list[dict[str, Any]]
    """For each row, its case keys with their values as a case file would give them."""
    readings: list[Readings]
    uses: dict[str, str]
    """The column of each case key and metric."""

    def summary(self) -> DataRead:
        """What was read for each of them, from the rows that are used."""
        columns = [
            replace(as_written(self.table, [header]).columns[0], column=name)
            for name, header in self.uses.items()
        ]
        return DataRead(columns, list(self.table.notes))


def read_measurements(path: Path, flowsheet: SteadyFlowsheet[Any]) -> Measurements:
    """Where the case maps no columns, those named after case keys and after metrics are taken."""
    settings = flowsheet.inputs.calibration
    table = read_table(path, settings, "calibration")
    metrics = flowsheet.metric_expressions
    conditions = settings.conditions or [
        Condition(key=key, column=key)
        for key in flowsheet.specified
        if table.has(key) and key not in settings.parameters
    ]
    taken = {condition.column for condition in conditions}
    measured = settings.measured or {
        name: Measured(column=name)
        for name in metrics
        if _holds(table, name) and split_name(name)[0] not in taken
    }
    if not measured:
        raise InputError(
            f"{path} has no column named after a metric, and the case has no [calibration.measured]. "
            f"The metrics are {', '.join(metrics)}."
        )
    for name in measured:
        if name not in metrics:
            raise InputError(
                f"calibration.measured.{name}: there is no such metric. {suggest(name, metrics)}"
            )
    _skip_unusable_rows(table, conditions, measured, flowsheet)
    columns = {c.key: _condition_values(table, c, flowsheet) for c in conditions}
    rows = [{key: values[row] for key, values in columns.items()} for row in range(len(table))]
    readings = [_readings(table, name, entry) for name, entry in measured.items()]
    if not (settings.conditions and settings.measured) and (unread := table.unread()):
        table.notes.append(
            f"{path.name}: ignored {', '.join(unread)}; to use a column, name it in "
            "calibration.conditions or calibration.measured"
        )
    uses = {c.key: c.column for c in conditions} | {name: entry.column for name, entry in measured.items()}
    return Measurements(table, rows, readings, uses)


def _skip_unusable_rows(
    table: Table, conditions: list[Condition], measured: dict[str, Measured], flowsheet: SteadyFlowsheet[Any]
) -> None:
    """Drop the rows that lack a condition, are marked bad or show a stopped plant, and note which and why."""
    causes: dict[int, str] = {}
    for header in table.columns:
        if _STATUS.search(header) and table.columns.count(header) == 1:
            marks = enumerate(table.texts(header))
            causes = {i: f"{header} is {mark}" for i, mark in marks if is_marked_bad(mark)} | causes
    for name in [*(c.column for c in conditions), *(entry.column for entry in measured.values())]:
        causes = table.faults(name) | causes
    for condition in conditions:
        cells = enumerate(table.texts(condition.column))
        causes = {
            i: f"{table.header(condition.column)} has no value" for i, c in cells if is_blank(c)
        } | causes
    _skip(table, causes)

    causes = {}
    fields = {c.column: unit_of(find_field(flowsheet.Inputs, c.key)) for c in conditions}
    units = {column: field.units[0] for column, field in fields.items() if field and not _may_be_zero(field)}
    units |= {entry.column: split_name(name)[1] for name, entry in measured.items()}
    for name, unit in units.items():
        if converts(unit, "kg/s") or converts(unit, "m3/s"):
            flows, texts = table.numbers(name, blanks=True), table.texts(name)
            running = flows[flows > 0]
            least = _STOPPED * np.quantile(running, 0.75) if running.size else 0.0
            still = np.flatnonzero(flows <= least)
            header = table.header(name)
            causes = {int(i): f"the plant stood still, with {header} at {texts[i]}" for i in still} | causes
    _skip(table, causes)


def _may_be_zero(field: Unit) -> bool:
    try:
        field.parse(f"0 {field.units[0]}")
    except ValueError:
        return False
    return True


def _skip(table: Table, causes: dict[int, str]) -> None:
    if len(causes) == len(table):
        raise table.error(0, f"{causes[0]}, and no other row can be used either")
    rows: dict[str, list[int]] = {}
    for index in sorted(causes):
        rows.setdefault(causes[index].partition(" at ")[0], []).append(index)
    for indices in rows.values():
        table.notes.append(f"{table.path.name}: skipped {table.name_rows(indices)}: {causes[indices[0]]}")
    table.drop(causes)


def _holds(table: Table, metric: str) -> bool:
    """Whether a column is named after the metric. Its unit tells ``product_kg_s`` from ``product_m3_day``."""
    if not table.has(metric):
        return False
    unit = table.unit(metric)
    return unit is None or compatible(unit, split_name(metric)[1])


def _condition_values(table: Table, condition: Condition, flowsheet: SteadyFlowsheet[Any]) -> list[Any]:
    field = unit_of(find_field(flowsheet.Inputs, condition.key))
    unit = condition.unit or (table.unit(condition.column) if table.has(condition.column) else None)
    if field is None or unit is None:
        stored = "" if field is None else field.units[0]
        numbers = table.numbers(condition.column, stored, condition.unit).tolist()
        return [f"{number!r} {stored}" if stored else number for number in numbers]
    return [f"{number!r} {unit}" for number in table.numbers(condition.column, unit, unit).tolist()]


def _readings(table: Table, metric: str, measured: Measured) -> Readings:
    values = table.numbers(measured.column, split_name(metric)[1], measured.unit, blanks=True)
    if np.isnan(values).all():
        raise InputError(f"{table.path}: the column {measured.column} is empty")
    sigma = measured.sigma or 0.01 * float(np.nanmean(np.abs(values))) or 1.0
    return Readings(metric, values, sigma, measured.fit)
