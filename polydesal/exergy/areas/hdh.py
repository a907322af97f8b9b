"""Humid air, and the units of an HDH plant."""

from __future__ import annotations

from idaes.core import StateBlockData
from pyomo.core.base.block import BlockData

from polydesal.exergy.fluids import DeadState, Read, Site, site_of, specific_exergy
from polydesal.exergy.rules import Rule, rule_of
from polydesal.properties import gas, humid_air
from polydesal.properties.base import Term
from polydesal.properties.humid_air_package import HumidAirStateData
from polydesal.unit_models.dehumidifier import DehumidifierBaseData
from polydesal.unit_models.gas_engine import GasEngineData


@specific_exergy.register(HumidAirStateData)
def _humid_air(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    """Its air is dispersed in the atmosphere, and its water in the sea, which is where it came from."""
    humidity = dead.read(state.humidity)
    at_rest = humid_air.gibbs_energy(dead.temperature, humidity, dead.pressure)
    dry_air = humid_air.gibbs_energy(dead.temperature, 0.0, dead.pressure * (1 - dead.air["H2O"]))
    dispersed = dry_air + humidity * dead.sea_potentials[0]
    return dead.split(state, at_rest / (1 + humidity), dispersed / (1 + humidity))


@site_of.register(HumidAirStateData)
def _outside(state: StateBlockData, read: Read) -> Site:
    temperature, pressure = read(state.temperature), read(state.pressure)
    return Site(
        temperature,
        pressure=pressure,
        air=gas.humid_air(temperature, pressure, read(state.relative_humidity)),
    )


@rule_of.register(DehumidifierBaseData)
def _dehumidifier(unit: BlockData) -> Rule:
    """It is there to make the product, so the coolant gets its warmth for nothing."""
    return Rule(serves=["product_outlet"])


@rule_of.register(GasEngineData)
def _engine(unit: BlockData) -> Rule:
    return Rule(consumes=["fuel_inlet"])
