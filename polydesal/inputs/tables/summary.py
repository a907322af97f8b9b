"""What was read from a user's files, column by column, for the user to check."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from polydesal.errors import InputError
from polydesal.inputs.tables.clock import Clock, duration
from polydesal.inputs.tables.dates import moment
from polydesal.inputs.tables.table import Table


@dataclass(frozen=True)
class ColumnRead:
    """One column as it was taken. Its least, mean and greatest value are in ``unit``."""

    column: str
    file: str
    header: str
    unit_taken: str
    first: str
    last: str
    step: str
    least: float
    mean: float
    greatest: float
    unit: str
    yearly_total: str = ""
    remarks: str = ""


@dataclass(frozen=True)
class DataRead:
    """The columns that a case reads, and the warnings about them."""

    columns: list[ColumnRead] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """One row for each column."""
        return pd.DataFrame([asdict(column) for column in self.columns])


def span(clock: Clock | None) -> tuple[str, str, str]:
    """The beginning of the first and of the last step, and the step; empty where the table does not say."""
    if clock is None or clock.local is None:
        return "", "", duration(clock.step_s) if clock else ""
    first, last = (f"{moment(clock.local[i]):%Y-%m-%d %H:%M}" for i in (0, -1))
    return first, last, duration(clock.step_s)


def as_written(table: Table, names: Sequence[str] = ()) -> DataRead:
    """These columns, or else all that hold numbers, each in the unit of its header."""
    try:
        clock = table.clock
    except InputError:  # a log or a scenario need not have equal steps
        clock = None
    columns = []
    for header in dict.fromkeys(map(table.header, names) if names else table.unread()):
        try:
            faults = table.faults(header)
            numbers, unit = table.sound_numbers(header), table.unit(header) or ""
        except InputError as error:  # only a column that a study uses can stop it
            faults, numbers, unit = {0: str(error)}, np.zeros(0), ""
        least, mean, most = (float(f(numbers)) if numbers.size else np.nan for f in (np.min, np.mean, np.max))
        remarks = "; ".join([*dict.fromkeys(faults.values())][:3])
        where = (header, table.path.name, header, unit or "none given", *span(clock))
        columns.append(ColumnRead(*where, least, mean, most, unit, remarks=remarks))
    return DataRead(columns, list(table.notes))
