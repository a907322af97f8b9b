"""The tables by which a result states its currency, its cost year and the default costs that it used."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from polydesal.inputs.currency import Quote
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.schema import Money


def money_tables(money: Money, defaults: Mapping[str, object]) -> dict[str, pd.DataFrame]:
    """The tables ``currency`` and, if any of the ``defaults`` by key is a cost, ``default_costs``."""
    exchange, rows = money.exchange, []
    rate = exchange.per_usd(money.currency)
    stated = {"currency": money.currency, "per_usd": rate, "cost_year": money.cost_year}
    for key, quote in defaults.items():
        if isinstance(quote, Quote):
            number, unit = split_quantity(quote)
            worth = exchange.price_unit(unit)[1] * exchange.inflated(quote.year) * rate
            taken = f"{number * worth:.6g} {money.currency}{unit[3:]}"
            rows.append((key, str(quote), str(quote.year), taken, quote.source))
    costs = pd.DataFrame(rows, columns=["key", "default", "of_year", "taken_as", "source"])
    return {"currency": pd.DataFrame([stated])} | ({"default_costs": costs} if rows else {})
