"""Numbers in cells: any digits, either decimal mark, thousands separators, and a unit after them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from polydesal.inputs.text import plain_digits

Cell = str | float
"""Text as it was typed, or a workbook's number."""

_BLANKS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>\d+(?:[.,' ]\d+)*[.,]?|[.,]\d+)(?P<power>[eE][-+]?\d+)?"
    r" ?(?P<unit>(?:[^\W\d_]|[%°$‰℃]).*)?"
)
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.(?:[0-9]{1,2}|[0-9]{4,20}))?")
_GROUPED = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:([{group}' ])(?:\d\d\2)*\d{{3}})+)(?:[{mark}](\d*))?")
    for mark, group in ((".", ","), (",", "."))
}


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a usual word for a missing value."""
    return isinstance(cell, str) and cell.lower() in _BLANKS


def as_text(cell: Cell) -> str:
    """A cell as it would be typed."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def readings(cell: Cell) -> tuple[dict[str, float], str]:
    """The cell's value under each decimal mark that makes it a number, and any unit written with it."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell}, ""
    if plain := _PLAIN.fullmatch(cell):  # the usual cell, read at once
        return dict.fromkeys("." if plain[1] else ".,", float(cell)), ""
    text = re.sub(r"^\((\d[\d.,' ]*)\)$|^(\d[\d.,' ]*)-$", r"-\1\2", plain_digits(cell).removeprefix("'"))
    match = _NUMBER.fullmatch(text)
    if match is None:
        return {}, ""
    found = {}
    for mark, pattern in _GROUPED.items():
        if parts := pattern.fullmatch(match["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            found[mark] = float(f"{match['sign']}0{whole}.{parts[3] or 0}{match['power'] or ''}")
    if match["power"] and len(found) == 2 and (marks := found.keys() & set(match["digits"])):
        found = {mark: found[mark] for mark in marks}  # nobody groups thousands before an exponent
    return {mark: number for mark, number in found.items() if math.isfinite(number)}, match["unit"] or ""


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that these cells show, if some can be read in only one way and those agree."""
    marks = {next(iter(found)) for found, _ in map(readings, cells) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None
