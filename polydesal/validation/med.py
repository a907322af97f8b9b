"""MED and MED-TVC against the design figures and the models of four studies."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from polydesal.correlations import ejection
from polydesal.errors import InfeasibleError
from polydesal.plant import load
from polydesal.properties import water
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.validation.rows import CONSERVATION, Evidence, Kind, Row, Source

TITLE = "MED and MED-TVC"

_FORWARD = Source(
    "Khoshgoftar Manesh, Cheragh and Tolami, Thermodynamic, exergoeconomic and exergoenvironmental "
    "modeling of MED desalination",
    Evidence.PROGRAM,
)
_DYNAMIC = Source(
    "Khajeh Namaghi, Unsteady thermodynamic modelling and numerical analysis of a multi-effect "
    "desalination plant with thermocompressor",
    Evidence.PROGRAM,
)
_HOTEL = Source(
    "Ghamari and Hajabdollahi, Techno-economic evaluation of using a thermal energy storage tank",
    Evidence.DESIGN,
)
_HYBRID = Source(
    "Haghi, Modelling and performance study of a combined heating, cooling and power system with hybrid "
    "desalination",
    Evidence.PROGRAM,
)
_ASHOUR = Source("Ashour, Desalination 152 (2002) 191-194, on the Tripoli West plant", Evidence.DESIGN)
_TRIPOLI = Source(f"The Tripoli West plant's design figures, in {_DYNAMIC.citation}", Evidence.DESIGN)
_IMPOSSIBLE = Source(f"Our own heat balance of the optimum of {_HOTEL.citation}", Evidence.OWN)
_APART = Source("The same inputs in our own enthalpy-balance model with IAPWS steam tables", Evidence.OWN)

_TABLE_3: dict[str, Sequence[float]] = {
    "brine_c": (66.37, 62.96, 59.42, 55.77, 52.00, 48.12, 44.12, 40.00),
    "bpe_k": (0.5119, 0.5309, 0.5516, 0.5745, 0.5999, 0.6284, 0.6605, 0.6971),
    "vapor_kg_s": (0.1292, 0.1281, 0.1269, 0.1257, 0.1244, 0.1232, 0.1219, 0.1206),
    "brine_flash_kg_s": (0, 0.0137, 0.0133, 0.0129, 0.0124, 0.0119, 0.0114, 0.0108),
    "box_flash_kg_s": (0, 0.00079, 0.00162, 0.00249, 0.00340, 0.00435, 0.00533, 0.00634),
    "brine_kg_s": (2.371, 2.243, 2.116, 1.990, 1.866, 1.743, 1.621),
    "salinity_g_kg": (44.29, 46.82, 49.63, 52.76, 56.28, 60.26, 64.79),
    "u_kw_m2_k": (2.731, 2.604, 2.510, 2.423, 2.343, 2.271, 2.207, 2.151),
    "area_m2": (35.57,) * 8,
}
_EXCHANGER_AREAS = (2.355, 2.504, 2.662, 2.829, 3.004, 3.186, 3.375, 19.33)

TRIPOLI_BY_BRINE = {
    "vapor_temperatures": None,
    "profile": "equal-steps",
    "top_brine_temperature": "60.1 degC",
    "last_effect_temperature": "45.4 degC",
}
"""Changes to ``tripoli`` that state the plant's own brine temperatures."""

IMPOSSIBLE_OPTIMUM = TRIPOLI_BY_BRINE | {
    "effects": 11,
    "heating.steam_temperature": None,
    "heating.steam_flow": "1 kg/s",
    "feed.flow": "200 kg/s",
    "ejector.motive_pressure": "1000 kPa",
    "ejector.entrainment_ratio": 1 / 0.936,
    "distillate_flashing": True,
}
"""Changes to ``tripoli`` that give the MED of the hotel study's optimum."""

KNOWN_MISSES = {
    "The hotel study's ejector takes 1.14 kg of motive steam for each kg entrained, and the plant's takes "
    "1.6, so it makes more distillate than the plant was designed for.": (
        "Tripoli with the hotel study's ejector: distillate, against the design",
    ),
}


def rows(reference: Path | None) -> Iterator[Row]:
    yield from _forward_feed(published=True)
    yield from _forward_feed(published=False)
    yield from _tripoli_model()
    yield from _tripoli_plant()
    yield from _hotel_study()
    yield from _seventeen_effects()


def _worst(name: str, published: Sequence[float], computed: Any, source: Source) -> Row:
    """The entry of a column that deviates most; temperatures are compared by their difference."""
    kind = Kind.TEMPERATURE if name.endswith("_c") else Kind.PERFORMANCE
    candidates = [
        Row(f"{name}, worst is no. {number}", expected, float(found), kind, source)
        for number, (expected, found) in enumerate(zip(published, computed, strict=False), 1)
        if expected
    ]
    return max(candidates, key=lambda row: abs(row.deviation))


def _forward_feed(published: bool) -> Iterator[Row]:
    label = "8 effects, published BPE" if published else "8 effects"
    result = load(
        "med-forward", {"distillate": "1 kg/s", "conventions.inlet_salinity_bpe": published}
    ).simulate()
    yield Row(f"{label}: performance ratio", 6.617, result.gor, Kind.PERFORMANCE, _FORWARD)
    for column, values in _TABLE_3.items():
        if published or column != "bpe_k":  # the study takes it at the inlet's salinity
            yield _worst(f"{label}: {column}", values, result.effects[column], _FORWARD)
    name, areas = f"{label}: preheater and condenser area_m2", result.exchangers.area_m2
    yield _worst(name, _EXCHANGER_AREAS, areas, _FORWARD)
    error = max(result.closure.values())
    yield Row(f"{label}: worst overall balance", 0, error, Kind.BALANCE, CONSERVATION)


def _tripoli_model() -> Iterator[Row]:
    result = load("tripoli").simulate()
    yield Row("Tripoli: distillate", 54.3, result.distillate_kg_s, Kind.PERFORMANCE, _DYNAMIC, "kg/s")
    yield _worst("Tripoli: vapor_kg_s", (14.2, 13.4, 13.2, 13.5), result.effects.vapor_kg_s, _DYNAMIC)
    for number, expected in ((1, 53.8), (4, 52.4)):
        name, found = f"Tripoli: salinity of effect {number}", result.effects.salinity_g_kg[number - 1]
        yield Row(name, expected, found, Kind.PERFORMANCE, _DYNAMIC, "g/kg")
    yield Row("Tripoli: distillate", 54.16, result.distillate_kg_s, Kind.PERFORMANCE, _APART, "kg/s")
    yield Row("Tripoli: cooling water", 457, result.cooling_water_kg_s, Kind.PERFORMANCE, _APART, "kg/s")

    as_built = {
        "vapor_temperatures": None,
        "effect_areas": [f"{area} m2" for area in (3341, 2604, 3011, 3882)],
        "heating.steam_temperature": None,
        "condenser": {"outlet_temperature": None, "area": "1315 m2", "cooling_flow": "457 kg/s"},
    }
    rated = load("tripoli", as_built).simulate()
    found = (*rated.effects.vapor_c, rated.condenser_outlet_temperature_c)
    yield _worst("Tripoli rated: four vapours and the feed_c", (59.9, 54, 49, 45, 41.5), found, _APART)


def _tripoli_plant() -> Iterator[Row]:
    ratio = _motive_ratio(2300e3, 45, 65)
    yield Row("Tripoli ejector: motive over entrained flow", 1.6, ratio, Kind.PERFORMANCE, _ASHOUR)
    flows = {
        "feed.flow": "167 kg/s",
        "heating.steam_flow": "8.89 kg/s",
        "ejector.entrainment_ratio": 5.55 / 8.89,
    }
    plant = load("tripoli", TRIPOLI_BY_BRINE | flows)
    name, found = "Tripoli's design flows, no feed heater: distillate", plant.simulate().distillate_kg_s
    yield Row(name, 52.2, found, Kind.PERFORMANCE, _APART, "kg/s")
    distillate = plant.replace({"heating.first_feed_temperature": "55 degC"}).simulate().distillate_kg_s
    note = (
        "The heater's 55 degC is assumed. The plant's ratio seems to omit its steam; the metric gor does not."
    )
    for name, expected, found, unit in (
        ("distillate", 57.86, distillate, "kg/s"),
        ("distillate over motive steam", 6.508, distillate / 8.89, ""),
    ):
        name = f"Tripoli with its feed heater: {name}"
        yield Row(name, expected, found, Kind.PERFORMANCE, _TRIPOLI, unit, note=note)


def _motive_ratio(motive: float, suction_c: float, discharge_c: float) -> float:
    suction, discharge = (water.saturation_pressure(t + ZERO_CELSIUS) for t in (suction_c, discharge_c))
    return ejection.motive_ratio(motive, suction, discharge, suction_c + ZERO_CELSIUS)


def _hotel_study() -> Iterator[Row]:
    flows = {"feed.flow": "156 kg/s", "heating.steam_flow": "8.8 kg/s", "ejector.entrainment_ratio": 1 / 1.14}
    result = load("tripoli", TRIPOLI_BY_BRINE | flows | {"distillate_flashing": True}).simulate()
    name = "Tripoli with the hotel study's ejector: distillate"
    for words, expected, source in ((", against the design", 57.8, _HOTEL), ("", 61.4, _APART)):
        yield Row(name + words, expected, result.distillate_kg_s, Kind.PERFORMANCE, source, "kg/s")
    try:
        load("tripoli", IMPOSSIBLE_OPTIMUM).simulate()
        reason = ""
    except InfeasibleError as error:
        reason = f"Refused: {error}."
    name = "The hotel study's optimal MED is refused (1 = yes)"
    yield Row(name, 1, bool(reason) * 1.0, Kind.FACT, _IMPOSSIBLE, note=reason)


def _seventeen_effects() -> Iterator[Row]:
    design = {
        "effects": 17,
        "profile": "equal-steps",
        "top_brine_temperature": "70 degC",
        "heating.steam_temperature": "72.5 degC",
        "seawater.salinity": "36 g/kg",
        "preheaters.approach": None,
        "condenser.temperature_rise": None,
    }
    cold = load("med-forward", design | {"seawater.temperature": "15 degC"})
    result = cold.simulate()
    note = (
        "The thesis's 15 K rise needs 3 % less cooling water than feed, which cannot be; here the two are "
        f"equal and the rise is {result.condenser_outlet_temperature_c - 15:.1f} K."
    )
    yield Row(
        "17 effects, 15 degC sea: performance ratio", 9.79, result.gor, Kind.PERFORMANCE, _HYBRID, note=note
    )
    warm = cold.update({"seawater.temperature": "25 degC", "condenser.temperature_rise": "10 K"}).simulate()
    yield Row("17 effects, 25 degC sea: performance ratio", 12.1, warm.gor, Kind.PERFORMANCE, _APART)
