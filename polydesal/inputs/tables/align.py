"""Puts a series on the steps of another table, keeping its total."""

from __future__ import annotations

import numpy as np
import pandas as pd

from polydesal.inputs.tables.clock import Clock, duration
from polydesal.inputs.tables.dates import DAY, moment


def aligned(series: np.ndarray, own: Clock, other: Clock, any_year: bool = False) -> tuple[np.ndarray, str]:
    """The mean of the series over each step of the other clock, and how the two were matched.

    With ``any_year``, a series of another year is matched by month, day and hour. A series that does not
    cover the other clock is a ``ValueError``.
    """
    ratio = other.step_s / own.step_s
    in_order = ratio * np.arange(other.count)
    if own.local is None or other.local is None:
        spans = [clock.count * clock.step_s for clock in (own, other)]
        if not np.isclose(spans[0], spans[1]):
            raise ValueError(
                f"it covers {duration(spans[0])}, not {duration(spans[1])}, and dates are missing"
            )
        places, how = in_order, "matched from the first row"
    else:
        have, need, how = own.local, other.local, "matched by time"
        if own.utc is not None and other.utc is not None:
            have, need = own.utc, other.utc
        places = _places(have, need, own.step_s, ratio)
        if any_year and np.isnan(places).any():
            have, need = (
                _within_year(own.local, True),
                _within_year(other.local, own.count * own.step_s > 365.5 * DAY),
            )
            places, how = _places(have, need, own.step_s, ratio), "matched by month, day and hour"
        if np.isnan(places).any():
            first, last, absent = own.local[0], own.local[-1], other.local[np.isnan(places).argmax()]
            raise ValueError(
                f"it runs from {moment(first):%Y-%m-%d %H:%M} to {moment(last):%Y-%m-%d %H:%M}, and has no "
                f"value for {moment(absent):%Y-%m-%d %H:%M}"
            )
        if (
            np.isclose(places[-1], places[0] + in_order[-1])
            and np.mean(places == places[0] + in_order) > 0.95
        ):
            places = places[0] + in_order  # both clocks change together, so the repeated hour keeps its order
    if ratio == 1 and (places == np.rint(places)).all():
        return series[places.astype(int)], how
    total, edges = np.append(0, np.cumsum(series)), np.arange(len(series) + 1)
    means = (np.interp(places + ratio, edges, total) - np.interp(places, edges, total)) / ratio
    how += f", from steps of {duration(own.step_s)}" * (ratio != 1)
    return np.clip(means, series.min(), series.max()), how


def _places(have: np.ndarray, need: np.ndarray, step: float, ratio: float) -> np.ndarray:
    """Where each needed time lies, counted in the steps at hand; NaN where they do not cover its step."""
    order = np.argsort(have, kind="stable")
    rank = np.searchsorted(have[order], need, side="right") - 1
    past = need - have[order[rank]]
    places = order[rank] + np.where(past < step, past / step, 1.0)
    skipped_hour = (rank < len(have) - 1) & (past < step + 3600)
    covered = (rank >= 0) & ((past < step) | skipped_hour) & (places + ratio <= len(have) + 1e-6)
    return np.where(covered, places, np.nan)


def _within_year(local: np.ndarray, leap_day: bool) -> np.ndarray:
    """Seconds from New Year in a leap year. Without a ``leap_day``, 29 February counts as the 28th."""
    times = pd.DatetimeIndex(pd.to_datetime(local, unit="s"))
    days = np.asarray(times.day_of_year + (~times.is_leap_year & (times.month > 2)))
    return np.asarray((days - ((days == 60) & (not leap_day))) * DAY + local % DAY)
