"""Faults of meters and loggers that look like data: codes, running totals, dead spells and spikes."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from polydesal.inputs.tables.numbers import Cell

_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_REGISTER_LIMITS = (32767, -32767, -32768, 65535, 2**31 - 1, -(2**31), 2**32 - 1, 99999999, 999999999)
_CODE_DISTANCE = 1.5
"""How many times beyond the other values a code must lie. Less would take real peaks for codes."""
_SPIKE = 20
"""How many times the 95th percentile a load must be to be named."""
_DEAD_HOURS = 6
"""The shortest run of zeros to name. Less would name every stop for maintenance."""
_BAD = re.compile(
    r"bad( .*)?|err(or)?|fault(y)?|fail(ed|ure)?|invalid|suspect|off(line)?|stop(ped)?|shut ?down|standby"
    r"|trip(ped)?|no data|missing|(i/o )?timeout|comm fail|out of service|cip|#[a-z/0]+[!?]|[#*]{2,}",
    re.I,
)


def is_marked_bad(cell: Cell) -> bool:
    """Whether a cell holds a logger's word for a bad reading or a stopped plant."""
    return isinstance(cell, str) and _BAD.fullmatch(cell) is not None


def codes(numbers: np.ndarray) -> np.ndarray:
    """Which numbers are codes for a missing value, such as -999, far from all the others."""
    suspect = np.isin(np.abs(numbers), _CODES) & (numbers != 99) | np.isin(numbers, _REGISTER_LIMITS)
    suspect |= np.abs(numbers) >= 1e30
    others = numbers[~suspect & ~np.isnan(numbers)]
    if len(others) < 2 or not others.any():
        return np.zeros(len(numbers), dtype=bool)
    high, low = _CODE_DISTANCE * np.abs(others).max(), _CODE_DISTANCE * min(others.min(), 0)
    high = np.where(numbers < 9999, 2 * high, high)  # a real peak is likelier to be 999 than 9999
    return np.asarray(suspect & ((numbers > high) | (numbers < low)))


def runs(chosen: np.ndarray) -> np.ndarray:
    """The first index of each run of true values, and the index after its last."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)


def is_running_total(load: np.ndarray, step_hours: float) -> bool:
    """Whether a load of more than a day only rises, but for a few resets."""
    changes = np.diff(load)
    if len(changes) < 12 or len(load) * step_hours < 24:
        return False
    return bool(np.mean(changes < 0) <= 0.045 and np.mean(changes > 0) > 0.5)


def dead_steps(load: np.ndarray, step_hours: float, seasonal: bool) -> np.ndarray:
    """The steps in long runs of zeros, unless the load stops by habit or, if ``seasonal``, fades out."""
    dead, spells, live = np.zeros(len(load), dtype=bool), runs(load == 0), load[load > 0]
    days = len(load) * step_hours / 24
    if days < 2 or len(live) < len(load) / 3 or len(spells) > max(days / 10, 2 * (days > 3), 1):
        return dead
    for first, end in spells:
        hours = (end - first) * step_hours
        natural = seasonal and (hours > 30 * 24 or live.min() < 0.1 * np.median(live))
        dead[first:end] = hours >= _DEAD_HOURS and end - first > 2 and not natural
    return dead


def spikes(load: np.ndarray) -> np.ndarray:
    """The steps whose load is far above all but a few."""
    live = load[load > 0]
    return np.asarray(load > (_SPIKE * np.quantile(live, 0.95) if len(live) >= 24 else np.inf))


def name_rows(rows: Sequence[int], most: int = 6) -> str:
    """Row numbers in words, as in ``rows 4 to 9, 12``."""
    numbers = np.unique(rows)
    spans = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    names = [f"{span[0]}" + f" to {span[-1]}" * (len(span) > 1) for span in spans[:most]]
    more = f" and {sum(map(len, spans[most:]))} more" * (len(spans) > most)
    return f"row{'s' * (len(numbers) > 1)} {', '.join(names)}{more}"
