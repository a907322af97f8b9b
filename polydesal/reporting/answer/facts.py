"""A result's figures, ready to be put into sentences."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from polydesal.reporting.document import Document
from polydesal.reporting.labels import capitalized, named, percent, rounded, setting
from polydesal.reporting.style import built, has_equipment

_FRACTION = re.compile(r"(^|[_.])(recovery|efficiency|gap|share|availability|upkeep|interest_rate)$")
_SIZE_ENDINGS = ("kw", "kwh", "m3", "m3_day", "m2")


@dataclass(frozen=True)
class Figure:
    """A figure as it is shown: its metric's ``name``, its label, and its rounded value with its unit."""

    name: str
    label: str
    value: str
    unit: str


class Facts:
    """The defined ``metrics`` of a document, its tables, and the wording of its numbers."""

    def __init__(self, document: Document) -> None:
        self.document, self.money = document, document.money
        self.study: str = document.summary["study"]
        self.design: dict[str, Any] = document.summary.get("design", {})
        self.tables = document.details.tables
        self.objective: str | None = document.objective[0] if document.objective else None
        self.maximized = bool(document.objective and document.objective[1])
        self.metrics: dict[str, float] = {
            name: float(number)
            for name, number in document.metrics.items()
            if number is not None and math.isfinite(number)
        }

    def has(self, *names: str) -> bool:
        """Whether all these metrics are defined."""
        return all(name in self.metrics for name in names)

    def first(self, *names: str | None) -> str | None:
        """The first of these metrics that is defined."""
        return next((name for name in names if name in self.metrics), None)

    def table(self, name: str, *columns: str) -> pd.DataFrame | None:
        """A table, if it has rows and all these columns."""
        table = self.tables.get(name)
        return table if table is not None and len(table) and set(columns) <= {*table} else None

    def figure(self, name: str, number: float | None = None) -> Figure:
        """A metric, or another value of it. Fractions become percentages, and units suit the size."""
        number = self.metrics.get(name, math.nan) if number is None else number
        money = self.money.scaled(number)
        number, unit = number * money.factor(name), money.unit(name)
        if not unit and (name == "irr" or (_FRACTION.search(name) and abs(number) <= 1.5)):
            number, unit = float(f"{100 * number:.3g}"), "%"
        elif unit == "m" and 0 < abs(number) < (1 if "error" in name else 0.1):
            number, unit = float(f"{1e3 * number:.3g}"), "mm"
        elif unit == "s" and number >= 180:
            size, unit = (3600, "h") if number >= 3 * 3600 else (60, "min")
            number = float(f"{number / size:.3g}")
        elif unit == "year":
            number, unit = float(f"{number:.3g}"), "years"
        elif unit == "°C" and re.search("error_|rmse_", name):
            unit = "K"
        text = rounded(number)
        return Figure(name, capitalized(named(name)[0]), text or "undefined", text and unit)

    def say(self, name: str, number: float | None = None) -> str:
        """A metric's value with its unit, such as ``2.404 million USD``."""
        figure = self.figure(name, number)
        return f"{figure.value} {figure.unit}".strip()

    def change(self, name: str, difference: float) -> str:
        """The size of a change of a metric: that of a temperature is in K, and that of a share in points."""
        text = self.say(name, abs(difference)).replace("°C", "K")
        return text.replace(" %", " points") + " a year" * (name == "annual_cost_usd")

    def sizes(self) -> dict[str, str]:
        """The size of each unit that is built, such as ``2 x 500 kW``, and any other size that it reports."""
        found = {}
        for row in built(self.tables).to_dict("records") if has_equipment(self.tables) else ():
            count = f"{row['count']} \N{MULTIPLICATION SIGN} " * (row["count"] > 1)
            main, stem = setting(f"{row['size']} {row['size_unit']}"), row["unit"].replace(" ", "_")
            others = [f"{stem}_{e}" for e in _SIZE_ENDINGS if e != row["size_unit"].lower().replace("/", "_")]
            found[row["unit"]] = ", ".join([count + main, *(self.say(n) for n in others if self.has(n))])
        return found


def key_value(key: str, entry: Any) -> str:
    """A case key's value to four figures, with a fraction as a percentage."""
    is_share = isinstance(entry, float) and _FRACTION.search(key) and abs(entry) <= 1
    return percent(entry) if is_share else setting(entry)
