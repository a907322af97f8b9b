"""Seawater, water and steam against values computed elsewhere. The tests cover the whole ranges."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from polydesal.properties import seawater, water
from polydesal.validation.rows import Evidence, Kind, Row, Source

TITLE = "Seawater, water and steam"

_MIT = Source(
    "Sharqawy, Lienhard and Zubair (2010) and Nayar et al. (2016): their equations, evaluated by us",
    Evidence.OWN,
)
_SLOPE = Source(
    "The specific heat is the slope of the enthalpy; the two are separate fits", Evidence.IDENTITY
)
_IAPWS_08 = Source("IAPWS-08 seawater, from the iapws library", Evidence.PROGRAM)
_IAPWS_95 = Source("IAPWS-95, from CoolProp", Evidence.PROGRAM)


def rows(reference: Path | None) -> Iterator[Row]:
    brine = 343.15, 0.07
    for name, expected, found, unit in (
        ("density", 1029.144, seawater.density(*brine), "kg/m3"),
        ("specific heat", 3862.4, seawater.specific_heat(*brine), "J/(kg K)"),
        ("enthalpy", 268015.6, seawater.enthalpy(*brine), "J/kg"),
        ("Gibbs energy", -27466.8, seawater.gibbs_energy(*brine), "J/kg"),
        ("flow exergy", 13041.8, seawater.flow_exergy(*brine), "J/kg"),
        ("vapour pressure", 29912.0, seawater.vapor_pressure(*brine), "Pa"),
        ("boiling point elevation", 0.9438, seawater.boiling_point_elevation(*brine), "K"),
        ("osmotic pressure", 6.2381, seawater.osmotic_pressure(*brine) / 1e6, "MPa"),
        ("viscosity", 0.4837, seawater.viscosity(*brine) * 1e3, "mPa s"),
        ("thermal conductivity", 0.6496, seawater.thermal_conductivity(*brine), "W/(m K)"),
    ):
        yield Row(f"70 degC, 70 g/kg: {name}", expected, float(found), Kind.PROPERTY, _MIT, unit)
    slope, measured = seawater.enthalpy_slope(353.15, 0.07), seawater.specific_heat(353.15, 0.07)
    yield Row(
        "80 degC, 70 g/kg: dh/dT against cp", float(measured), float(slope), Kind.PROPERTY, _SLOPE, "J/(kg K)"
    )
    for grams, expected in ((35, 2584), (42, 3139)):
        name = f"Chemical exergy of pure water against {grams} g/kg"
        found = seawater.flow_exergy(298.15, 0.0, dead_state=(298.15, grams / 1e3, 101325.0))
        yield Row(name, expected, float(found), Kind.PROPERTY, _IAPWS_08, "J/kg")
    for name, expected, found, unit in (
        ("Saturation pressure, 40 degC", 7384.94, water.saturation_pressure(313.15), "Pa"),
        ("Latent heat, 70 degC", 2333031, water.latent_heat(343.15), "J/kg"),
        ("Liquid enthalpy, 500 K, 3 MPa", 975508, water.LIQUID.enthalpy(500.0, 3e6), "J/kg"),
        ("Steam enthalpy, 700 K, 5 MPa", 3261939, water.VAPOR.enthalpy(700.0, 5e6), "J/kg"),
        ("Steam entropy, 700 K, 5 MPa", 6743.3, water.VAPOR.entropy(700.0, 5e6), "J/(kg K)"),
    ):
        yield Row(name, expected, float(found), Kind.PROPERTY, _IAPWS_95, unit, fitted=True)
