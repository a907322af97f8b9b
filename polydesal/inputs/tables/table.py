"""A user's table: columns found by name, numbers in the wanted unit, and errors that name the row."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from polydesal.errors import InputError
from polydesal.inputs.keys import suggest
from polydesal.inputs.names import folded, split_header
from polydesal.inputs.tables.clock import Clock, duration, regular_clock, timeline
from polydesal.inputs.tables.dates import DAY, Stamp, looks_like_time, moment, split_stamp
from polydesal.inputs.tables.grid import read_grid
from polydesal.inputs.tables.numbers import Cell, decimal_mark, is_blank, readings
from polydesal.inputs.tables.options import RowError, TableFormat
from polydesal.inputs.units import UnitError, convert, converts, is_unit

_TIME_NAMES = ("timestamp", "datetime", "date", "time", "elapsed", "t")
_HOUR_NAMES = ("hourofyear", "hour", "hours", "hourending", "he", "hr")
_CALENDAR_NAMES = ("year", "month", "day", "dayofyear", "weekday", "hourofday", "minute")
_SPREADSHEET_1970 = 25569
"""Spreadsheets count days from 30 December 1899."""


def read_table(path: str | os.PathLike[str], options: TableFormat | None = None, section: str = "") -> Table:
    """Read a CSV or xlsx file. ``section`` is the case's table that holds the ``options``, for messages."""
    return Table(Path(path), options or TableFormat(), f"{section}." if section else "")


class Table:
    """A column is found whatever its letter case and spacing, and ``power_kw`` also finds ``Power [MW]``."""

    def __init__(self, path: Path, options: TableFormat, prefix: str) -> None:
        self.path, self._options, self._prefix = path, options, prefix
        self._grid = read_grid(path, options.sheet, f"{prefix}sheet")
        self.columns = [name for name in self._grid.header if name]
        self.notes: list[str] = []
        """Warnings for the result: the gaps that were filled."""
        self._read: set[int] = set()

    def __len__(self) -> int:
        return len(self._grid.rows)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def unit(self, name: str) -> str | None:
        """The unit in the column's header. One that looks like a unit but is unknown is an error."""
        header = self._grid.header[self._find(name)]
        unit = split_header(header)[1]
        if is_unit(unit):
            return unit
        if not is_blank(unit) and (header.endswith("]") or is_unit(unit.partition(" ")[0])):
            raise InputError(f"{self.path}, column {header}: {unit!r} is not a known unit")
        return None

    def unread(self) -> list[str]:
        """The columns of numbers, times aside, that have not been asked for."""
        times = (*_TIME_NAMES, *_HOUR_NAMES, *_CALENDAR_NAMES)
        return [
            name
            for column, name in enumerate(self._grid.header)
            if name and column not in self._read and self._time_kind(column) == "number"
            if folded(name) not in times and folded(split_header(name)[0]) not in times
        ]

    def error(self, index: int, cause: str) -> InputError:
        """An error that names the file, and the row of the file that holds this row of data."""
        return InputError(f"{self.path}, row {self._grid.rows[index][0]}: {cause}")

    def texts(self, name: str) -> list[str]:
        return [_as_text(cell) for cell in self._cells(self._find(name))]

    def numbers(
        self,
        name: str,
        wanted: str | None = None,
        unit: str | None = None,
        *,
        difference: bool = False,
        minimum: float | None = None,
        blanks: bool = False,
    ) -> np.ndarray:
        """A value for each row, in the unit ``wanted``, or as written for None.

        ``unit`` is the column's unit as the user stated it outside the file. With ``blanks``, an empty
        cell is NaN in place of an error.
        """
        column = self._find(name)
        header, cells = self._grid.header[column], self._cells(column)
        numbers, cell_units = self._written(column)
        if not blanks and np.isnan(numbers).any():
            raise self.error(int(np.isnan(numbers).argmax()), f"{header} has no value")
        for written in sorted(set(cell_units[~np.isnan(numbers)])):
            rows = cell_units == written
            if written and not (is_unit(written) if wanted is None else converts(written, wanted)):
                raise self.error(int(rows.argmax()), f'{header} is "{cells[rows.argmax()]}", not a number')
            if wanted is not None:
                source = written or self._column_unit(header, wanted, unit)
                numbers[rows] = convert(numbers[rows], source, wanted, difference=difference)
        if minimum is not None and (low := np.flatnonzero(numbers < minimum)).size:
            bound = "cannot be negative" if minimum == 0 else f"must be at least {minimum:g} {wanted or ''}"
            raise self.error(int(low[0]), f"{header} is {_as_text(cells[low[0]])}, and {bound.strip()}")
        return numbers

    def series(
        self,
        name: str,
        wanted: str | None = None,
        unit: str | None = None,
        *,
        difference: bool = False,
        minimum: float | None = None,
    ) -> np.ndarray:
        """As ``numbers``, with a value for each step of the clock. Gaps are filled only on request.

        An amount for each step, such as a meter's kWh, serves for a rate.
        """
        step = self.clock.step_s if self.clock else _yearly_step(len(self))
        clock = self.clock or Clock(step or 3600.0, np.arange(len(self)))
        given, amount = unit or (wanted and self.unit(name)) or "", f"({wanted})*s"
        if step and wanted and converts(given, amount):
            numbers = self.numbers(name, amount, unit, minimum=minimum and minimum * step, blanks=True) / step
        else:
            numbers = self.numbers(name, wanted, unit, difference=difference, minimum=minimum, blanks=True)
        series = np.full(clock.count, np.nan)
        series[clock.slots] = numbers
        missing, header = np.isnan(series), self._grid.header[self._find(name)]
        if missing.all():
            raise InputError(f"{self.path}: the column {header} is empty")
        for first, end in np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2):
            if (end - first) * clock.step_s > self._options.fill_gaps * (1 + 1e-9):
                raise self._gap(header, clock, first, end)
        if missing.any():
            series[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), series[~missing])
            self.notes.append(
                f"{self.path.name}: {missing.sum()} missing value(s) of {header} were interpolated"
            )
        return series

    @cached_property
    def clock(self) -> Clock | None:
        """The equal steps of the table's timestamps or running time; None if it has neither."""
        with self._naming_rows():
            if len(self) < 2 or self._times is None:
                return None
            local, seconds = self._times
            if local is None and np.any(np.diff(seconds) < 0):
                return None  # hours of the day, which start again
            return regular_clock(seconds, local)

    def elapsed(self) -> np.ndarray:
        """The seconds in a time column, or since the first timestamp. The steps need not be equal."""
        with self._naming_rows():
            if self._times is None:
                raise InputError(
                    f'{self.path} needs timestamps, or a time column with a unit, as in "time [s]"'
                )
            local, seconds = self._times
        if (backwards := np.flatnonzero(np.diff(seconds) < 0)).size:
            raise self.error(int(backwards[0]) + 1, "its time is before that of the row above")
        return seconds if local is None else seconds - seconds[0]

    # Columns

    def _matches(self, name: str) -> list[int]:
        """By the whole header; or else by the header less its unit, if that unit could be the name's."""
        header = self._grid.header
        stem, unit = split_header(name)
        parts = [split_header(text) for text in header]
        tests = (
            lambda i: header[i] == name,
            lambda i: folded(header[i]) == folded(name),
            lambda i: folded(parts[i][0]) == folded(name),
            lambda i: is_unit(unit) and folded(parts[i][0]) == folded(stem),
        )
        found = ([i for i in range(len(header)) if folded(header[i]) and test(i)] for test in tests)
        return next(filter(None, found), [])

    def _find(self, name: str) -> int:
        found = self._matches(name)
        if not found:
            raise InputError(f"{self.path} has no column {name}. {suggest(name, self.columns)}")
        if len(found) > 1:
            names = " and ".join(self._grid.header[i] for i in found)
            raise InputError(f"{self.path} has {len(found)} columns for {name}: {names}")
        return found[0]

    def _cells(self, column: int) -> list[Cell]:
        self._read.add(column)
        return [cells[column] for _, cells in self._grid.rows]

    def _column_unit(self, header: str, wanted: str, stated: str | None) -> str:
        written = split_header(header)[1]
        unit = stated if stated is not None else "" if is_blank(written) else written
        if stated is None and not wanted and not converts(unit, ""):
            return ""
        try:
            if not unit and wanted:
                raise UnitError(f'its unit is missing; name it as in "{header} [{wanted}]"')
            scale = convert(1.0, unit, wanted)
        except UnitError as error:
            raise InputError(f"{self.path}, column {header}: {error}") from None
        bracketed = header.endswith(("]", ")")) and converts(written, wanted)
        if bracketed and not np.isclose(convert(1.0, written, wanted), scale, rtol=1e-9, atol=0):
            raise InputError(
                f"{self.path}, column {header}: the case gives its unit as {unit}, not {written}"
            )
        return unit

    # Numbers

    def _written(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of a column, NaN where blank, and the unit written in each cell."""
        header, cells = self._grid.header[column], self._cells(column)
        read = [({".": np.nan, ",": np.nan}, "") if is_blank(cell) else readings(cell) for cell in cells]
        stated = self._options.decimal
        mark: str | None = stated
        numbers = np.empty(len(cells))
        for index, (found, _) in enumerate(read):
            if not found or (stated and stated not in found):
                raise self.error(index, f'{header} is "{cells[index]}", not a number')
            if len(found) == 2 and abs(found["."] - found[","]) > 0:
                mark = mark or self._decimal_mark(column, index)
                numbers[index] = found[mark]
            else:
                numbers[index] = next(iter(found.values()))
        return numbers, np.array([unit for _, unit in read])

    def _decimal_mark(self, column: int, index: int) -> str:
        """For a number such as 1,234: as its column shows, or else as the rest of the table does."""
        cell = self._grid.rows[index][1][column]
        mark = decimal_mark(self._cells(column))
        if mark is None and "," not in str(cell) and self._grid.separator in (",", ""):
            mark = "."
        mark = mark or decimal_mark(cell for _, cells in self._grid.rows for cell in cells)
        if mark is None:
            raise self.error(
                index,
                f'{self._grid.header[column]} is "{cell}", where the mark could be a decimal one or separate '
                f'thousands; set {self._prefix}decimal = "." or ","',
            )
        return mark

    # Time

    @cached_property
    def _times(self) -> tuple[np.ndarray | None, np.ndarray] | None:
        """Local clock readings, if there are dates, and seconds on a scale without jumps."""
        names = [folded(split_header(text)[0]) for text in self._grid.header]
        known = [names.index(name) for name in (*_TIME_NAMES, *_HOUR_NAMES) if name in names]
        kinds = {i: self._time_kind(i) for i in dict.fromkeys([*known, *range(len(names))])}
        dated = next((i for i, kind in kinds.items() if kind in ("stamp", "date")), None)
        daily = next((i for i, kind in kinds.items() if kind == "time"), None)
        if dated is not None:
            stamps = self._stamps(dated)
            hours = [i for i in known if names[i] in ("time", *_HOUR_NAMES[1:]) and kinds[i] == "number"]
            if kinds[dated] == "date" and (daily is not None or hours):
                within = self._seconds(hours[0], "h") if daily is None else self._seconds(daily)
                stamps = [stamp._replace(seconds=s) for stamp, s in zip(stamps, within, strict=True)]
            return timeline(stamps, self._options)
        for column in (i for i in known if kinds[i] == "number"):
            unit = split_header(self._grid.header[column])[1] or ("h" if names[column] in _HOUR_NAMES else "")
            if converts(unit, "s"):
                return None, self._seconds(column, unit)
            if names[column] in _TIME_NAMES[:4] and (stamps := self._serial_dates(column)):
                return timeline(stamps, self._options)
        return None if daily is None else (None, self._seconds(daily))

    def _time_kind(self, column: int) -> str:
        """What most cells hold: a ``stamp``, a ``date`` alone, a ``time`` alone, a ``number`` or text."""
        cells = [cells[column] for _, cells in self._grid.rows[:50] if not is_blank(cells[column])]
        compact = folded(self._grid.header[column]) in _TIME_NAMES[:4]  # 20250131 is a date only by its name
        texts = [_as_text(c) for c in cells if compact or not readings(c)[0] or readings(c)[1]]
        stamps = [stamp for text in texts if looks_like_time(text) and (stamp := split_stamp(text))]
        if 2 * len(stamps) <= len(cells):
            return "number" if 2 * sum(bool(readings(cell)[0]) for cell in cells) > len(cells) else "text"
        if not any(stamp.day for stamp in stamps):
            return "time"
        return "stamp" if any(stamp.seconds for stamp in stamps) else "date"

    def _stamps(self, column: int) -> list[Stamp]:
        stamps = []
        for index, cell in enumerate(self._cells(column)):
            stamp = None if is_blank(cell) else split_stamp(_as_text(cell))
            if stamp is None:
                raise RowError(index, f'{self._grid.header[column]} is "{cell}", not a time')
            stamps.append(stamp)
        return stamps

    def _seconds(self, column: int, unit: str | None = None) -> np.ndarray:
        """Of a column of numbers in a unit of time or, without one, of times of day."""
        if unit is not None:
            return self.numbers(self._grid.header[column], "s", unit)
        stamps = self._stamps(column)
        for index, stamp in enumerate(stamps):
            if stamp.day and stamp.day != "1900-01-01":  # a spreadsheet's 24:00
                raise RowError(index, f'{self._grid.header[column]} is "{stamp.day}", not a time of day')
        return np.array([stamp.seconds + DAY * bool(stamp.day) for stamp in stamps])

    def _serial_dates(self, column: int) -> list[Stamp]:
        """A spreadsheet's day numbers, or Unix times; none if the numbers are neither."""
        numbers = self.numbers(self._grid.header[column])
        if numbers.min() > _SPREADSHEET_1970 and numbers.max() < 80_000:
            numbers = np.rint((numbers - _SPREADSHEET_1970) * DAY)
        elif not (numbers.min() > 3e8 and numbers.max() < 5e9):
            return []
        return [Stamp(moment(s).date().isoformat(), s % DAY, None) for s in numbers]

    def _gap(self, header: str, clock: Clock, first: int, end: int) -> InputError:
        index = int(np.where(clock.slots >= first, clock.slots, clock.count).argmin())
        length = duration((end - first) * clock.step_s)
        absent = clock.slots[index] != first
        cause = f"a gap of {length} comes before this row" if absent else f"a gap: {header} has no value"
        fix = f'; set {self._prefix}fill_gaps = "{length}" to interpolate'
        if absent and length == "1 h" and clock.start and not self._options.time_zone:
            fix += f", or {self._prefix}time_zone if the clocks went forward here"
        return self.error(index, cause + fix)

    @contextmanager
    def _naming_rows(self) -> Iterator[None]:
        try:
            yield
        except RowError as fault:
            fix = f"; set {self._prefix}{fault.fix}" if fault.fix else ""
            raise self.error(fault.index, f"{fault}{fix}") from None


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _yearly_step(rows: int) -> float | None:
    """The step of rows without times, if they divide a year's hours evenly."""
    return next((hours * 3600 / rows for hours in (8760, 8784) if rows % hours == 0), None)
