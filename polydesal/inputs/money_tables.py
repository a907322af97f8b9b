"""The tables by which a result states its currency, its cost year and the default costs that it used."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from polydesal.inputs.currency import Quote
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import Money, Section, find_field, unit_of


def money_tables(money: Money, sections: Mapping[str, Section]) -> dict[str, pd.DataFrame]:
    """The table ``currency``; and ``default_costs``, if a section took any. Each is given by its key."""
    exchange, rows = money.exchange, []
    for name, section in sections.items():
        for key, quote in section.defaults().items():
            if isinstance(quote, Quote) and (field := unit_of(find_field(type(section), key), exchange)):
                unit = money.currency + split_quantity(quote)[1][len("USD") :]
                taken = f"{field.convert(section.get(key), field.units[0], unit):.6g} {unit}"
                rows.append((f"{name}.{key}".lstrip("."), str(quote), str(quote.year), taken, quote.source))
    stated = {"currency": money.currency, "per_usd": money.per_usd or 1.0, "cost_year": money.cost_year}
    costs = pd.DataFrame(rows, columns=["key", "default", "of_year", "taken_as", "source"])
    return {"currency": pd.DataFrame([stated])} | ({"default_costs": costs} if rows else {})
