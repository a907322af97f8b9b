"""Finds the columns of a table that tell the time, and what their headers say of it."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from polydesal.inputs.names import folded, split_header
from polydesal.inputs.tables.clock import Timeline, timeline
from polydesal.inputs.tables.dates import DAY, NO_YEAR, Stamp, looks_like_time, moment, split_stamp
from polydesal.inputs.tables.grid import Grid
from polydesal.inputs.tables.numbers import as_text, is_blank, readings
from polydesal.inputs.tables.options import RowError, TableFormat
from polydesal.inputs.units import converts

_TIME_NAMES = ("timestamp", "datetime", "date", "time", "elapsed", "t")
_HOUR_NAMES = ("hourofyear", "hour", "hours", "hourending", "he", "hr")
_PARTS = {
    "year": ("year", "yr", "yyyy", "سال", "السنة", "年", "jahr", "año", "année"),
    "month": ("month", "mo", "mon", "mm", "ماه", "الشهر", "月", "monat", "mes", "mois"),
    "day": ("day", "dy", "dd", "dayofmonth", "روز", "الیوم", "日", "tag", "día", "jour"),
    "hour": (
        *_HOUR_NAMES[1:],
        "hourofday",
        "hourbeginning",
        "hourstart",
        "hourend",
        "starthour",
        "endhour",
        "hh",
        "ساعت",
        "الساعة",
        "時",
        "时",
        "stunde",
        "hora",
    ),
    "day of year": ("dayofyear", "doy"),
    "minute": ("minute", "min", "mi", "دقیقه", "分"),
}
_SPREADSHEET_1970 = 25569
"""Spreadsheets count days from 30 December 1899."""
_ENDS = re.compile(
    r"(?<![a-z])(end(ing|e|s)?|he|to|until|bis|fin)(?![a-z])|(hour|interval|period)end|endtime|پایان"
)
_STARTS = re.compile(r"start|begin|(?<![a-z])(from|von)(?![a-z])|شروع")
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?([-+]\d\d?)(?::?(\d\d))?)?")
_ZONES = {
    "cest": "Europe/Brussels",
    "eest": "Europe/Athens",
    "wet/west": "Europe/Lisbon",
    "gmt/bst": "Europe/London",
    "aedt": "Australia/Sydney",
    "est/edt": "America/New_York",
    "cst/cdt": "America/Chicago",
    "mst/mdt": "America/Denver",
    "pst/pdt": "America/Los_Angeles",
}


def names_time(header: str) -> bool:
    """Whether a header is a usual name for the time, or for a part of a date."""
    names = {*_TIME_NAMES, *_HOUR_NAMES, "weekday", *(name for part in _PARTS.values() for name in part)}
    return bool({folded(header), folded(split_header(header)[0])} & names)


def column_kind(grid: Grid, column: int) -> str:
    """What most cells hold: a ``stamp``, a ``date`` alone, a ``time`` alone, a ``number`` or text."""
    cells = [cells[column] for _, cells in grid.rows[:50] if not is_blank(cells[column])]
    name = folded(split_header(grid.header[column])[0])
    compact = name in _TIME_NAMES[:4]  # 20250131 is a date only by its name
    texts = [as_text(c) for c in cells if compact or not readings(c)[0] or readings(c)[1]]
    stamps = [stamp for text in texts if looks_like_time(text) and (stamp := split_stamp(text))]
    if 2 * len(stamps) <= len(cells):
        return "number" if 2 * sum(bool(readings(cell)[0]) for cell in cells) > len(cells) else "text"
    if not any(stamp.day for stamp in stamps):
        return "time"
    return "stamp" if any(stamp.seconds for stamp in stamps) else "date"


class TimeColumns:
    """Reads the time of each row. ``numbers`` gives a column's numbers, in seconds if given their unit."""

    def __init__(
        self, grid: Grid, options: TableFormat, numbers: Callable[[int, str | None], np.ndarray]
    ) -> None:
        self._grid, self._options, self._numbers = grid, options, numbers
        self._names = [folded(split_header(text)[0]) for text in grid.header]

    def read(self) -> Timeline | None:
        """None if no column tells the time."""
        names, header = self._names, self._grid.header
        known = [names.index(name) for name in (*_TIME_NAMES, *_HOUR_NAMES) if name in names]
        kinds = {i: column_kind(self._grid, i) for i in dict.fromkeys([*known, *range(len(names))])}
        dated = next((i for i, kind in kinds.items() if kind in ("stamp", "date")), None)
        daily = next((i for i, kind in kinds.items() if kind == "time"), None)
        numeric = [i for i, kind in kinds.items() if kind == "number"]
        parts = {part: i for part, words in _PARTS.items() for i in numeric[::-1] if names[i] in words}
        if "time" in names and names.index("time") in numeric:
            parts.setdefault("hour", names.index("time"))
        if dated is not None:
            stamps = self._stamps(dated)
            if kinds[dated] == "stamp":
                return self._timeline(stamps, [dated])
            return self._with_times(stamps, [dated], daily, parts)
        if days := self._dates_in_parts(parts):
            try:
                if line := self._with_times(days, [], daily, parts, must_differ="year" not in parts):
                    return line
            except RowError:
                if "year" in parts:
                    raise
        for column in (i for i in known if kinds[i] == "number"):
            unit = split_header(header[column])[1] or ("h" if names[column] in _HOUR_NAMES else "")
            if converts(unit, "s"):
                return Timeline(self._numbers(column, unit))
            if names[column] in _TIME_NAMES[:4] and (stamps := self._serial_dates(column)):
                return self._timeline(stamps, [column])
        return None if daily is None else Timeline(self._times_of_day(daily), of_day=True)

    def _with_times(
        self,
        days: list[Stamp],
        columns: list[int],
        daily: int | None,
        parts: dict[str, int],
        must_differ: bool = False,
    ) -> Timeline | None:
        """Dates with the time of day from another column. ``must_differ`` gives up on repeated times."""
        if daily is not None:
            within, columns = self._times_of_day(daily), [*columns, daily]
            marks = [stamp.mark for stamp in self._stamps(daily)]
            days = [day._replace(mark=mark) for day, mark in zip(days, marks, strict=True)]
        elif "hour" in parts:
            within, columns = self._numbers(parts["hour"], "h"), [*columns, parts["hour"]]
            if "minute" in parts:
                hours_from_one = within.min() == 3600 and within.max() == DAY
                minutes = 60 * self._numbers(parts["minute"], None)
                within = within + minutes - 3600 * (hours_from_one and minutes.any())
        else:
            within = np.zeros(len(days))
        stamps = [day._replace(seconds=s) for day, s in zip(days, within, strict=True)]
        if must_differ and (within.max() > DAY or len(set(stamps)) < 0.99 * len(stamps)):
            return None
        return self._timeline(stamps, columns)

    def _timeline(self, stamps: list[Stamp], columns: list[int]) -> Timeline:
        said = " ".join(self._grid.header[i] for i in columns)
        said = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", said).lower()
        zone = next((name for word, name in _ZONES.items() if word in said), None)
        if zone is None and (utc := _UTC.search(said)):
            minutes = int(utc[2] or 0) * (-1 if (utc[1] or "").startswith("-") else 1)
            offset = 3600.0 * int(utc[1] or 0) + 60 * minutes
            stamps = [s._replace(offset=offset) if s.offset is None else s for s in stamps]
        starts = _STARTS.search(said) or stamps[0].mark == "from"
        ending = False if starts else True if _ENDS.search(said) else None
        return timeline(stamps, self._options, ending, zone)

    def _stamps(self, column: int) -> list[Stamp]:
        stamps = []
        for index, (_, cells) in enumerate(self._grid.rows):
            stamp = None if is_blank(cells[column]) else split_stamp(as_text(cells[column]))
            if stamp is None:
                raise RowError(index, f'{self._grid.header[column]} is "{cells[column]}", not a time')
            stamps.append(stamp)
        if len({stamp.offset for stamp in stamps}) > 3:  # 13:00-14:00 is a span, not a time and its offset
            return [stamp._replace(offset=None, mark="from") for stamp in stamps]
        return stamps

    def _times_of_day(self, column: int) -> np.ndarray:
        stamps = self._stamps(column)
        for index, stamp in enumerate(stamps):
            if stamp.day and stamp.day != "1900-01-01":  # a spreadsheet's 24:00
                raise RowError(index, f'{self._grid.header[column]} is "{stamp.day}", not a time of day')
        return np.array([stamp.seconds + DAY * bool(stamp.day) for stamp in stamps])

    def _dates_in_parts(self, parts: dict[str, int]) -> list[Stamp]:
        """Dates from columns for their parts, such as the month and the day; none without such columns."""
        if "month" not in parts and {"year", "day of year"} <= parts.keys():
            years, days = (self._numbers(parts[name], None) for name in ("year", "day of year"))
            if not (1900 <= years.min() <= years.max() < 2200 and 1 <= days.min() <= days.max() <= 366):
                return []
            dates = (years - 1970).astype(int).astype("datetime64[Y]") + (days - 1).astype("timedelta64[D]")
            return [Stamp(str(day), 0.0, None) for day in dates]
        if not {"month", "day"} <= parts.keys():
            return []
        months, days = (self._numbers(parts[name], None) for name in ("month", "day"))
        if days.max() > 31:
            return []
        if "year" in parts:
            years = self._numbers(parts["year"], None)
            years = np.where(years < 70, years + 2000, np.where(years < 100, years + 1900, years))
        else:
            first = 2024 if ((months == 2) & (days == 29)).any() else NO_YEAR
            years = first + np.append(0, np.cumsum(np.diff(months) == -11))
        return [
            Stamp(f"{y:g}-{m:02g}-{d:02g}", 0.0, None) for y, m, d in zip(years, months, days, strict=True)
        ]

    def _serial_dates(self, column: int) -> list[Stamp]:
        """A spreadsheet's day numbers, or Unix times, which are in UTC; none if the numbers are neither."""
        numbers, offset = self._numbers(column, None), None
        if numbers.min() > _SPREADSHEET_1970 and numbers.max() < 80_000:
            numbers = np.rint((numbers - _SPREADSHEET_1970) * DAY)
        elif numbers.min() > 3e8 and numbers.max() < 5e9:
            offset = 0.0
        else:
            return []
        return [Stamp(moment(s).date().isoformat(), s % DAY, offset) for s in numbers]
