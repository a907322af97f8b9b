"""The steps of a demand file: when each is, what it stands for, and in which months it is billed."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from polydesal.costing.base import HOURS_PER_YEAR
from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.supply.inputs import Demand
from polydesal.inputs.tables import Clock, Table
from polydesal.inputs.tables.dates import DAY, MONTHS, NO_YEAR
from polydesal.inputs.text import plain_digits
from polydesal.unit_models.supply.base import Steps

_STEP_MINUTES = (60, 30, 15, 120, 20, 10, 5, 40, 45, 80, 90, 180, 240, 360)
"""The steps that a file without times is taken to have, if its rows then fill a year."""
_LEAP_YEAR_HOURS = HOURS_PER_YEAR + 24


@dataclass(frozen=True, eq=False)
class Calendar:
    """A site's steps, by its own clock."""

    steps: Steps
    weights: np.ndarray
    bills: list[tuple[float, np.ndarray]]
    """A number of months, and the steps that they are billed for."""
    labels: pd.DataFrame
    hour: np.ndarray
    """The hour of the day at which each step begins."""
    months: np.ndarray
    """For each step and each of the twelve months, whether the step is in it or stands for it."""
    weekday: np.ndarray | None = None
    """From 0 for Monday; None for typical days, which stand for the whole week."""
    clock: Clock | None = None
    """None for typical days."""
    dated: bool = False
    """Whether the file or the case gives the dates with their year, or the months of typical days."""
    times: pd.DatetimeIndex | None = None
    """When each step begins, in an assumed year if there are no dates; None for typical days."""


def read_calendar(table: Table, demand: Demand) -> Calendar:
    """Typical days if the table has the columns ``day`` and ``start_hour``, or else a series."""
    if not (table.has("day") and table.has("start_hour")):
        return _series(table, demand)
    if demand.start is not None:
        raise SpecificationError(f"demand.start: {table.path} holds typical days, which have no dates")
    return _typical_days(table)


def _series(table: Table, demand: Demand) -> Calendar:
    clock = table.clock or Clock(3600 * (demand.step or _yearly_step(table)), np.arange(len(table)))
    hours, count = clock.step_s / 3600, clock.count
    if demand.step is not None and not np.isclose(demand.step, hours):
        raise SpecificationError(
            f"demand.step is {demand.step:g} h, but {table.path} has steps of {hours:g} h"
        )
    if hours > 24:
        raise InputError(f"{table.path} has steps of {hours:g} h; they must be at most 24 h")
    leap = np.isclose(count * hours, _LEAP_YEAR_HOURS)
    past_midnight = pd.Timedelta(seconds=table.first_time_of_day(clock.step_s))
    if demand.start is not None:
        start = pd.Timestamp(demand.start)
        clock = _started(table, clock, start.normalize() + past_midnight if past_midnight else start)
    labels = pd.DataFrame({"time_h": hours * np.arange(count)})
    if clock.local is None:
        start = pd.Timestamp("2024-01-01" if leap else "2018-01-01") + past_midnight
        times = pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=round(clock.step_s)))
        if past_midnight:
            labels["first_hour"] = past_midnight / pd.Timedelta(hours=1)
        clock = replace(clock, remarks=("no dates: begins on Monday, 1 January",))
    else:
        times = pd.DatetimeIndex(pd.to_datetime(clock.local, unit="s"))
        if times[0].year == NO_YEAR and demand.start is None:
            clock = replace(clock, remarks=(*clock.remarks, f"{NO_YEAR} stands for dates without a year"))
        labels["timestamp"] = times.strftime("%Y-%m-%d %H:%M")

    year = leap or np.isclose(count * hours, HOURS_PER_YEAR)
    # A year that begins within a month ends within the same one.
    months = np.asarray(times.month if year else 12 * times.year + times.month)
    bills = [
        (1.0 if year else 12 * float(np.mean(months == month)), np.flatnonzero(months == month))
        for month in pd.unique(months)
    ]
    return Calendar(
        Steps(count, hours, count),
        np.full(count, hours if year else HOURS_PER_YEAR / count),
        bills,
        labels,
        np.asarray(times.hour + times.minute / 60),
        np.asarray(times.month)[:, None] == np.arange(1, 13),
        np.asarray(times.day_of_week),
        clock,
        dated=clock.local is not None and (times[0].year != NO_YEAR or demand.start is not None),
        times=times,
    )


def _started(table: Table, clock: Clock, start: pd.Timestamp) -> Clock:
    """The clock from ``demand.start``, which gives undated rows their dates, or dates their year."""
    first, remarks = (start - pd.Timestamp(0)).total_seconds(), (*clock.remarks, "dated by demand.start")
    if clock.local is None or clock.start is None:
        local = first + clock.step_s * np.arange(clock.count)
        if start.is_leap_year and start.month < 3 and clock.count * clock.step_s == 3600 * HOURS_PER_YEAR:
            leap_day = (pd.Timestamp(start.year, 2, 29) - pd.Timestamp(0)).total_seconds()
            local, remarks = local + DAY * (local >= leap_day), (*remarks, "29 February is absent")
        return replace(clock, local=local, remarks=remarks)
    if clock.start.date() == start.date():
        return clock
    if clock.start.year != NO_YEAR or (clock.start.month, clock.start.day) != (start.month, start.day):
        raise SpecificationError(
            f"demand.start is {start:%Y-%m-%d}, but {table.path} begins on {clock.start:%Y-%m-%d}"
        )
    times = pd.to_datetime(clock.local, unit="s") + pd.DateOffset(years=start.year - NO_YEAR)
    return replace(
        clock, local=np.asarray((times - pd.Timestamp(0)).total_seconds()), utc=None, remarks=remarks
    )


def _yearly_step(table: Table) -> float:
    for minutes in _STEP_MINUTES:
        if len(table) * minutes / 60 in (HOURS_PER_YEAR, _LEAP_YEAR_HOURS):
            return minutes / 60
    raise InputError(
        f"{table.path} has {len(table)} rows and no timestamps. That is not a year of equal steps (8760 rows "
        'of an hour, or 8784), so it may have a gap. For a shorter series, set demand.step, as in "1 h"'
    )


def _typical_days(table: Table) -> Calendar:
    """Days of equal steps. Each stands for its ``days_per_year``, or for an equal share of its months."""
    names, start = np.array(table.texts("day")), table.numbers("start_hour", minimum=0)
    length = int(np.argmax(names != names[0])) or len(names)
    hours, place = 24 / length, np.arange(len(names)) % length
    expected = start[0] + hours * place
    wrong = ~np.isclose(start, expected, atol=0.01) | (names != names[np.arange(len(names)) - place])
    if wrong.any() or len(names) % length or start[0] > hours:
        raise table.error(
            int(wrong.argmax()) if wrong.any() else len(names) - 1,
            f"a gap or a step out of order: each day must have the same equal steps through 24 h, in order; "
            f"day {names[0]} has {length} rows",
        )
    dated = table.has("months")
    months = _months_of_days(table, length) if dated else np.ones((len(names) // length, 12), dtype=bool)
    days = (
        365 / 12 * (months / months.sum(axis=0)).sum(axis=1)
        if dated
        else np.full(len(months), 365 / len(months))
    )
    if table.has("days_per_year"):
        days = table.numbers("days_per_year", minimum=0)[::length]
        if not (days.min() > 0 and 364 <= days.sum() <= 367):
            raise InputError(
                f"{table.path}: days_per_year must be above zero and add up to 365, not {days.sum():g}"
            )
    of_steps = np.repeat(months, length, axis=0)
    if dated:
        alike = Counter(tuple(np.flatnonzero(month).tolist()) for month in of_steps.T)
        bills = [(float(count), np.array(steps)) for steps, count in alike.items()]
    else:
        bills = [(12 * n / days.sum(), np.arange(length) + i * length) for i, n in enumerate(days)]
    labels = pd.DataFrame({"time_h": hours * np.arange(len(names)), "day": names, "start_hour": start})
    steps, weights = Steps(len(names), hours, length, repeats=True), np.repeat(days, length) * hours
    return Calendar(steps, weights, bills, labels, hours * place, of_steps, dated=dated)


def _months_of_days(table: Table, length: int) -> np.ndarray:
    """For each typical day and month, whether the day stands for it. A day's first row says so."""
    texts = table.texts("months")
    months = np.zeros((len(texts) // length, 12), dtype=bool)
    for index, text in enumerate(texts):
        day, later = divmod(index, length)
        if later and not text:
            continue
        named = _named_months(text)
        if not named:
            raise table.error(index, f'months is "{text}"; give months from 1 to 12, as in "6 7 8" or "11-2"')
        if later and named != set(np.flatnonzero(months[day])):
            raise table.error(index, f'months is "{text}", which differs from the first row of its day')
        months[day, list(named)] = True
    if (absent := np.flatnonzero(~months.any(axis=0)) + 1).size:
        raise InputError(
            f"{table.path}: no day stands for month {', '.join(map(str, absent))}; each needs one"
        )
    return months


def _named_months(text: str) -> set[int]:
    """The months, from 0, in a list such as ``1-3 12`` or ``Nov-Feb``; none if it is no such list."""
    text = re.sub(r" ?(-|\bto\b) ?", "-", plain_digits(text).lower().replace("all", "1-12"))
    text = re.sub(r"[a-z]+", lambda m: str(MONTHS.index(m[0][:3]) + 1) if m[0][:3] in MONTHS else "?", text)
    named = set()
    for part in re.split(r"[ ,;]+", text):
        ends = re.fullmatch(r"(0?[1-9]|1[0-2])(?:-(0?[1-9]|1[0-2]))?", part)
        if ends is None:
            return set()
        first, last = int(ends[1]), int(ends[2] or ends[1])
        named |= {(first - 1 + ahead) % 12 for ahead in range((last - first) % 12 + 1)}
    return named
