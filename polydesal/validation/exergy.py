"""Exergy and its cost against the MED study and the CGAM benchmark, and its balances on every steady case."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from polydesal import data
from polydesal.errors import SolveError
from polydesal.exergy.accounts import cost_flows
from polydesal.exergy.algebra import shares
from polydesal.exergy.analysis import indicators
from polydesal.flowsheets import flowsheet_class
from polydesal.flowsheets.core.steady import SteadyFlowsheet
from polydesal.inputs import Case
from polydesal.plant import load
from polydesal.result import Result
from polydesal.validation.rows import Evidence, Kind, Row, Skipped, Source

TITLE = "Exergy, exergoeconomics and impact"

_STUDY = Source(
    "Khoshgoftar Manesh, Cheragh and Tolami, Thermodynamic, exergoeconomic and exergoenvironmental "
    "modeling of MED desalination",
    Evidence.PROGRAM,
)
_REBUILD = Source(
    "The same study's plant with its errors corrected, recomputed by us with SciPy and IAPWS-95", Evidence.OWN
)
_EXERPY = Source("ExerPy, the CGAM example, computed with Ebsilon", Evidence.PROGRAM)
_TAESLAB = Source("Torres, TaesLab, the CGAM example", Evidence.PROGRAM)
_LAWS = Source("The balances of exergy, cost and impact, and the second law", Evidence.IDENTITY)

PUBLISHED_CONVENTIONS = {
    "conventions.inlet_salinity_bpe": True,
    "pumps.specific_energy": "0 kJ/kg",
    "exergy.conventions.fitted_seawater": True,
    "exergy.conventions.water_chemical_exergy": "2.498 kJ/kg",
}

# Each figure: its unit, and how it follows from a result. Costs are for each cubic metre of distillate.
_FIGURES: dict[str, tuple[str, Callable[[Any], float]]] = {
    "exergy destroyed": ("kW", lambda r: r.exergy_destruction_kw),
    "exergy lost": ("kW", lambda r: r.exergy_loss_kw),
    "exergy efficiency": ("%", lambda r: 100 * r.exergy_efficiency),
    "destruction ratio": ("%", lambda r: 100 * r.exergy_destruction_kw / r.exergy_fuel_kw),
    "cost of fuel": ("USD/m3", lambda r: 24 * r.exergy_fuel_cost_usd_h / r.distillate_m3_day),
    "cost of destruction": ("USD/m3", lambda r: 24 * r.destruction_cost_usd_h / r.distillate_m3_day),
    "cost of equipment": ("USD/m3", lambda r: 24 * r.equipment_cost_usd_h / r.distillate_m3_day),
    "cost of product": ("USD/m3", lambda r: r.allocated_water_cost_usd_m3),
}
# Each column: its values from 3 effects upwards.
_TABLES_4_AND_5 = {
    "exergy destroyed": "48904 36856 29616 24784 21330 18739 16722 15109 13788 12687",
    "exergy lost": "7210 5605 4640 3996 3536 3191 2922 2707 2531 2385",
    "exergy efficiency": "3.391 4.425 5.422 6.383 7.311 8.206 9.071 9.907 10.72 11.50",
    "destruction ratio": "84.20 82.96 81.77 80.62 79.51 78.44 77.40 76.40 75.44 74.50",
    "cost of fuel": (
        ".6944 .5311 .4330 .3676 .3207 .2856 .2583 .2364 .2185 .2036 "
        ".1910 .1802 .1708 .1626 .1553 .1489 .1431"
    ),
    "cost of destruction": ".5847 .4406 .3541 .2963 .2550 .2240 .1999 .1806 .1648 .1517",
}
# Effects: the printed Z and C_P in USD/m3, and f and r in per cent.
_PRINTED_COSTS = {
    3: (1.860, 2.787, 76.09, 11737),
    4: (2.191, 2.954, 83.26, 12468),
    5: (2.590, 3.255, 87.97, 13765),
    6: (3.035, 3.635, 91.11, 15394),
    7: (3.517, 4.070, 93.24, 17258),
    8: (4.032, 4.550, 94.74, 19313),
    9: (4.580, 5.070, 95.82, 21538),
    10: (5.159, 5.628, 96.62, 23925),
    11: (5.772, 6.223, 97.22, 26472),
    12: (6.420, 6.856, 97.69, 29182),
    13: (7.106, 7.529, 98.06, 32063),
    14: (7.832, 8.244, 98.35, 35122),
    15: (8.601, 9.004, 98.59, 38374),
    16: (9.418, 9.812, 98.79, 41830),
    17: (10.28, 10.67, 98.95, 45510),
    18: (11.21, 11.59, 99.09, 49431),
    19: (12.19, 12.57, 99.20, 53616),
}
_CORRECTED_EFFECTS = (3, 5, 6, 8, 12, 19)
_CORRECTED = {
    "exergy destroyed": (48995, 29869, 25078, 19084, 13084, 8660),
    "exergy lost": (7622, 4886, 4200, 3343, 2484, 1851),
    "exergy efficiency": (3.879, 6.168, 7.239, 9.246, 12.80, 17.86),
    "destruction ratio": (83.18, 80.64, 79.46, 77.23, 73.29, 67.68),
    "cost of fuel": (0.7059, 0.4452, 0.3798, 0.2981, 0.2163, 0.1560),
    "cost of destruction": (0.5872, 0.3590, 0.3018, 0.2302, 0.1585, 0.1056),
    "cost of equipment": (0.2933, 0.4088, 0.4794, 0.6375, 1.017, 1.937),
    "cost of product": (0.9992, 0.8539, 0.8592, 0.9356, 1.233, 2.093),
}
_KJ_KG_DESTROYED = {"effect": 21.39, "preheater": 4.678, "flash_box": 0.3406, "condenser": 8.925}
_CGAM_DESTRUCTION_KW = {
    "compressor": 2100.5,
    "regenerator": 2559.6,
    "combustor": 25314,
    "expander": 2994.1,
    "hp_evaporator": 4586.8,
    "hp_economiser": 1911.4,
}
CGAM_UNITS = {
    "combustor": ("NG + B3", "B4"),
    "compressor": ("WC", "B2 - B1"),
    "turbine": ("B4 - B5", "WC + WN"),
    "preheater": ("B5 - B6", "B3 - B2"),
    "boiler": ("B6 - B7", "QV"),
}
CGAM_STACK_SHARES = {"combustor": 0.768, "compressor": 0.093, "turbine": 0.050, "preheater": 0.089}
_CGAM_USD_H = {"combustor": 3.6, "compressor": 32.5, "turbine": 46.0, "preheater": 20.0, "boiler": 35.0}


def rows(reference: Path | None) -> Iterator[Row | Skipped]:
    yield from _corrected_med()
    yield from _published_med()
    yield from _cgam_destruction()
    if reference is None:
        yield Skipped("the cost accounting of CGAM needs TaesLab's tables (--data)")
    else:
        yield from _cgam_accounting(reference / "public")
    yield from _every_case()


def steady_cases() -> list[str]:
    """The names of the bundled cases that are steady plants."""
    kinds = {name: flowsheet_class(Case.open(path).data) for name, path in data.case_paths().items()}
    return [name for name, kind in kinds.items() if issubclass(kind, SteadyFlowsheet)]


def _worst(
    label: str,
    unit: str,
    pairs: Mapping[int, tuple[float, float]],
    source: Source,
    note: str = "",
) -> Row:
    """Of the expected and computed values for each number of effects, those furthest apart."""
    n = max(pairs, key=lambda n: abs(pairs[n][1] / pairs[n][0] - 1))
    quantity = f"{label}, worst of {len(pairs)} plants of {min(pairs)} to {max(pairs)} effects ({n})"
    return Row(quantity, *pairs[n], Kind.PERFORMANCE, source, unit, note=note)


def _corrected_med() -> Iterator[Row]:
    eight = load("med-forward").simulate().exergy()
    for label, expected in (("exergy destroyed", 19084), ("exergy efficiency", 9.25)):
        unit, figure = _FIGURES[label]
        yield Row(f"MED, 8 effects: {label}", expected, figure(eight), Kind.PERFORMANCE, _REBUILD, unit)
    for family, expected in _KJ_KG_DESTROYED.items():
        units = eight.components[eight.components.unit.str.startswith(family)]
        figures = expected, units.destruction_kw.sum() / eight.distillate_kg_s
        note = "The recomputation leaves out the feed's pressure, whose loss in the effects is 0.12 kJ/kg."
        quantity, note = f"MED, 8 effects: destroyed in each {family}, summed", note * (family == "effect")
        yield Row(quantity, *figures, Kind.PERFORMANCE, _REBUILD, "kJ/kg", note=note)
    least = 3600 * eight.least_work_kwh_m3 / 992
    yield Row("MED: least work of separation", 4.10, least, Kind.PERFORMANCE, _REBUILD, "kJ/kg")

    results = {n: load("med-exergy", effects=n).simulate().exergy() for n in _CORRECTED_EFFECTS}
    for label, column in _CORRECTED.items():
        unit, figure = _FIGURES[label]
        pairs = {n: (expected, figure(results[n])) for n, expected in zip(results, column, strict=True)}
        yield _worst(f"MED: {label}", unit, pairs, _REBUILD)


def _published_med() -> Iterator[Row]:
    results = {
        n: load("med-forward", PUBLISHED_CONVENTIONS, effects=n).simulate().exergy() for n in range(3, 20)
    }
    note = "With the study's conventions, which were inferred from its tables."
    for label, column in _TABLES_4_AND_5.items():
        unit, figure = _FIGURES[label]
        pairs = {n: (float(expected), figure(results[n])) for n, expected in enumerate(column.split(), 3)}
        yield _worst(f"MED as published: {label}", unit, pairs, _STUDY, note)
    factors, differences = {}, {}
    for n, (equipment, product, factor, difference) in _PRINTED_COSTS.items():
        r = results[n]
        per_fuel = _FIGURES["cost of fuel"][1](r) / r.exergy_fuel_kw
        found = indicators(per_fuel, product / r.exergy_product_kw, equipment, r.exergy_destruction_kw)
        factors[n], differences[n] = (
            (factor, 100 * found.factor),
            (difference, 100 * found.relative_difference),
        )
    note = "Given the printed costs of equipment and product, which do not follow from the study's inputs."
    yield _worst("MED as published: f", "%", factors, _STUDY, note)
    yield _worst("MED as published: r", "%", differences, _STUDY, note)


def _cgam_destruction() -> Iterator[Row]:
    destroyed = load("cgam").simulate().exergy().components.set_index("unit").destruction_kw
    for unit, expected in _CGAM_DESTRUCTION_KW.items():
        yield Row(f"CGAM: destroyed in {unit}", expected, destroyed[unit], Kind.PERFORMANCE, _EXERPY, "kW")


def _cgam_accounting(folder: Path) -> Iterator[Row | Skipped]:
    note = (
        "The source charges the stack to the units by the destruction that went into its exergy. For the "
        "costs in MW it states those shares; for the costs in money they are computed here."
    )
    for file, column, price, capital, stated, unit in (
        ("cgam_exergy_cost.csv", "exergy_cost_MW", 1.0, None, CGAM_STACK_SHARES, "MW"),
        ("cgam_money_cost.csv", "cost_usd_h", 30.0, _CGAM_USD_H, None, "USD/h"),
    ):
        if not (folder / file).is_file():
            yield Skipped(f"{file} is not in {folder}")
            continue
        table = pd.read_csv(folder / file, index_col="flow")
        exergy = table.exergy_MW.to_dict()
        computed = _cgam_costs(exergy, price, capital, stated or _stack_shares(exergy))
        worst = (computed / table[column].where(table[column] > 0) - 1).abs().idxmax()
        for label, flow in (("power", "WN"), ("steam", "QV"), (f"the worst flow ({worst})", worst)):
            figures = table[column][flow], computed[flow]
            yield Row(f"CGAM: cost of {label}", *figures, Kind.PERFORMANCE, _TAESLAB, unit, note=note)


def _cgam_costs(
    exergy: dict[str, float], price: float, capital: Any, stack: Mapping[str, float]
) -> pd.Series:
    return cost_flows(
        exergy, CGAM_UNITS, products=["WN", "QV"], prices={"NG": price}, capital=capital, loss_shares=stack
    ).cost


def _stack_shares(e: dict[str, float]) -> dict[str, float]:
    """Each unit's destruction is traced to the stack like a cost; the boiler keeps it from going round."""
    destroyed = {
        "combustor": e["NG"] + e["B3"] - e["B4"],
        "compressor": e["WC"] + e["B1"] - e["B2"],
        "turbine": e["B4"] - e["B5"] - e["WC"] - e["WN"],
        "preheater": e["B5"] + e["B2"] - e["B6"] - e["B3"],
    }
    return shares(
        {unit: _cgam_costs(e, 0, {unit: mw}, {"boiler": 1})["B7"] for unit, mw in destroyed.items()}
    )


def _every_case() -> Iterator[Row]:
    checks: dict[str, dict[str, float]] = {}
    for name in steady_cases():
        try:
            solved = load(name).simulate()
        except SolveError as error:
            yield Row(f"Case {name} solves", 1, 0, Kind.FACT, _LAWS, note=str(error))
            continue
        checks[name] = _checks(solved.exergy())
    table = pd.DataFrame(checks).T
    for column, label in {
        "exergy": "error of the exergy balance",
        "cost": "error of the cost balance",
        "impact": "error of the impact balance",
        "entropy": "a unit's destruction less T0 times its entropy generation, over the fuel",
        "negative": "negative destruction in a unit, over the fuel",
    }.items():
        quantity = f"Worst of {len(table)} steady cases: {label}"
        yield Row(quantity, 0, table[column].max(), Kind.BALANCE, _LAWS)


def _checks(result: Result) -> dict[str, float]:
    return result.closure | {"negative": max(0.0, -result.components.destruction_ratio.min())}
