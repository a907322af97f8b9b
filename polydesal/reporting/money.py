"""Money as a result's readers see it: in the case's currency, while metrics and tables stay in dollars."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from polydesal.reporting.labels import heading, named, printable

_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


@dataclass(frozen=True)
class Money:
    """A currency, how much of it a dollar is, and the year of its prices."""

    currency: str = "USD"
    per_usd: float = 1.0
    cost_year: int | None = None

    @classmethod
    def of(cls, tables: Mapping[str, pd.DataFrame]) -> Money:
        """That of the table ``currency``; dollars if there is none."""
        table = tables.get("currency")
        if table is None or len(table) != 1 or not {"currency", "per_usd"} <= {*table}:
            return cls()
        row = table.iloc[0]
        year = row.get("cost_year")
        return cls(
            printable(str(row["currency"])), float(row["per_usd"]), None if pd.isna(year) else int(year)
        )

    def scaled(self, usd: float) -> Money:
        """The same money counted in millions, billions or trillions, if this sum reaches one."""
        for size, word in _SCALES:
            if abs(usd) * self.per_usd >= 0.99995 * size:
                return replace(self, currency=f"{word} {self.currency}", per_usd=self.per_usd / size)
        return self

    def factor(self, name: str) -> float:
        """What the metric or column of this name is multiplied by to be shown."""
        return self.per_usd if is_money(name) else 1.0

    def unit(self, name: str) -> str:
        """The unit in which the metric or column of this name is shown."""
        return self.worded(named(name)[1]) if is_money(name) else named(name)[1]

    def label(self, name: str) -> str:
        """The heading of a metric or column, with its unit in brackets."""
        text, unit = heading(name)[0], self.unit(name)
        return f"{text} [{unit}]" if unit else text

    def worded(self, text: str) -> str:
        """The text of a label, with the currency in place of dollars."""
        return re.sub(r"\bUSD\b", lambda _: self.currency, text)

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with its sums of money converted. Its columns keep their names.

        Where a column ``metric`` names each row, the row is in that metric's unit.
        """
        if "metric" in table and self.per_usd != 1:
            factors = table["metric"].astype(str).map(self.factor)
            return table.assign(**{name: table[name] * factors for name in table.select_dtypes("float")})
        names = [name for name in table.select_dtypes("number") if self.factor(str(name)) != 1]
        return table.assign(**{name: table[name] * self.per_usd for name in names}) if names else table

    def statement(self) -> str:
        """A sentence that gives the currency and the cost year; nothing for dollars of no stated year."""
        if self == Money():
            return ""
        year = f" of {self.cost_year}" if self.cost_year else ""
        rate = f", at {self.per_usd:,.10g} {self.currency} to the dollar" if self.currency != "USD" else ""
        return f"Money is in {self.currency}{year}{rate}."


def is_money(name: str) -> bool:
    """Whether a metric or column is in dollars. A swept key, as ``prices.gas [USD/kWh]``, is left alone."""
    return named(name)[1].startswith("USD") and "[" not in name and name != "per_usd"
