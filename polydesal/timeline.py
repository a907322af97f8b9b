"""When each row of a result's table is, by the columns that such tables share."""

from __future__ import annotations

import pandas as pd

RUNNING_TIMES = ("time_h", "time_min", "time_s", "start_h", "timestamp")
"""The columns that make a table a time series, in order of preference."""

_YEAR_HOURS = 8760


def time_column(table: pd.DataFrame) -> str | None:
    """The running time of a time series, which is among its first columns; None for any other table."""
    first = [name for name in RUNNING_TIMES if name in table.columns[:3]]
    return first[0] if first and len(table) > 1 and "end_s" not in table else None


def has_typical_days(table: pd.DataFrame) -> bool:
    """Whether the rows are the steps of days that stand for many."""
    return "day" in table and "start_hour" in table


def dates(table: pd.DataFrame) -> pd.DatetimeIndex | None:
    """The local time at which each step of a site's series begins; None if the table is no such series.

    A site without dates begins on Monday, 1 January, at any ``first_hour``; its year then means nothing.
    """
    if "timestamp" in table:
        times = pd.to_datetime(table["timestamp"], format="ISO8601", errors="coerce")
        return None if times.isna().any() else pd.DatetimeIndex(times)
    if not ("time_h" in table and "weight_h" in table) or has_typical_days(table):
        return None
    hours = table["time_h"] + table.get("first_hour", 0.0)
    start = pd.Timestamp("2024-01-01" if table["time_h"].iloc[-1] >= _YEAR_HOURS else "2018-01-01")
    return pd.DatetimeIndex(start + pd.to_timedelta((3600 * hours).round(), unit="s"))
