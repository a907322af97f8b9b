"""Names and numbers as people read them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from polydesal.inputs.names import split_name
from polydesal.inputs.units import is_unit

_ACRONYMS = re.compile(
    r"\b(gor|med|tvc|ro|nf|hdh|chp|cchp|cop|co2|o2|h2o|bpe|hrsg|lhv|tds|ua|mpc|npv|irr|erd|pv|pi|hp|lp|tes|rmse"
    r"|so4|hco3|no3)\b"
)
_TYPESET = {"m2": "m²", "m3": "m³", "degC": "°C", "degF": "°F"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_KEY = re.compile(r"([a-z][a-z0-9_]*(?:\.[A-Za-z0-9_]+)*)(?: \[(.+)\])?")
_WORDS = {
    "baseline_cost_usd": "annual cost of the baseline",
    "baseline_saving_usd": "yearly saving against the baseline",
    "baseline_co2_t": "yearly co2 of the baseline",
    "co2_t": "yearly co2",
    "cost_usd_s": "cost rate",
    "gor": "gain ratio (gor)",
    "irr": "internal rate of return",
    "npv_usd": "net present value",
    "lower_bound_usd": "lower bound on the annual cost",
    "median_step_s": "median time of a step",
    "start_h": "time of day",
    "lower_95": "95 % interval from",
    "upper_95": "95 % interval to",
    "life_cycle_cost_usd": "life-cycle cost",
}
"""The metrics and columns whose names do not read well as they stand."""
_SPELLINGS = {"ph": "pH", "vapor": "vapour", "n minus 1": "N-1"}
_PARTS = {"bought": "bought water", "letdown": "steam letdown"}
_TABLES = {"costs": "{}", "economics": "{}", "dynamics": "{}", "train": "{}", "input": "{}"}
_TABLES |= {"prices": "{} price", "limits": "limit on {}", "losses": "{} loss"}
_TABLES |= {"pumps": "pump {}", "preheaters": "preheater {}"}
"""How the name of a case's table enters the words for a key in it."""


def words(name: str) -> str:
    """``MED top brine temperature`` for ``med_top_brine_temperature``, as it stands within a sentence."""
    text = _ACRONYMS.sub(lambda word: word[0].upper(), _PARTS.get(name, name).replace("_", " "))
    return re.sub(r"\b(ph|vapor|n minus 1)\b", lambda word: _SPELLINGS[word[0]], text)


def key_words(key: str) -> str:
    """``gas price`` for ``prices.gas``. Text that is no case key only loses its underscores."""
    if not _KEY.fullmatch(key):
        return words(re.sub(r"\[(\d+)\]", r" \1", key).replace(": ", " "))
    *tables, text = key.split(".")
    for table in reversed(tables):
        shape = _TABLES.get(table, f"{table} {{}}")
        text = text if shape.format("").strip() in text.split("_") else shape.format(text)
    return words(text)


def capitalized(text: str) -> str:
    """The text as it begins a sentence or a label."""
    return text if text.startswith("pH") else text[:1].upper() + text[1:]


def named(name: str) -> tuple[str, str]:
    """``("water cost", "USD/m³")`` for ``water_cost_usd_m3``; likewise for a case key with its unit."""
    key = _KEY.fullmatch(name)
    if key is None:
        return typeset(name), ""
    if key[2] or "." in name:
        return key_words(key[1]), typeset(key[2] or "")
    stem, unit = split_name(name.removesuffix("_percent"))
    stem = re.sub(r"^((?:fit_|prediction_)?(?:error|(?:debiased_)?rmse))_", r"\1_in_", stem)
    return words(_WORDS.get(name, stem)), "%" if name.endswith("_percent") else typeset(unit)


def heading(name: str) -> tuple[str, str]:
    """``("Water cost", "USD/m³")`` for ``water_cost_usd_m3``. A user's own text stays as it is."""
    text, unit = named(name)
    return capitalized(text) if _KEY.fullmatch(name) else text, unit


def label(name: str) -> str:
    """A heading with its unit in brackets."""
    text, unit = heading(name)
    return f"{text} [{unit}]" if unit else text


def axis_label(text: str) -> str:
    """``Heat [kW]``, whether a plant wrote ``heat, kW`` or ``heat (kW)``."""
    parts = re.fullmatch(r"(.+), (\S+|\S+\(.*\))", text) or re.fullmatch(r"(.+?) \((.*)\)", text)
    text = f"{parts[1]} [{parts[2]}]" if parts and is_unit(parts[2]) else text
    text = text.replace("vapor ", "vapour ")
    return typeset(text if is_unit(text) else capitalized(text))


def typeset(unit: str) -> str:
    return re.sub(r"\b(m2|m3|degC|degF)\b", lambda word: _TYPESET[word[0]], unit)


def cell_text(entry: Any) -> str:
    """Five significant figures, whole numbers above that, and nothing for a missing value."""
    if isinstance(entry, float):
        if math.isnan(entry):
            return ""
        return f"{entry:,.0f}" if 1e4 <= abs(entry) < 1e15 else f"{entry + 0.0:.5g}"
    return "" if entry is None else printable(str(entry))


def rounded(number: float) -> str:
    """Four significant figures, with commas between thousands. A whole number up to a million is exact."""
    if not math.isfinite(number):
        return "" if math.isnan(number) else "infinite"
    short = number if abs(number) < 1e6 and number == round(number) else float(f"{number:.4g}")
    if 1e3 <= abs(short) < 1e15:
        return f"{short:,.0f}"
    return f"{number + 0.0:.3g}" if abs(short) < 1e-4 else f"{short:.4g}"


def shown(entry: Any) -> str:
    """A cell of a result's table: a number rounded, a flag as a word, and nothing for a missing value."""
    if isinstance(entry, bool | np.bool_):
        return "yes" if entry else "no"
    return rounded(entry) if isinstance(entry, float) else cell_text(entry)


def setting(entry: Any) -> str:
    """A case's value to four figures, such as ``2,753 kW`` for ``"2753.37726 kW"``."""
    if isinstance(entry, list | tuple):
        return ", ".join(map(setting, entry))
    parts = re.fullmatch(r"(-?\d+\.?\d*(?:e[-+]?\d+)?) (.+)", entry) if isinstance(entry, str) else None
    return f"{rounded(float(parts[1]))} {typeset(parts[2])}" if parts else shown(entry)


def percent(share: float) -> str:
    """A fraction as a percentage of at most three figures."""
    return f"{rounded(float(f'{100 * share:.3g}'))} %"


def listed(items: Sequence[str], most: int | None = None) -> str:
    """``a, b and c``; beyond ``most`` items, how many more there are."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} more"]
    if len(items) > 1 and any(", " in re.sub(r"\(.*\)", "", item) for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: float, noun: str) -> str:
    """``1 warning`` or ``2 warnings``."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Without the control characters that XML cannot hold."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)
