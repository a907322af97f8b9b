"""The unit in a column's header, wherever it stands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from polydesal.inputs.currency import FOREIGN
from polydesal.inputs.names import split_header, split_name
from polydesal.inputs.tables.numbers import is_blank
from polydesal.inputs.unit_words import with_symbols
from polydesal.inputs.units import UnitError, convert, converts, for_cooling, is_unit

_BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^}]*)\}|【([^】]*)】")
_REMARKS = re.compile(
    r"\b(avg|average|mean|total|sum|net|hourly|daily|timestep|actual|measured|metered)\b\.?", re.I
)
_PER_STEP = re.compile(r" ?/ ?(interval|(time ?)?step|period)\b", re.I)
_LOOSE = re.compile(
    r"[kmg]wh?(e|t|th)?|wh|[kmg]j|(kilo|mega|giga)?(watt|joule)s?(-?hours?)?|(k|m|mm)?btuh?|therms?|[kmg]cal"
    r"|m3|k?gal(lon)?s?|lit(re|er)s?|gp[md]|mi?gd|tons?(-h(ou)?rs?)?|(°|deg)[cf]|\S+/\S+",
    re.I,
)
"""What counts as a unit among a header's words, where a lone ``W`` or ``RT`` may be a name."""
_MULTIPLE = re.compile(
    r"(?<![a-z])[x\u00d7*] ?10+\b|\b10(?:00+ ?[a-z]*[wj]|\^\d)|'000|\b(?:thousand|million)"
    r"|هزار|میلیون|тыс|万",
    re.I,
)
_JOINED = re.compile(r"(?<=[a-z]{3})(?=[kKMG]Wh?(?![a-z]))|(?<=[\u0400-\ud7ff])(?=[kKMG]?W|[MG]J|m3)")
"""Where a unit follows a name without a space, as in ``LoadMW``."""
_ANGLES = str.maketrans("<>«»", "()()")
_APPARENT = re.compile(r"(?<![a-z])[km]va[rh]{0,2}(?![a-z])", re.I)


@lru_cache(maxsize=1024)
def header_unit(header: str, kinds: tuple[str, ...] = (), cooling: bool = False) -> str | None:
    """The unit that the header gives, or None. One that is there but cannot be taken is a ``UnitError``.

    ``kinds`` are units of the things that the column may measure; the header's unit of such a thing is
    preferred. In a column of ``cooling``, a ton is one of refrigeration.
    """
    text = _plain(header, cooling)
    inside = _bracketed(text)
    _refuse_doubts(text, kinds)
    fitting = [unit for unit in inside if _fits(unit, kinds)]
    if any(not converts(unit, fitting[0]) or convert(1.0, unit, fitting[0]) != 1 for unit in fitting):
        raise UnitError(f"it has more than one unit: {', '.join(fitting)}")
    if fitting:
        return fitting[0]
    for unit in inside:
        first = unit.partition(" ")[0]
        if not is_unit(unit) and is_unit(first) and (not kinds or _fits(first, kinds)):
            raise UnitError(f"{unit!r} is not a known unit")
    ending = split_header(text)[1]
    if loose := next((unit for unit in _among_words(text) if _fits(unit, kinds)), None):
        return loose
    if known := next(filter(is_unit, [*inside, ending]), None):
        return known
    if header.endswith("]") and inside:
        raise UnitError(f"{inside[0]!r} is not a known unit")
    return None


def in_place_of_unit(header: str) -> str | None:
    """Text that stands where a unit would, in a header that gives none."""
    text = _plain(header, False)
    ratios = [word for word in text.split() if "/" in word and any(map(_LOOSE.fullmatch, word.split("/")))]
    ambiguous = [word for word in re.split(r"[\s_]", text) if _LOOSE.fullmatch(word) and is_unit(word)]
    last = re.findall(r"(?:,|\s/|\sin)\s+(\S+)$", _REMARKS.sub("", text).strip())
    return next(iter([*_bracketed(text), *ratios, *ambiguous, *last]), None)


def _plain(header: str, cooling: bool) -> str:
    text = re.sub(r"(?i)[ _]per[ _]", "/", with_symbols(header))
    text = re.sub(r"(?i)(?<![a-z])(?:us ?)?[c¢] ?(?=/ ?kwh)", "cent", _PER_STEP.sub("", text))
    text = re.sub(r"(?i)/ ?(\d+)[ -]?(min|h)[a-z]*", lambda m: f"/{m[1]}{m[2].lower()}", text)
    text = _JOINED.sub(" ", text.translate(_ANGLES))
    text = re.sub(r"(?i)(watt|ton)s? (h(?:ou)?rs?)\b", r"\1-\2", text)
    return for_cooling(re.sub(r"(?i)_(?=tons?(\b|_))", " ", text)).replace("TR_", "TR-") if cooling else text


def _bracketed(text: str) -> list[str]:
    """What stands in brackets, the last first, less remarks such as ``avg``."""
    found = [_REMARKS.sub("", "".join(groups)).strip(" ,;") for groups in _BRACKETS.findall(text)]
    return [re.sub("^in ", "", unit) for unit in reversed(found) if not is_blank(unit)]


def _among_words(text: str) -> list[str]:
    """The units that the words outside brackets could be, the likeliest first."""
    outside = _BRACKETS.sub(" ", text).strip()
    words = [word for word in re.split(r"[\s_,;:|]+", outside) if word]
    whole = [
        word
        for word in words
        if _LOOSE.fullmatch(word) or (re.fullmatch("TR(-h.*)?", word) and " TR" in text)
    ]
    endings = [split_name("_".join(["x", *words[:end]]))[1] for end in range(len(words) - 1, 0, -1)]
    parts = [part for word in words for part in re.split(r"[-.]", word) if _LOOSE.fullmatch(part)]
    return [
        *(word for word in whole if "/" in word or "-" in word),
        split_header(outside)[1],
        *(unit for unit in endings if len(unit) > 1 and unit != "TR"),
        *whole,
        *parts,
    ]


def _fits(unit: str, kinds: Sequence[str]) -> bool:
    return any(converts(unit, kind) for kind in kinds)


def _refuse_doubts(text: str, kinds: Sequence[str]) -> None:
    if any("USD" in kind for kind in kinds) and (money := FOREIGN.search(text)):
        raise UnitError(
            f"its prices are in {money[0]}, which needs money.currency and money.per_usd, or the exchange "
            "rate as a scale"
        )
    if _fits("kW", kinds) and (apparent := _APPARENT.search(text)):
        raise UnitError(f"{apparent[0]} is not real power, and needs the power factor as a scale")
    if kinds and (multiple := _MULTIPLE.search(text)):
        raise UnitError(f"{multiple[0]!r} multiplies its unit, and must be given as a scale")
