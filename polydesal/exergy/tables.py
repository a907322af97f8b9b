"""The tables and charts of an analysis in numbers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from polydesal.exergy.algebra import ratio
from polydesal.exergy.analysis import Account, Analysis, indicators
from polydesal.exergy.network import Process
from polydesal.exergy.structure import Flow, family
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.records import Chart, Details, Panel

_NAN = float("nan")
_SYMBOLS = {"cost": ("f", "r"), "impact": ("f_b", "r_b")}
_ROUND_OFF = 1e-9
_MOST_BARS = 20
_THINNEST_BAND = 0.01
"""Of the plant's fuel. The Sankey diagram gathers what is less into one band."""


def details(analysis: Analysis) -> Details:
    """The units are ranked by the exergy that they destroy."""
    processes = {p.name: p for p in analysis.structure.processes}
    ranked = [processes[name] for name, _ in Counter(analysis.destruction).most_common()]
    tables = {
        "components": _components(analysis, ranked),
        **{f"component_{a.name}s": _component_rates(analysis, a, ranked) for a in analysis.accounts},
        "products": _products(analysis),
        "exergy_boundary": _boundary(analysis),
        "exergy_streams": _streams(analysis),
        "exergy_sankey": pd.DataFrame(_bands(analysis), columns=["source", "target", "exergy_kw"]),
        "dead_state": _dead_state(analysis),
    }
    flow = Panel("exergy_sankey", "source", ("target", "exergy_kw"), "sankey", "Exergy, kW")
    bars = Panel("components", "unit", ["destruction_kw"], "bar", "Destruction, kW", rows=(0, _MOST_BARS))
    charts = [
        Chart("exergy_flow", "Where the exergy goes", [flow]),
        Chart("exergy_destruction", "Exergy destroyed, by unit", [bars]),
    ]
    return Details(
        {name: _tidy(table) for name, table in tables.items()}, charts, headline=["components", "products"]
    )


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """Round-off as zero."""
    numbers = table.select_dtypes("number")
    return table.assign(**numbers.mask(numbers.abs() < _ROUND_OFF, 0.0))


def _product(analysis: Analysis, process: Process) -> float:
    return 0.0 if process.name in analysis.network.dissipative else sum(process.gains.values())


def _components(analysis: Analysis, ranked: list[Process]) -> pd.DataFrame:
    lost: dict[Any, float] = defaultdict(float)
    for crossing in analysis.boundary.of("loss"):
        lost[crossing.flow.source] += crossing.exergy
    rows, supplied = [], analysis.boundary.exergy("fuel")
    for process in ranked:
        product, destroyed = _product(analysis, process), analysis.destruction[process.name]
        rows.append(
            {
                "unit": process.name,
                "fuel_kw": (product + destroyed) / 1e3,
                "product_kw": product / 1e3,
                "destruction_kw": destroyed / 1e3,
                "loss_kw": lost[process.name] / 1e3,
                "efficiency": ratio(product, product + destroyed) if product else _NAN,
                "destruction_ratio": ratio(destroyed, supplied),
            }
        )
    return pd.DataFrame(rows)


def _component_rates(analysis: Analysis, account: Account, ranked: list[Process]) -> pd.DataFrame:
    rows, unit, (factor, difference) = [], account.unit, _SYMBOLS[account.name]
    for process in ranked:
        destroyed, passed = analysis.destruction[process.name], account.rates[process.name]
        fuel = sum(share * account.rates[flow] for flow, share in process.spent().items())
        equipment = account.charges.units.get(process.name, 0.0)
        # What a splitter "destroys" is round-off, and no measure of a cost for each watt.
        given_up = round(sum(process.gains.values()) + destroyed, 3)
        per_fuel, per_product = ratio(fuel, given_up), ratio(passed, _product(analysis, process))
        figures = indicators(per_fuel if given_up > 0 else 0.0, per_product, equipment, destroyed)
        rows.append(
            {
                "unit": process.name,
                f"fuel_{unit}_h": fuel,
                f"equipment_{unit}_h": equipment,
                f"charged_losses_{unit}_h": passed - fuel - equipment,
                f"product_{unit}_h": passed,
                f"destruction_{unit}_h": figures.destruction,
                f"fuel_{unit}_kwh": 1e3 * per_fuel,
                f"product_{unit}_kwh": 1e3 * per_product,
                factor: figures.factor,
                difference: figures.relative_difference,
            }
        )
    return pd.DataFrame(rows)


def _products(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for what in analysis.amounts:
        exergy = sum(crossing.exergy for crossing in analysis.boundary.of("product", what)) / 1e3
        row = {"product": what, "exergy_kw": exergy}
        for account in analysis.accounts:
            rate = analysis.product_rate(account, what)
            row |= _rate_columns(account, rate, exergy)
            row[f"{account.name}_share"] = ratio(rate, account.fuel + account.equipment)
        rows.append(row)
    return pd.DataFrame(rows)


def _boundary(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "role": crossing.role,
            "kind": crossing.what,
            "stream": crossing.flow.name,
            "net_of": crossing.counterpart.name if crossing.counterpart else "",
            "exergy_kw": crossing.exergy / 1e3,
        }
        for crossing in analysis.boundary.crossings
    )


def _streams(analysis: Analysis) -> pd.DataFrame:
    def row(flow: Flow) -> dict[str, Any]:
        cells = {
            "stream": flow.name,
            "from": flow.source or "",
            "to": flow.destination or "",
            "physical_kj_kg": flow.matter.physical / 1e3 if flow.matter else _NAN,
            "chemical_kj_kg": flow.matter.chemical / 1e3 if flow.matter else _NAN,
            "exergy_kw": flow.exergy / 1e3,
        }
        for account in analysis.accounts:
            cells |= _rate_columns(account, account.rates[flow.name], flow.exergy / 1e3)
        return cells

    return pd.DataFrame(map(row, analysis.structure.flows.values()))


def _rate_columns(account: Account, rate: float, exergy_kw: float) -> dict[str, float]:
    stem = f"{account.name}_{account.unit}"
    return {f"{stem}_h": rate, f"{stem}_kwh_exergy": ratio(rate, round(exergy_kw, 7))}


def _dead_state(analysis: Analysis) -> pd.DataFrame:
    dead = analysis.structure.dead
    row = {
        "temperature_c": dead.temperature - ZERO_CELSIUS,
        "pressure_kpa": dead.pressure / 1e3,
        "salinity_g_kg": 1e3 * dead.salinity,
    }
    return pd.DataFrame(
        [row | {f"{name.lower()}_mol_pct": 100 * dead.air[name] for name in ("O2", "CO2", "H2O")}]
    )


def _bands(analysis: Analysis) -> Iterator[tuple[str, str, float]]:
    """From the fuels through the plant to products, losses and destruction, which divides by kind of unit."""
    bands: dict[str, Any] = {role: Counter() for role in ("fuel", "product", "loss", "destruction")}
    for crossing in analysis.boundary.crossings:
        label = {"fuel": f"{crossing.what} in", "product": crossing.what, "loss": crossing.flow.name}
        bands[crossing.role][label[crossing.role]] += crossing.exergy / 1e3
    for name, watts in analysis.destruction.items():
        bands["destruction"][family(name)] += watts / 1e3
    thinnest = _THINNEST_BAND * bands["fuel"].total()
    yield from ((name, "plant", kw) for name, kw in bands["fuel"].most_common() if kw > 1e-4 * thinnest)
    yield from (("plant", name, kw) for name, kw in bands["product"].most_common() if kw > 0)
    for role, node, rest in (("loss", "lost", "other losses"), ("destruction", "destroyed", "other units")):
        if bands[role].total() > 0:
            yield "plant", node, bands[role].total()
            wide = {name: kw for name, kw in bands[role].most_common() if kw >= thinnest}
            yield from ((node, name, kw) for name, kw in wide.items())
            if wide and (thin := bands[role].total() - sum(wide.values())) > 1e-4 * thinnest:
                yield node, rest, thin
