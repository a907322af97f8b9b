"""The stratified tank against closed forms, and the plants over a day against their steady designs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, TransformationFactory, value
from pyomo.environ import units as u
from scipy.stats import gamma

from polydesal.plant import load
from polydesal.properties import water
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.solver import CompiledModel
from polydesal.unit_models import StratifiedTank
from polydesal.validation.rows import CONSERVATION, Evidence, Kind, Row, Source

TITLE = "Stores, and plants over a day"
KNOWN_MISSES = {
    "The day's heater warms the store's water, so its condensate returns about 15 K warmer than the steady "
    "plant's. The economiser then takes less, and the boiler makes that up.": (
        "CCHP, a flat day: heat recovered",
    )
}

COLD, HOT, AMBIENT, PRESSURE = 323.15, 363.15, 298.15, 3e5
_CLOSED_FORM = Source(
    "The closed forms for a mixed tank and for tanks in series, evaluated by us", Evidence.OWN
)
_SECOND_LAW = Source("The second law", Evidence.IDENTITY)
_STEADY = Source("The steady plant, which a day at its design point must repeat", Evidence.OWN)
_FLAT_DAY = {
    "med.effects": 6,
    "turbine.air_flow": "2 kg/s",
    "turbine.load": 0.9,
    "demand.power": "0 kW",
    "demand.water": "0 m3/h",
    "cells_per_element": 1,
}
_IDEAL_STORES = {
    "scenario.steps": 2,
    **{f"{store}_store.loss_coefficient": "0 W/(m2*K)" for store in ("heat", "cold")},
    **{f"{store}_store.volume": "0 m3" for store in ("heat", "cold")},
}


def run_tank(layers: Sequence[float], turnovers: float, elements: int = 8, **options: float) -> Any:
    """A tank of 1 m3 for an hour, by collocation, from these temperatures, with hot water into its top."""
    model = ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=True, time_set=[0, 1], time_units=u.hour)
    fs.water = WaterParameterBlock()
    tank = fs.tank = StratifiedTank(property_package=fs.water, layers=len(layers), dynamic=False, **options)
    TransformationFactory("dae.collocation").apply_to(model, nfe=elements, ncp=3)
    flow = turnovers * len(layers) * value(tank.layer_mass()) / 3600
    for holdup, kelvin in zip(tank.held(0), layers, strict=True):
        holdup.fix(water.LIQUID.enthalpy(kelvin, PRESSURE))
    for time in fs.time:
        for state, entering in ((tank.top_inlet_state[time], flow), (tank.bottom_inlet_state[time], 0.0)):
            state.flow_mass.fix(entering)
            state.temperature.fix(HOT)
            state.pressure.fix(PRESSURE)
            state.estimate()
        tank.top_outlet_state[time].flow_mass.fix(0.0)
        tank.estimate(time)
    CompiledModel(model).solve().require("the tank")
    tank.owner = [model]  # a block refers to its model only weakly
    return tank


def entropy_generated(tank: Any) -> float:
    """The least rate in W/K at any time of ``run_tank``, from the streams, the loss and the layers' gains."""
    rates = []
    for time in tank.clock:
        gain = sum(tank.enthalpy_rate[time, i] / tank.temperature[time, i] for i in tank.layers) / 3600
        ends = [(1 if end.is_inlet else -1, end.state[time]) for end in tank.terminals.values()]
        brought = sum(sign * state.flow_mass * state.entr_mass for sign, state in ends)
        rates.append(value(tank.layer_mass() * gain - brought + tank.heat_loss(time) / AMBIENT))
    return float(min(rates))


def rows(reference: Path | None) -> Iterator[Row]:
    yield from _tank_rows()
    steady = load("cchp-hybrid", _FLAT_DAY).simulate()
    day = load("cchp-hybrid", _FLAT_DAY | _IDEAL_STORES).simulate()
    first = day.tables["schedule"].iloc[0]
    for words, name, found, unit in (
        ("fuel", "fuel_kw", day.metrics["fuel_kwh_day"] / 24, "kW"),
        ("chiller's COP", "chiller_cop", first["chiller_cop"], ""),
        ("distiller's heat", "med_heat_kw", first["med_heat_kw"], "kW"),
        ("heat recovered", "recovered_heat_kw", first["hp_recovered_kw"] + first["lp_recovered_kw"], "kW"),
    ):
        yield Row(
            f"CCHP, a flat day: {words}", steady.metrics[name], float(found), Kind.PERFORMANCE, _STEADY, unit
        )
    worst = max(day.exergy().closure.values())
    yield Row(
        "CCHP, a flat day: worst balance of mass, energy or exergy", 0.0, worst, Kind.BALANCE, CONSERVATION
    )


def _tank_rows() -> Iterator[Row]:
    cold, hot = (water.LIQUID.enthalpy(kelvin, PRESSURE) for kelvin in (COLD, HOT))
    for count in (1, 3, 8):
        tank = run_tank([COLD] * count, 1.0, loss_coefficient=0.0, conductivity=0.0, overturn=0.0)
        arrived = (tank.enthalpy[1, count].value - cold) / (hot - cold)
        name = f"Tank of {count} layer(s): share of a step that has arrived after one turnover"
        yield Row(name, float(gamma.cdf(count, count)), arrived, Kind.PERFORMANCE, _CLOSED_FORM)
    tank = run_tank([HOT], 0.0, loss_coefficient=20.0)
    area = math.pi * (2.5 + 0.5) * (4 / math.pi / 2.5) ** (2 / 3)
    capacity = value(tank.layer_mass()) * float(water.LIQUID.specific_heat(HOT - 3, PRESSURE))
    fall = (HOT - AMBIENT) * (1 - math.exp(-20.0 * area * 3600 / capacity))
    found = HOT - tank.temperature[1, 1].value
    yield Row("Mixed tank at rest: cooling in an hour", fall, found, Kind.PERFORMANCE, _CLOSED_FORM, "K")
    least = entropy_generated(run_tank([COLD + 5, COLD + 8, COLD, COLD], 0.5))
    yield Row(
        "Tank with an inversion: least entropy generation",
        0.0,
        least,
        Kind.FACT,
        _SECOND_LAW,
        "W/K",
        "at least",
    )
