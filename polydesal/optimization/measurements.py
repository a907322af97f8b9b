"""A table of measured points, read as changes to a case and readings of its metrics."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from polydesal.errors import InputError
from polydesal.flowsheets.core.steady import SteadyFlowsheet
from polydesal.inputs.keys import suggest
from polydesal.inputs.names import split_name
from polydesal.inputs.schema import find_field, unit_of
from polydesal.inputs.studies import Condition, Measured
from polydesal.inputs.tables import Table, read_table
from polydesal.inputs.units import compatible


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
    columns = {c.key: _condition_values(table, c, flowsheet) for c in conditions}
    rows = [{key: values[row] for key, values in columns.items()} for row in range(len(table))]
    readings = [_readings(table, name, entry) for name, entry in measured.items()]
    if not (settings.conditions and settings.measured) and (unread := table.unread()):
        table.notes.append(
            f"{path.name}: ignored {', '.join(unread)}; to use a column, name it in "
            "calibration.conditions or calibration.measured"
        )
    return Measurements(table, rows, readings)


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
