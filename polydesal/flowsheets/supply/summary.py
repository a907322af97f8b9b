"""What a supply plant tells its report: its equipment, its charts, and the inputs that weigh on its cost."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pyomo.environ import value

from polydesal.flowsheets.supply import accounts, charts
from polydesal.flowsheets.supply.economics import Finance
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.part import Place
from polydesal.inputs.keys import flatten
from polydesal.records import Details

_EQUIPMENT = ["unit", "role", "status", "count", "size", "size_unit"]
_STEP = 0.1


def complete(details: Details, network: Network) -> None:
    """Add to the details of a network that holds a year's operation, from their costs and schedule."""
    details.charts, totals = charts.operation(network, details.tables["schedule"])
    details.tables |= {"equipment": _equipment(network), **totals}
    if total := abs(details.tables["costs"]["annual_cost_usd"].sum()):
        slopes = dict(_slopes(network))
        details.elasticities = {"annual_cost_usd": {key: float(usd / total) for key, usd in slopes.items()}}


def _equipment(network: Network) -> pd.DataFrame:
    """A row for each unit that is built or had a use. Where there are several, the size is that of each."""
    rows = []
    for name, size in network.sizes().items():
        place = network.places[name]
        size = 0.0 if charts.is_trifle(network, name) else size
        if (size or place.useful) and not place.part.auxiliary:
            status = "not built" if not size else "existing" if place.part.existing else "new"
            role = "store" if name in network.stores else "plant"
            rows.append((name.replace("_", " "), role, status, place.part.count, size, place.part.size_unit))
    return pd.DataFrame(rows, columns=_EQUIPMENT)


def _slopes(network: Network) -> Iterator[tuple[str, float]]:
    """The change of the yearly cost of capital, for a relative change of each price and each term of finance.

    At an optimum it is the same whether or not the plant adapts.
    """
    economics, installed = network.inputs.economics, accounts.installed(network)

    def yearly(terms: Finance) -> dict[str, float]:
        return {
            n: sum(terms.charges(accounts.owner(network, n)).values()) * usd for n, usd in installed.items()
        }

    now = yearly(economics)
    for name in filter(now.get, network.equipment):
        yield from ((key, share * now[name]) for key, share in _price_shares(network.places[name]))
    for key in ("interest_rate", "lifetime", "upkeep"):
        changed = yearly(economics.model_copy(update={key: (1 + _STEP) * economics.get(key)}))
        yield f"economics.{key}", (sum(changed.values()) - sum(now.values())) / _STEP


def _price_shares(place: Place) -> Iterator[tuple[str, float]]:
    """The share of a unit's investment that follows each of its prices."""
    if place.rating and "unit_cost" in place.rating.figures:  # priced by its own model
        written = flatten(place.inputs.written.get(place.name, {}))
        if not any("cost" in key.rpartition(".")[0] for key in written):
            yield f"{place.name}.unit_cost", 1.0
        return
    size, part = place.unit.capacity.value, place.part
    price = value(place.investment(size))
    for key, number in part:
        if key.endswith("_cost") and isinstance(number, float) and number and price:
            dearer = replace(place, part=part.model_copy(update={key: (1 + _STEP) * number}))
            if share := (value(dearer.investment(size)) / price - 1) / _STEP:
                yield part.key(place.name, key), share
