"""A result's tables as people read them, for pages and for the terminal."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from polydesal import aliases
from polydesal.reporting.answer.facts import Facts, key_value
from polydesal.reporting.answer.studies import charted_metrics
from polydesal.reporting.labels import capitalized, key_words, label, rounded, setting, shown, typeset, words
from polydesal.reporting.money import Money

_NAMES: dict[str, Callable[[str], str]] = {
    "key": lambda text: capitalized(key_words(text)),
    "limited_by": lambda text: (
        text if "_" in text and " " in text else "; ".join(map(key_words, text.split("; ")))
    ),
    **dict.fromkeys(
        ("item", "units", "controller", "status", "arrangement", "stage", "place", "state", "section"), words
    ),
    **dict.fromkeys(("signal", "column"), label),
    **dict.fromkeys(("low", "high"), setting),
    "unit": lambda text: typeset(words(text)),
}
"""The columns whose cells are names, each with what puts those into words."""
_TITLES = {"runners_up": "Runners-up", "tq": "Temperature against heat", "data_read": "Data as read"}
_ROUND_OFF = 1e-9


def title(name: str) -> str:
    """The heading of a table."""
    return _TITLES.get(name) or label(name)


def numeric(table: pd.DataFrame) -> list[bool]:
    """For each column, whether it holds numbers."""
    return [
        pd.api.types.is_numeric_dtype(kind) and not pd.api.types.is_bool_dtype(kind) for kind in table.dtypes
    ]


def readable(table: pd.DataFrame, money: Money) -> pd.DataFrame:
    """Every cell as text: names as words, numbers to four figures, and round-off beside them as zero."""
    columns, names = [], _NAMES | {"metric": money.label}
    for name, column in money.table(table).items():
        if pd.api.types.is_float_dtype(column) and "metric" not in table and "key" not in table:
            largest = column.abs().replace(float("inf"), 0).max()
            column = column.mask(column.abs() < _ROUND_OFF * largest, 0.0)
        worded = names.get(str(name), setting if "." in str(name) else str)
        columns.append(
            [shown(worded(entry) if isinstance(entry, str) else entry) for entry in column.tolist()]
        )
    return pd.DataFrame(list(zip(*columns, strict=True)), columns=table.columns, dtype=object)


def trimmed(facts: Facts, name: str) -> pd.DataFrame:
    """A table without old names and empty columns; of a front or a sweep, what was varied or charted."""
    table = facts.tables[name]
    columns = aliases.current(table)
    if re.search(r"(^|_)front$", name):
        own = facts.document.summary["metrics"]
        columns = [c for i, c in enumerate(columns) if i < 2 or c not in own or c in facts.design]
    elif name == "runners_up":
        columns = [column for column in columns if (table[column] != 0).any()]
    elif facts.study == "sweep" and name == "points":
        columns = list(dict.fromkeys([*table.loc[:, :"status"], *charted_metrics(facts), "reason"]))
    elif facts.study == "sweep" and "metric" in table and name == "percentiles":
        table = table[table["metric"].isin(charted_metrics(facts))]
    return table[[c for c in columns if (table[c].notna() & (table[c] != "")).any()]]


def chosen(facts: Facts) -> list[list[str]]:
    """Each key that the study chose, in words, with its value."""
    return [[capitalized(key_words(key)), key_value(key, entry)] for key, entry in facts.design.items()]


def limits(facts: Facts) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows of the limits that bind."""
    objective = facts.objective or "objective"
    unit = facts.money.unit(objective)
    rows = [
        [
            capitalized(key_words(limit["name"])),
            f"at {'most' if limit['side'] == 'upper' else 'least'} {rounded(limit['value'])} "
            f"{typeset(limit['unit'])}".strip(),
            ""
            if limit["marginal"] is None
            else f"{rounded(limit['marginal'] * facts.money.factor(objective))} {unit}".strip(),
        ]
        for limit in facts.document.summary.get("active_limits", [])
    ]
    return ["Limit", "Bound", f"{facts.figure(objective).label} if one unit higher"], rows


def as_given(entry: str) -> str:
    """An input as it is written, unless it has more digits than anyone would type."""

    def shorter(number: re.Match[Any]) -> str:
        return f"{float(number[0]):.4g}" if float(number[0]) < 1e4 else f"{float(number[0]):.0f}"

    return "as by default" if entry == "{}" else re.sub(r"^(?=[\d.]{10})\d+\.\d+(?= |$)", shorter, entry)
