"""Unit names as engineers write them, and conversions between them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pint

from polydesal.inputs.unit_words import with_symbols

_Numbers = TypeVar("_Numbers", float, np.ndarray)

ATMOSPHERE_PA = 101325.0

_registry: pint.UnitRegistry = pint.UnitRegistry()
_registry.define("USD = [currency]")
_registry.define("ecopoint = [impact]")

# Looked up in lower case. A year is 8760 hours, and a gallon is the US one.
_ALIASES = {
    **{name.lower(): name for name in ("kW", "kWh", "MWh", "GWh", "kJ", "GJ", "kPa", "Pa", "kg", "K")},
    **{name: name for name in ("bar", "mbar", "psi", "ppm", "h", "day", "min")},
    **dict.fromkeys(("c", "degc", "celsius"), "degC"),
    **dict.fromkeys(("f", "degf", "fahrenheit"), "degF"),
    **dict.fromkeys(("a", "y", "yr", "yrs", "year", "years"), "common_year"),
    **dict.fromkeys(("t", "mt", "te", "tonne", "tonnes"), "metric_ton"),
    **dict.fromkeys(("usd", "dollar", "dollars"), "USD"),
    **dict.fromkeys(("kwe", "kwt", "kwth"), "kW"),
    **dict.fromkeys(("mwe", "mwt", "mwth"), "MW"),
    **dict.fromkeys(("ppt", "psu"), "(g/kg)"),
    **dict.fromkeys(("tr", "rt"), "refrigeration_ton"),
    **dict.fromkeys(("cent", "cents"), "centiUSD"),
    **dict.fromkeys(("trh", "rth"), "(refrigeration_ton*hour)"),
    **{f"{p}watt{s}": f"{p}watt" for p in ("", "kilo", "mega", "giga") for s in ("", "s")},
    **{name: name for name in ("gal", "gallons", "kgal", "therms", "joules", "hours")},
    **{"wh": "Wh", "gw": "GW"},
    "month": "(common_year/dozen)",
    "pt": "ecopoint",
    "mpt": "milliecopoint",
    "mil": "thou",
    "btu": "Btu",
    "kbtu": "kiloBtu",
    "mmbtu": "megaBtu",
    "hr": "h",
    "migd": "(megaimperial_gallon/day)",
    "mgd": "(megagallon/day)",
    "mld": "(megaliter/day)",
    "gpd": "(gallon/day)",
    "gpm": "(gallon/minute)",
    "gfd": "(gallon/foot**2/day)",
    "lmh": "(liter/meter**2/hour)",
    "tph": "(metric_ton/hour)",
}
# Only the letter case tells these from milli-units that nobody means in a plant.
_LOWER_CASE = {"mw": "MW", "mpa": "MPa", "mj": "MJ", "w": "W", "M": "m", "Mt": "megametric_ton"}
_AMBIGUOUS = {
    **dict.fromkeys(
        ("ton", "tons"), ("t", "short_ton", "a metric ton, of 1000 kg", "a short one, of 907 kg")
    ),
    **dict.fromkeys(("mbtu", "mbtus"), ("kBtu", "MMBtu", "a thousand Btu", "a million")),
    **dict.fromkeys(("mbh", "mbtuh"), ("kBtu/h", "MMBtu/h", "a thousand Btu an hour", "a million")),
}
"""Words that engineers use in two senses, each with both plain spellings and their meanings."""
_DATUM = re.compile(
    r"(?P<unit>m?bar|psi|[km]?pa|atm|kgf?/cm\^?2) ?(?:\((?P<within>\w+)\)|-?(?P<after>a|g|abs|gauge))", re.I
)
_registry.define("dozen = 12")

_SYMBOLS = str.maketrans(
    {
        "²": "2",
        "³": "3",
        "·": " ",
        "℃": "degC",
        "℉": "degF",
        "$": "USD",
        "¢": "cent",
        "‰": "ppt",
        "%": "percent",
    }
)
_SPELLING = re.compile(r"[A-Za-zµμ_/*() ]*(?:(?:(?:\^|\*\*)?-?\d)(?!\d|\s*(?:\^|\*\*))[A-Za-zµμ_/*() ]*)*")
_RUN_TOGETHER = re.compile(
    r"(?<=[a-z^]\d)-?(?=[a-z])|(?<=[a-z])-(?=[a-z])|(?<=\bkg)(?=K|deg)|(?<=/m)(?=K)", re.I
)
"""Where ``W/m2K``, ``kJ/kgK`` and ``Btu/h-ft2-F`` leave out a space."""
_WORD = re.compile(r"([A-Za-zµμ_]+)(?:(?:\^|\*\*)?(-?\d))?")


class UnitError(ValueError):
    """A unit is unknown, or measures something else."""


class AmbiguousUnitError(UnitError):
    """A unit has two meanings in common use."""


def convert(
    number: _Numbers, unit: str, target: str, *, difference: bool = False, gauge: bool = False
) -> _Numbers:
    """Convert a number, or an array. A ``difference`` ignores offsets, as between degC and K.

    A pressure whose unit says neither absolute nor gauge is absolute, unless ``gauge`` is set.
    """
    factor, offset = _conversion(unit, target, gauge)
    return number * factor + (0.0 if difference else offset)


def for_cooling(unit: str) -> str:
    """The unit of a quantity of cooling, in which a ton is one of refrigeration."""
    return re.sub(r"\btons?(?: of refrigeration| refrigeration| ?\(?R\)?)?(?!\w)", "TR", unit, flags=re.I)


def compatible(unit: str, target: str) -> bool:
    """Whether two units measure the same thing. Raises ``UnitError`` for an unknown one."""
    return bool(_parse(unit).dimensionality == _parse(target).dimensionality)


def converts(unit: str, target: str) -> bool:
    """Whether the text is a plain unit of the same thing as the target. It never raises."""
    try:
        return bool(unit) and compatible(unit, target)
    except UnitError:
        return False


@lru_cache(maxsize=512)
def is_unit(text: str) -> bool:
    """Whether the text names a unit, if only an ambiguous one, which is refused when it is used."""
    try:
        return bool(text) and compatible(text, text)
    except AmbiguousUnitError:
        return True
    except UnitError:
        return False


@lru_cache(maxsize=512)
def _conversion(unit: str, target: str, gauge: bool) -> tuple[float, float]:
    if not compatible(unit, target):
        raise UnitError(f"{unit!r} cannot be converted to {target!r}")
    source, goal = _parse(unit), _parse(target)
    offset, far = (float(_registry.Quantity(x, source).to(goal).magnitude) for x in (0.0, 2.0**20))
    factor = float(f"{(far - offset) / 2.0**20:.15g}")
    if goal.dimensionality == _registry.pascal.dimensionality:
        atmospheres = _is_gauge(unit, gauge) - _is_gauge(target, gauge)
        offset += atmospheres * float(_registry.Quantity(ATMOSPHERE_PA, "Pa").to(goal).magnitude)
    return factor, offset


def _split_datum(unit: str) -> tuple[str, bool | None]:
    """A pressure's unit without its mark, and whether that says gauge; None where there is no mark."""
    match = _DATUM.fullmatch(unit.translate(_SYMBOLS).strip())
    mark = "" if match is None else (match["within"] or match["after"]).lower()
    if match is None or mark not in ("a", "abs", "absolute", "g", "gauge"):
        return unit, None
    return re.sub("^kg/", "kgf/", match["unit"]), mark.startswith("g")


def _is_gauge(unit: str, unmarked: bool) -> bool:
    marked = _split_datum(unit)[1]
    return unmarked if marked is None else marked


@lru_cache(maxsize=512)
def _parse(unit: str) -> pint.Unit:
    if span := re.fullmatch(r"(.+)/ ?([1-9]\d{0,3}) ?(min|h)", unit):  # kWh/15min
        name = f"span_of_{span[2]}_{span[3]}_each"
        if name not in _registry:
            _registry.define(f"{name} = {span[2]} * {span[3].replace('h', 'hour')}")
        return _parse(span[1]) / _registry.parse_units(name)
    text = with_symbols(_split_datum(unit)[0].translate(_SYMBOLS))
    text = re.sub(r"\b(metric|short|long)[ -]ton(?:ne)?s?\b", r"\1_ton", text, flags=re.I)
    text = re.sub(r"(?:[°º]|\bdeg(?:rees?)?)\s*([CF])(?:elsius|ahrenheit)?\b", r"deg\1", text, flags=re.I)
    text = re.sub(
        r"\bwt\s*percent|\bpercent\s*wt", "percent", text.replace("USUSD", "USD").replace("°K", "K")
    )
    text = re.sub(r"(?<=[gt])[ _-]?CO[2₂](?:[ _-]?eq?)?", "", text, flags=re.I)
    text = _RUN_TOGETHER.sub(" ", re.sub(r"(?<=\w)\.(?=[A-Za-z])", " ", text)).strip()
    for word in re.findall("[A-Za-z_]+", text):
        if word.lower() in _AMBIGUOUS:
            one, other, first, second = _AMBIGUOUS[word.lower()]
            raise AmbiguousUnitError(
                f"{unit!r} is ambiguous: write {unit.replace(word, one)} for {first}, "
                f"or {unit.replace(word, other)} for {second}"
            )
    # In "W/m2 K" everything after the stroke divides, as engineers mean it.
    text = re.sub(r"/\s*([\w^]+(?: +(?!per\b)[A-Za-z][\w^]*)+)$", r"/(\1)", text)
    if len(text) > 60 or not _SPELLING.fullmatch(text):
        raise UnitError(f"{unit!r} is not a known unit")
    text = _WORD.sub(_spell, text)
    try:
        return _registry.parse_units(f"1{text}" if text.startswith("/") else text)
    except Exception as error:  # pint's parser raises anything from AssertionError to TokenError
        raise UnitError(f"{unit!r} is not a known unit") from error


def _spell(word: re.Match[str]) -> str:
    name, power = word.groups()
    name = _LOWER_CASE.get(name) or _ALIASES.get(name.lower(), name)
    return f"{name}**({power})" if power else name
