"""From a column of timestamps to equal steps: date order, daylight saving, leap days and typical years."""

from __future__ import annotations

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from polydesal.inputs.tables.dates import DAY, Stamp, local_seconds, moment
from polydesal.inputs.tables.grid import MAX_ROWS
from polydesal.inputs.tables.options import RowError, TableFormat

_HOUR = 3600
ENDING = "stamps end their steps"
IN_UTC = "stamps are in UTC"
"""The remark on a clock that is not known to be the site's."""


@dataclass(frozen=True, eq=False)
class Clock:
    """The equal steps of a time series."""

    step_s: float
    slots: np.ndarray
    """The step of each row, from 0. Steps that no row has are gaps."""
    start: datetime | None = None
    """Local time at the beginning of the first step, as ``local`` has it; None without dates."""
    local: np.ndarray | None = None
    """The site's clock at the beginning of each step, in seconds from 1970; None without dates."""
    utc: np.ndarray | None = None
    """The same moments in UTC, if offsets or a zone tell them."""
    remarks: tuple[str, ...] = ()
    """How the stamps were taken, where that is not as they stand."""

    @property
    def count(self) -> int:
        """The number of steps, gaps included."""
        return int(self.slots.max()) + 1

    def __post_init__(self) -> None:
        if self.local is not None:
            object.__setattr__(self, "start", moment(self.local[0]))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The time of each row, in seconds. ``local``, ``utc`` and ``remarks`` are as those of a ``Clock``."""

    seconds: np.ndarray
    """On a scale without jumps."""
    local: np.ndarray | None = None
    utc: np.ndarray | None = None
    remarks: tuple[str, ...] = ()
    skipped: tuple[int, ...] = ()
    """The rows whose time does not exist, since the clocks went forward."""
    of_day: bool = False
    """Whether ``seconds`` are times of day, without dates."""


def timeline(
    stamps: Sequence[Stamp], options: TableFormat, ending: bool | None = None, zone: str | None = None
) -> Timeline:
    """When each row's step begins. ``ending`` and ``zone`` are what the header says of the stamps."""
    read = _ordered_dates(stamps, options.date_order)
    if len(read) < 2:
        return Timeline(read, read)
    remarks = ["newest row first"] * bool(read[0] > read[-1] and np.median(np.diff(read)) < 0)
    order = slice(None, None, -1 if remarks else 1)
    read, stamps = read[order].copy(), stamps[order]
    step = max(_usual_step(np.diff(read)), 0.0)
    old_date = np.append(False, np.diff(read) == step - DAY) & (read % DAY == 0) & (0 < step < DAY / 2)
    read[old_date] += DAY
    if options.stamps is not None:
        ending = options.stamps == "end"
    elif ending is None:
        shown = old_date.any() or any(stamp.seconds == DAY for stamp in stamps)
        whole_days = read.min() % DAY == step and read.max() % DAY == 0
        ending = step < DAY and bool(shown or whole_days)
    remarks += [ENDING] * ending
    begin, zone = read - step * ending, zone or options.time_zone
    offsets, skipped = None, np.zeros(len(read), dtype=bool)
    if all(stamp.offset is not None for stamp in stamps):
        offsets = np.array([stamp.offset for stamp in stamps])
        remarks += [IN_UTC] * (not offsets.any() and not options.time_zone)
    elif zone is not None:
        # Some files name the hour that ends as the clocks change by the old time, and some by the new.
        choices = [_zone_offsets(times, zone) for times in (begin, read)[: 1 + ending]]
        offsets, skipped = min(choices, key=lambda pair: np.count_nonzero(np.diff(begin - pair[0]) != step))
    seconds, local, utc = _one_year(begin), begin, None
    leap_days = _absent_leap_days(seconds)
    remarks += ["29 February is absent"] * bool(leap_days.any())
    if offsets is None:
        shift = _marked_changes(seconds, stamps, step)
        shift = shift + _clock_changes(seconds - shift)
    else:
        shift, utc = offsets, begin - offsets
        if site := options.time_zone or zone:
            local = _seconds(pd.to_datetime(utc, unit="s", utc=True).tz_convert(site).tz_localize(None))
            remarks += [f"converted to {site}"] * bool((local != begin)[~skipped].any())
    remarks += ["the clocks change"] * bool(np.ptp(shift))
    seconds = (seconds - shift - leap_days)[order]
    absent = tuple(np.flatnonzero(skipped[order]).tolist())
    return Timeline(seconds, local[order], None if utc is None else utc[order], tuple(remarks), absent)


def regular_clock(line: Timeline) -> Clock:
    """The equal steps on which these times lie."""
    seconds = line.seconds
    order = np.argsort(seconds, kind="stable")
    intervals = np.diff(seconds[order])
    if (repeats := np.flatnonzero(intervals == 0)).size:
        unzoned = line.local is not None and line.utc is None
        fix = 'time_zone = "Europe/Madrid", say, if the clocks went back here' * unzoned
        raise RowError(int(order[repeats[0] + 1]), "its time repeats that of an earlier row", fix)
    step = _usual_step(intervals)
    position = (seconds - seconds[order[0]]) / step
    slots = np.rint(position).astype(int)
    astray = (np.abs(position - slots)[order][1:] > 0.05) | (np.diff(slots[order]) == 0)
    if astray.any():
        raise RowError(int(order[astray.argmax() + 1]), f"its time is off the steps of {duration(step)}")
    if slots.max() >= MAX_ROWS:
        jump = intervals.argmax()
        raise RowError(int(order[jump + 1]), f"its time is {duration(intervals[jump])} after the one before")
    steps = np.arange(slots.max() + 1)
    row = order[
        np.searchsorted(slots[order], steps, side="right") - 1
    ]  # a gap follows on from the row before
    ahead = (steps - position[row]) * step
    local, utc = (None if times is None else np.rint(times[row] + ahead) for times in (line.local, line.utc))
    return Clock(step, slots, local=local, utc=utc, remarks=line.remarks)


def duration(seconds: float) -> str:
    size, unit = next(pair for pair in ((_HOUR, "h"), (60, "min"), (0, "s")) if seconds >= pair[0])
    return f"{seconds / (size or 1):.6g} {unit}"


def _usual_step(intervals: np.ndarray) -> float:
    """The median interval, freed of a logger's jitter and a spreadsheet's rounding."""
    step = float(np.quantile(intervals, 0.5, method="lower"))
    minutes = 60.0 * round(step / 60)
    return minutes if abs(step - minutes) < 0.02 * step else step


def _ordered_dates(stamps: Sequence[Stamp], order: str | None) -> np.ndarray:
    """With day or month first: whichever makes every date real, or else the far shorter span."""
    if order is not None:
        return local_seconds(stamps, order == "day-first")
    found, faults = [], []
    for day_first in (True, False):
        try:
            found.append(local_seconds(stamps, day_first))
        except RowError as fault:
            faults.append(fault)
    if not found:
        raise max(faults, key=lambda fault: fault.index)
    short, long = min(found, key=np.ptp), max(found, key=np.ptp)
    differing = np.flatnonzero(found[0] != found[-1])
    sub_daily = len({stamp.seconds for stamp in stamps}) > 1
    if differing.size and not (sub_daily and np.ptp(long) > 2 * np.ptp(short)):
        cause = f'"{stamps[differing[0]].day}" could have the day or the month first'
        raise RowError(int(differing[0]), cause, 'date_order = "day-first" or "month-first"')
    return short


def _one_year(local: np.ndarray) -> np.ndarray:
    """A typical year takes each month from another year; put them all in one."""
    jumps = np.flatnonzero(np.abs(np.diff(local)) > 300 * DAY)
    if len(jumps) < 2 or any(moment(local[i + 1]).day != 1 for i in jumps):
        return local
    seconds = local.copy()
    for first, end in zip([0, *(jumps + 1)], [*(jumps + 1), len(local)], strict=True):
        day = moment(local[first]).date()
        seconds[first:end] += (
            date(2001, day.month, min(day.day, 28)) - day.replace(day=min(day.day, 28))
        ).days * DAY
        seconds[first:end] -= _absent_leap_days(local[first:end])
    return seconds


def _absent_leap_days(local: np.ndarray) -> np.ndarray:
    """A year of 365 days may be dated in a leap year, leaving out 29 February."""
    intervals, shift = np.diff(local), np.zeros(len(local))
    for index in np.flatnonzero(intervals == np.median(intervals) + DAY) if len(intervals) else ():
        after = moment(local[index + 1])
        if calendar.isleap(after.year) and (after.month, after.day) == (3, 1) and after.hour <= 1:
            shift[index + 1 :] += DAY
    return shift


def _zone_offsets(local: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each time's offset from UTC, and whether the clocks skipped it.

    Of the hour that comes twice, the second pass is the one that does not move the clock on.
    """
    first_pass = np.append(True, local[1:] > np.maximum.accumulate(local)[:-1])
    times = pd.DatetimeIndex(pd.to_datetime(local, unit="s"))
    aware = times.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    offsets = pd.Series(np.rint(local - _seconds(aware.tz_convert(None))))
    return offsets.ffill().bfill().fillna(0.0).to_numpy(), np.asarray(aware.isna())


def _seconds(times: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((times - pd.Timestamp(0)).total_seconds())


def _marked_changes(local: np.ndarray, stamps: Sequence[Stamp], step: float) -> np.ndarray:
    """An hour skipped or repeated where the word after the time changes, as from CEST to CET or to DST."""
    marks, excess = np.array([stamp.mark for stamp in stamps]), np.diff(local) - step
    return np.append(0.0, np.cumsum(excess * ((marks[1:] != marks[:-1]) & (np.abs(excess) == _HOUR))))


def _clock_changes(local: np.ndarray) -> np.ndarray:
    """Daylight saving shows as an hour skipped and an hour repeated, both at night and months apart."""
    intervals, shift = np.diff(local), np.zeros(len(local))
    excess = intervals - np.median(intervals)
    night = (local[1:] + _HOUR) % DAY <= 5 * _HOUR
    skips, repeats = (np.flatnonzero(night & (excess == sign * _HOUR)) for sign in (1, -1))
    for repeat in repeats:
        apart = [i for i in skips if 110 * DAY < abs(local[i] - local[repeat]) < 255 * DAY]
        # Clocks change in early spring and in autumn, in either hemisphere.
        apart = [i for i in apart if {moment(local[k]).month for k in (i, repeat)} <= {3, 4, 9, 10, 11}]
        if apart:
            skip = min(apart, key=lambda i: moment(local[i + 1]).weekday() != moment(local[repeat]).weekday())
            shift[skip + 1 :] += _HOUR
            shift[repeat + 1 :] -= _HOUR
            skips = skips[skips != skip]
    return shift
