"""Weather, sun, wind and a heat pump against SAM, pvlib and oemof; an island's optimum against PyPSA."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from polydesal.correlations.refrigeration import heat_pump_power
from polydesal.flowsheets.supply.demand import read_site
from polydesal.flowsheets.supply.network import Network
from polydesal.inputs.weather import WeatherYear, sample_path
from polydesal.plant import load
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.validation.rows import Evidence, Kind, Row, Skipped, Source

TITLE = "Weather, sun, wind and islands"

_PVLIB = Source("pvlib 0.16.1, reading the same files", Evidence.PROGRAM)
_PVWATTS = Source("NREL, System Advisor Model (PySAM 7.1.1, Pvwattsv8)", Evidence.PROGRAM)
_SWH = Source("NREL, System Advisor Model (PySAM 7.1.1, Swh)", Evidence.PROGRAM)
_WINDPOWER = Source("NREL, System Advisor Model (PySAM 7.1.1, Windpower)", Evidence.PROGRAM)
_OEMOF = Source("oemof.thermal 0.0.8", Evidence.PROGRAM)
_CURVE = Source("The collector's curve of ISO 9806, summed apart with pvlib's light", Evidence.OWN)
_PYPSA = Source("PyPSA 1.4.0 with HiGHS, on the same inputs", Evidence.PROGRAM)

_ARRAYS: dict[str, tuple[dict[str, Any], float, float]] = {
    "roof, 20 degrees south": ({}, 1462.3, 1354.7),
    "roof, 30 degrees east": ({"tilt": 30, "azimuth": 90}, 1287.6, 1127.6),
    "roof, 30 degrees west": ({"tilt": 30, "azimuth": 270}, 1245.3, 1132.2),
    "rack, 20 degrees south": ({"mount": "rack"}, 1456.9, 1352.3),
    "tracker": ({"mount": "tracker"}, 1661.6, 1504.3),
}
"""The keys of each, and SAM's kWh for each kW DC in Miami and in Greensboro."""
_FIELDS = (
    ("large-flat-plate", _CURVE, {50: 1109.3, 70: 924.2, 90: 742.5}),
    ("flat-plate", _CURVE, {50: 866.5, 70: 660.7, 90: 485.4}),
    ("flat-plate", _SWH, {50: 842.6, 70: 652.6, 90: 487.5}),
    ("evacuated-tube", _CURVE, {70: 778.2}),
    ("large-trough", _CURVE, {90: 1032.7, 150: 1008.7, 200: 984.9}),
    ("large-trough", _OEMOF, {90: 1025.9, 150: 1002.3, 200: 978.9}),
)
"""kWh/m2 a year in Miami, by the fluid's temperature in degC."""
VARIANTS = {
    "diesel_only": "engines alone",
    "free": "with PV and a battery",
    "reserve": "and reserve",
    "reserve_n1": "and N-1 of three sets",
}


def rows(reference: Path | None) -> Iterator[Row | Skipped]:
    with TemporaryDirectory() as folder:
        loads = Path(folder) / "steady.csv"
        loads.write_text("power_kw,heat_kw\n" + "1,1\n" * 8760, "utf-8")
        site = {"plant": "supply", "demand": {"file": loads}, "prices": {"grid": "0.1 USD/kWh"}}
        yield from _weather("Miami, TMY2", sample_path("miami"), 0, (1792.6, 24.31, 4.337, 12.287))
        yield from _weather("Greensboro, TMY3", sample_path("greensboro"), 0, (1566.2, 14.42, 3.054, 12.337))
        yield from _pv(site)
        yield from _collectors(site | {"weather": {"sample": "miami"}})
        yield from _heat_pump()
        if reference is None or not (data := reference / "site_energy").is_dir():
            yield Skipped(
                "the other weather files, wind and the island need --data, with its folder site_energy"
            )
            return
        files = data / "weather"
        yield from _weather("Blythe, NSRDB", files / "nsrdb_blythe.csv.gz", 0, (2175.2, 24.1, 2.281, 12.143))
        for kind in ("csv", "epw"):
            figures = 1435.9, 13.56, None, 12.524
            yield from _weather(
                f"45 N 8 E, PVGIS {kind.upper()}", files / f"pvgis_45n_8e.{kind}.gz", 1, figures
            )
        yield from _hours_and_wind(site | {"weather": {"sample": "miami"}}, data)
        yield from _islands(reference, Path(folder))


def _weather(name: str, path: Path, ahead: float, figures: tuple[float | None, ...]) -> Iterator[Row]:
    """``ahead`` is the hours by which the site's clock leads the file's."""
    year = WeatherYear(path)
    light, sun = year.column("ghi"), year.times + pd.Timedelta(hours=year.file.zone + ahead)
    centre = np.average(sun.hour + sun.minute / 60, weights=light)
    found = light.sum() / 1e3, year.column("temp_air").mean(), year.column("wind_speed").mean(), centre
    names = (
        ("global irradiation", "kWh/m2"),
        ("mean air", "degC"),
        ("mean wind", "m/s"),
        ("mean hour of its light", "h"),
    )
    for (words, unit), expected, computed in zip(names, figures, found, strict=True):
        if expected is not None:
            yield Row(f"{name}: {words}", expected, float(computed), Kind.SAME_LAW, _PVLIB, unit)


def _pv(site: Mapping[str, Any]) -> Iterator[Row]:
    for place, sample in enumerate(("miami", "greensboro")):
        arrays = {f"a{number}": keys for number, (keys, *_) in enumerate(_ARRAYS.values())}
        series = read_site(
            load({**site, "weather": {"sample": sample}, "pv": {"arrays": arrays}}).inputs
        ).series
        for array, (words, (_, *expected)) in zip(arrays, _ARRAYS.items(), strict=True):
            kind, note = (
                (Kind.PERFORMANCE, "SAM has shade between the rows.")
                if words == "tracker"
                else (Kind.YIELD, "")
            )
            found = float(series[f"pv_{array}_factor"].sum())
            yield Row(
                f"PV in {sample.title()}, {words}",
                expected[place],
                found,
                kind,
                _PVWATTS,
                "kWh/kW",
                note=note,
            )


def _collectors(site: Mapping[str, Any]) -> Iterator[Row]:
    for collector, source, yields in _FIELDS:
        inputs = load({**site, "solar_heat": {"collector": collector, "field_factor": 1}}).inputs
        year = read_site(inputs)
        for degrees, expected in yields.items():
            hot = inputs.with_values({"solar_heat.temperature": ZERO_CELSIUS + degrees})
            place = Network(hot, year, {}).places["solar_heat"]
            found = place.part.metrics(place)["solar_heat_yield_kwh_m2"]
            by = "by its curve" if source is _CURVE else "by another program"
            yield Row(
                f"Collector {collector}, at {degrees} degC in Miami, {by}",
                expected,
                found,
                Kind.YIELD,
                source,
                "kWh/m2",
            )


def _heat_pump() -> Iterator[Row]:
    for sink, share, cop in ((75, 0.5, 3.165), (60, 0.4, 3.3315)):
        found = 1 / heat_pump_power(ZERO_CELSIUS + 20 + 5, ZERO_CELSIUS + sink - 5, share)
        yield Row(
            f"COP of a heat pump that lifts from 20 to {sink} degC", cop, float(found), Kind.SAME_LAW, _OEMOF
        )


def _hours_and_wind(site: Mapping[str, Any], data: Path) -> Iterator[Row]:
    wind = {"curve_file": data / "wind_curve_e53_800.csv", "rating": "800 kW", "hub_height": "60 m"}
    series = read_site(
        load({**site, "pv": {}, "wind": wind | {"shear_exponent": 1 / 7, "losses": 0}}).inputs
    ).series
    error = float(
        np.sqrt(np.mean((series["pv_factor"] - pd.read_csv(data / "pv_miami_8760.csv").iloc[:, 1]) ** 2))
    )
    yield Row("PV in Miami: rms error of the hours", 0.012, error, Kind.FACT, _PVWATTS, "kW/kW", "at most")
    found = 0.8 * float(series["wind_factor"].sum())
    yield Row("An Enercon E-53/800 at 60 m in Miami", 1598.2, found, Kind.SAME_LAW, _WINDPOWER, "MWh")


def island_case(reference: Path, folder: Path, variant: str) -> dict[str, Any]:
    """The linear island that PyPSA has solved, in one of its ``VARIANTS``. Its loads go into the folder."""
    data = reference / "site_energy"
    given = json.loads((data / "island.json").read_text("utf-8"))["inputs"]
    loads = {
        "power_kw": pd.read_csv(reference / "hotel_loads" / "large_hotel_miami_8760.csv")[
            given["load_column"]
        ],
        "water_kg_s": given["water_m3_day"] / 86.4,
        "pv_factor": pd.read_csv(data / given["pv_file"]).iloc[:, 1],
    }
    pd.DataFrame(loads).to_csv(folder / "island.csv", index=False)
    engine = {
        "part_load": "constant",
        "steam_efficiency": 0,
        "hot_water_efficiency": 0,
        "units": given["engines"],
    }
    engine |= {"efficiency": given["engine_efficiency"], "unit_cost": f"{given['engine_usd_kw']} USD/kW"}
    engine |= {
        "fuel_price": f"{given['fuel_usd_kwh']} USD/kWh",
        "running_cost": f"{given['engine_running_usd_kwh']} USD/kWh",
    }
    case = {
        "plant": "supply",
        "demand": {"file": folder / "island.csv"},
        "grid": {"islanded": True},
        "economics": {
            "interest_rate": given["interest"],
            "lifetime": f"{given['years']} years",
            "upkeep": given["upkeep"],
        },
        "engine": engine,
        "ro": {
            "specific_energy": f"{given['ro_kwh_m3']} kWh/m3",
            "unit_cost": f"{given['ro_usd_per_m3_day']} USD/(m3/day)",
        },
        "water_tank": {"unit_cost": f"{given['tank_usd_m3']} USD/m3"},
        "optimize": {"runners_up": 0, "engine_baseline": False},
    }
    case |= {} if variant == "diesel_only" else {"pv": {}, "battery": {}}  # its figures are the defaults
    return case | ({"reserve": {"n_minus_1": variant == "reserve_n1"}} if "reserve" in variant else {})


def _islands(reference: Path, folder: Path) -> Iterator[Row]:
    expected = json.loads((reference / "site_energy" / "island.json").read_text("utf-8"))["expected"]
    for span, days in (("first_28_days", 28), ("whole_year", None)):
        for variant, words in VARIANTS.items():
            metrics = load(island_case(reference, folder, variant), {"demand.days": days}).optimize().metrics
            theirs, name = expected[span][variant], f"An island, {span.replace('_', ' ')}, {words}"
            cost = theirs["annual_cost_usd"], metrics["annual_cost_usd"]
            yield Row(f"{name}: annual cost", *cost, Kind.OPTIMUM, _PYPSA, "USD")
            sizes = {"engine_kw": "engine_kw", "pv_kw": "pv_kwdc", "battery_kwh": "battery_kwh"}
            for ours, key in sizes.items() if variant == "reserve" else ():
                part, _, unit = ours.partition("_")
                yield Row(
                    f"{name}: {part}",
                    theirs[key],
                    metrics[ours],
                    Kind.PERFORMANCE,
                    _PYPSA,
                    unit.replace("w", "W"),
                )
