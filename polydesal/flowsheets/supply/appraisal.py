"""A plant's money through the years: its table of costs, and its cash flows against another plant's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from polydesal.costing.finance import payback, rate_of_return
from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.network import Network
from polydesal.flowsheets.supply.tariff.calculator import bill_table
from polydesal.inputs import Section
from polydesal.inputs.money_tables import money_tables

_NOISE = 1e-6
"""Of the annual cost: an extra investment that is smaller is the solver's, and has no rate of return."""


@dataclass(frozen=True)
class Appraisal:
    """The metrics of a comparison, and its tables. Both are empty if there is no baseline."""

    metrics: dict[str, float]
    tables: dict[str, pd.DataFrame]


def appraise(
    network: Network,
    baseline: Network,
    other_bills: float = 0.0,
    installed: Mapping[str, float] | None = None,
) -> Appraisal:
    """Compare two networks that each hold a year's operation.

    ``other_bills`` are further USD a year of the first. ``installed`` replaces the baseline's installed
    costs, in USD by the unit's name.
    """
    economics, inflation = network.inputs.economics, network.inputs.money.inflation
    horizon, installed = economics.horizon, accounts.installed(baseline) if installed is None else installed
    ours, theirs = _outlays(network, accounts.installed(network)), _outlays(baseline, installed)
    ours["bills"] += other_bills * horizon.payments()
    gains = {cause: theirs[cause] - ours[cause] + 0.0 for cause in ours}
    net, years = np.sum(list(gains.values()), axis=0), horizon.ends
    items = _items(baseline, installed)
    cost = float(items["annual_cost_usd"].sum())
    metrics = {
        "baseline_cost_usd": cost,
        "baseline_saving_usd": cost - accounts.annual_cost(network) - other_bills,
        "baseline_co2_t": accounts.totals(baseline)["co2_t"],
        **{f"baseline_{name}": usd for name, usd in grid_bill(baseline).items()},
        "baseline_life_cycle_cost_usd": cost / horizon.recovery,
        "net_present_value_usd": float(net @ horizon.discounts),
        "irr": rate_of_return(years, net) if -net[0] > _NOISE * abs(cost) else math.nan,
        "payback_years": _payback(network, net),
    }
    table = pd.DataFrame({"year": years if years[-1] % 1 else years.astype(int)})
    table = table.assign(**{f"{cause}_usd": usd for cause, usd in gains.items()}, net_usd=net)
    table = table.assign(
        cumulative_usd=net.cumsum(), discounted_cumulative_usd=(net * horizon.discounts).cumsum()
    )
    if inflation is not None:
        table["nominal_net_usd"] = nominal = net * (1 + inflation) ** years
        metrics["nominal_irr"] = (1 + metrics["irr"]) * (1 + inflation) - 1
        metrics["nominal_payback_years"] = payback(years, nominal)
    return Appraisal(metrics, {"cash_flow": table, "baseline_costs": items})


def cost_table(network: Network, other_bills: Mapping[str, float]) -> pd.DataFrame:
    """The level annual cost by item, with the investment behind each capital item."""
    costing, economics = network.fs.costing, network.inputs.economics
    costing.bills = accounts.bills(network) | dict(other_bills)
    installed, added = accounts.installed(network), defaultdict[str, float](float)
    for name, usd in installed.items():
        for cause, charge in economics.charges(accounts.owner(network, name)).items():
            added[cause] += charge * usd
    table = costing.table()
    upkeep = len(table) - len(costing.bills) - 1
    table.loc[upkeep, "annual_cost_usd"] = added["upkeep"]
    rows = [(c, "capital", math.nan, added[c]) for c in ("grant", "replacement", "salvage") if added[c]]
    more = [pd.DataFrame(rows, columns=table.columns)] * bool(rows)
    return pd.concat([table[:upkeep], *more, table[upkeep:]], ignore_index=True) if more else table


def grid_bill(network: Network) -> dict[str, float]:
    """The metric of a year's bill from the grid, at the tariff's own prices; none for an island."""
    return (
        {}
        if network.inputs.grid.islanded
        else {"grid_bill_usd": sum(accounts.grid_charges(network).values())}
    )


def money_details(network: Network) -> dict[str, pd.DataFrame]:
    """The tables of the grid's bill, the currency, and the default costs of what may be built."""
    inputs, tables = network.inputs, dict[str, Section]()
    for name, part in inputs.candidates.items():
        if not (part.existing or part.auxiliary):
            tables[part.key(name, "").rstrip(".")] = part
            if (designed := part.designer(name, inputs, {})) is not None:
                tables[f"{name}.train"] = designed.plant.inputs
    bill = {} if inputs.grid.islanded else {"bill": bill_table(network.site.billing, accounts.usage(network))}
    return bill | money_tables(inputs.money, tables)


def _items(baseline: Network, installed: Mapping[str, float]) -> pd.DataFrame:
    """The baseline's annual cost, in the items of ``cost_table``."""
    items = defaultdict[str, float](float)
    for name, usd in installed.items():
        for cause, charge in baseline.inputs.economics.charges(accounts.owner(baseline, name)).items():
            items[name.replace("_", " ") if cause == "investment" else cause] += charge * usd
    rows = [(item, usd) for item, usd in (*items.items(), *accounts.bills(baseline).items()) if usd]
    return pd.DataFrame(rows, columns=["item", "annual_cost_usd"])


def _outlays(network: Network, installed: Mapping[str, float]) -> dict[str, np.ndarray]:
    """All that is paid now and in each year, in real USD after tax, by the cause."""
    economics = network.inputs.economics
    horizon, paid = economics.horizon, {cause: 0 * usd for cause, usd in economics.outlays().items()}
    for name, usd in installed.items():
        for cause, share in economics.outlays(accounts.owner(network, name)).items():
            paid[cause] += usd * share
    paid["bills"] = 0 * horizon.ends
    for item, level in accounts.bills(network).items():
        rise = economics.rise(item)
        paid["bills"] += level / horizon.level(rise) * horizon.payments(rise)
    return paid


def _payback(network: Network, net: np.ndarray) -> float:
    """Where every year is alike, it is the simple payback, even if that comes after the last."""
    horizon = network.inputs.economics.horizon
    savings = net[1:] / horizon.payments()[1:]
    if np.ptp(savings) > 1e-9 * np.abs(savings).max():
        return payback(horizon.ends, net)
    if savings[0] > 0:
        return float(max(-net[0], 0.0) / savings[0])
    return 0.0 if net @ horizon.discounts >= 0 else math.inf
