"""A stratified tank as one of the plant's stores."""

from __future__ import annotations

from typing import Any

from pyomo.environ import units as u

from polydesal.flowsheets.cchp_hybrid.day.inputs import Store
from polydesal.flowsheets.core import TIME, Assembly
from polydesal.flowsheets.core.day import Step
from polydesal.flowsheets.membranes.day.inputs import volume
from polydesal.properties import water
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.unit_models.stratified_tank import StratifiedTank

LIQUID = {"phase": "liquid"}
NTU_EXPONENT = -0.2
"""The transfer units of an exchanger follow this power of its water's flow, as in turbulent flow."""
_STIRRING = 0.02
"""Of the design's flow. It rounds the corner where the net flow turns; less would slow the optimiser."""


def enthalpy(temperature: float, pressure: float) -> float:
    """The enthalpy of liquid water in J/kg."""
    return float(water.LIQUID.enthalpy(temperature, pressure))


def add_store(
    plant: Assembly,
    step: Step,
    name: str,
    keys: Store,
    temperatures: tuple[float, float],
    flow: float,
    pressure: float,
) -> Any:
    """Add the tank with its size and columns. ``temperatures`` are when empty and full; ``flow`` is in kg/s.

    All the water that leaves it comes back, so its own mass balance follows from the others.
    """
    by_volume = flow / float(water.LIQUID.density(sum(temperatures) / 2, pressure))
    store = StratifiedTank(
        property_package=plant.fs.water,
        layers=keys.layers,
        substeps=keys.substeps,
        temperatures=temperatures,
        volume=volume(keys.volume, by_volume),
        pressure=pressure,
        ambient_temperature=plant.given("ambient.temperature", u.K),
        loss_coefficient=keys.loss_coefficient,
        stirring=_STIRRING * flow,
    )
    plant.add(name, store).mass_balance.deactivate()
    step.size(f"{name}.volume", store, store.volume, keys.unit_cost, by_volume)
    sign = 1 if temperatures[1] > temperatures[0] else -1
    step.columns |= {
        f"{name}_top_c": store.temperature[step.hours, 1] - ZERO_CELSIUS,
        f"{name}_bottom_c": store.temperature[step.hours, keys.layers] - ZERO_CELSIUS,
        f"{name}_charge": store.charge(step.hours),
        f"{name}_inflow_kg_s": sign * store.downflow(TIME),
        f"{name}_gain_kw": sign * store.accumulation(TIME)["energy"] / 1e3,
        f"{name}_loss_kw": sign * store.heat_loss(TIME) / 1e3,
    }
    return store
