"""Timestamps in their common spellings."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from polydesal.inputs.tables.options import RowError
from polydesal.inputs.text import plain_digits

DAY = 86400
_EPOCH = datetime(1970, 1, 1)
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
NO_YEAR = 2001
"""A common year, for dates that name none."""
_TIME = re.compile(
    r"(?:^|[ t,_]+)(?P<h>\d{1,2})"
    r"(?::(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m))(?: ?(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?$"
)
_SPAN = re.compile(
    r"(.*\d:\d\d.*?)(?: - | to | bis | ?~ ?|/(?=\d{4}-)|-(?=\d+[./-]\d+[./-]\d+ ))\s*\S.*\d:\d\d.*"
)
_MARK = re.compile(r"(.*\d:\d\d(?: ?[ap]m)?) ?\(?(\*|dst|[a-z]{1,2}[sd]t|[cew]et)\)?")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th)\b")


class Stamp(NamedTuple):
    """A timestamp whose date is still text, since the order of day and month is a matter for the column."""

    day: str
    seconds: float
    offset: float | None
    mark: str = ""
    """A word after the time, such as ``dst`` or ``cest``; ``from`` for the first time of a span."""


def split_stamp(text: str) -> Stamp | None:
    """None if the time of day is impossible. 24:00 is the end of its day."""
    text, mark = plain_digits(text).lower(), ""
    if len(text) > 100:
        return None
    if text.count(":") > 1 and (span := _SPAN.fullmatch(text)):
        text, mark = span[1].strip(), "from"
    if not text[-1:].isdecimal() and (marked := _MARK.fullmatch(text)):
        text, mark = marked[1], marked[2]
    text = re.sub(r"^(\d+) ?年 ?(\d+) ?月 ?(\d+) ?日 ?", r"\1-\2-\3 ", text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)(?=$|[t :]|\d{4})", r"\1-\2-\3 ", text)
    text = re.sub(
        r"^([\d-]{10}) [t :]?(\d\d)(\d\d)(\d\d)?", lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}", text
    )
    match = _TIME.search(text)
    if match is None:
        return Stamp(text.strip(), 0.0, None)
    hour, minute, second = int(match["h"]), int(match["m"] or 0), float((match["s"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or (seconds > DAY and match.start()):
        return None
    offset = 0.0 if match["zone"] else None
    if match["sign"]:
        offset = float(f"{match['sign']}1") * (3600 * int(match["zh"]) + 60 * int(match["zm"] or 0))
    return Stamp(text[: match.start()].strip(), seconds, offset, mark)


def looks_like_time(text: str) -> bool:
    """Whether the text is a date, a time of day, or both."""
    stamp = split_stamp(text) if text else None
    return stamp is not None and (not stamp.day or any(_date(stamp.day, first) for first in (True, False)))


def local_seconds(stamps: Sequence[Stamp], day_first: bool) -> np.ndarray:
    """Each stamp as its clock reads, in seconds from 1970."""
    seconds = np.empty(len(stamps))
    for index, stamp in enumerate(stamps):
        day = _date(stamp.day, day_first)
        if day is None:
            raise RowError(index, f'"{stamp.day}" is not a date; write it as in 2025-01-31 13:00')
        seconds[index] = (day - _EPOCH.date()).days * DAY + stamp.seconds
    return seconds


def moment(seconds: float) -> datetime:
    """The clock reading at so many seconds from 1970."""
    return _EPOCH + timedelta(seconds=float(seconds))


@lru_cache(maxsize=4096)
def _date(text: str, day_first: bool) -> date | None:
    words = re.findall(r"\d+|[^\W\d_]+|:", _WEEKDAY.sub("", text))
    named = [MONTHS.index(word[:3]) + 1 for word in words if word[:3] in MONTHS]
    digits = [word for word in words if word.isdecimal() and len(word) <= 4]
    if len(named) > 1 or len(named) + len(digits) != len(words) or len(words) not in (2, 3):
        return None
    numbers = [int(word) for word in digits]
    if len(digits[0]) == 4:
        year = numbers.pop(0)
        day_first = False
    else:
        year = numbers.pop() if len(words) == 3 else NO_YEAR
        day_first = day_first or "." in text
    if len(named) + len(numbers) != 2 or (len(words) == 2 and not named and "/" not in text):
        return None
    month, day = (*named, *numbers) if named or not day_first else reversed(numbers)
    try:
        if 1370 <= year < 1420:
            return _solar_hijri(year, month, day)
        year += 0 if year > 99 else 2000 if year < 70 else 1900
        return date(year, month, day) if 1900 <= year < 2200 else None
    except ValueError:
        return None


def _solar_hijri(year: int, month: int, day: int) -> date | None:
    """The Iranian calendar, by its 33-year cycle. The year 1403 began on 20 March 2024."""

    def new_year(number: int) -> int:
        return 365 * number + (8 * number + 21) // 33

    days = 31 * (month - 1) - max(month - 7, 0) + day - 1
    if not (
        1 <= month <= 12 and 1 <= day <= 30 + (month <= 6) and days < new_year(year + 1) - new_year(year)
    ):
        return None
    return date(2024, 3, 20) + timedelta(days=new_year(year) - new_year(1403) + days)
