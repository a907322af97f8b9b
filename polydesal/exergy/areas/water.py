"""Seawater, brine, water and steam, against the sea."""

from __future__ import annotations

from idaes.core import StateBlockData

from polydesal.exergy.fluids import DeadState, Read, Site, resting_enthalpy, site_of, specific_exergy
from polydesal.properties import seawater, water
from polydesal.properties.base import Term
from polydesal.properties.seawater_package import SeawaterStateData
from polydesal.properties.water_package import WaterStateData


@specific_exergy.register(SeawaterStateData)
def _seawater(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    salinity = dead.read(state.salinity)
    resting = dead.temperature, salinity, dead.pressure
    of_water, of_salt = dead.sea_potentials
    dispersed = (1 - salinity) * of_water + salinity * of_salt
    if dead.conventions.fitted_seawater:
        present = dead.read(state.temperature), salinity, dead.read(state.pressure)
        sea = dead.temperature, dead.salinity, dead.pressure
        chemical = seawater.gibbs_energy(*resting) - dispersed
        return seawater.flow_exergy(*present, dead_state=sea, fitted=True) - chemical, chemical
    at_rest = seawater.enthalpy(*resting) - dead.temperature * seawater.entropy(*resting)
    return dead.split(state, at_rest, dispersed)


@resting_enthalpy.register(SeawaterStateData)
def _cold_seawater(state: StateBlockData, dead: DeadState) -> Term:
    return seawater.enthalpy(dead.temperature, dead.read(state.salinity), dead.pressure)


@site_of.register(SeawaterStateData)
def _sea(state: StateBlockData, read: Read) -> Site:
    return Site(read(state.temperature), salinity=read(state.salinity))


@specific_exergy.register(WaterStateData)
def _water(state: StateBlockData, dead: DeadState) -> tuple[Term, Term]:
    resting = dead.temperature, dead.pressure
    at_rest = water.LIQUID.enthalpy(*resting) - dead.temperature * water.LIQUID.entropy(*resting)
    physical, chemical = dead.split(state, at_rest, dead.sea_potentials[0])
    published = dead.conventions.water_chemical_exergy
    return physical, chemical if published is None else published
