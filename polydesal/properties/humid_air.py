"""Humid air with fog, in SI units and for each kilogram of dry air, from 30 to 250 kPa and 1 to 200 degC.

Dry air is an ideal gas, and the vapour is steam at its partial pressure, on the IAPWS datum. The humidity
counts all the water; what the air cannot hold as vapour is mist at the air's temperature. The heat capacity
of dry air and the transport properties are Kroeger's fits, as Rostami quotes them in "Modelling and design of
a combined closed-air-cycle humidification-dehumidification desalination system and distributed-generation
engine".
"""

from __future__ import annotations

import numpy as np

from polydesal.properties import seawater, water
from polydesal.properties.algebra import ATMOSPHERE, ZERO_CELSIUS, log, polynomial, smooth_positive
from polydesal.properties.base import Number

GAS_CONSTANT = 287.05
"""Of dry air, J/(kg K)."""
MASS_RATIO = GAS_CONSTANT / water.GAS_CONSTANT
"""The molar mass of water over that of air."""
VAPOR_HEAT_CAPACITY = 1880.0
"""J/(kg K), for transfer coefficients. Balances use the enthalpy."""
LEWIS_NUMBER = 0.865
TEMPERATURE_RANGE = (274.0, 473.15)
PRESSURE_RANGE = (29e3, 251e3)
"""30 to 250 kPa, with room for friction."""

_AIR_HEAT_CAPACITY = (1045.356, -0.3161783, 7.083814e-4, -2.705209e-7)
_AIR_ENTHALPY = (0.0, *(c / k for k, c in enumerate(_AIR_HEAT_CAPACITY, 1)))
_AIR_ENTROPY = (0.0, *(c / k for k, c in enumerate(_AIR_HEAT_CAPACITY[1:], 1)))
_VISCOSITY = (
    (2.287973e-6, 6.259793e-8, -3.131956e-11, 8.15038e-15),
    (2.562435e-6, 1.816683e-8, 2.579066e-11, -1.067299e-14),
)
_CONDUCTIVITY = (
    (-4.937787e-4, 1.018087e-4, -4.627937e-8, 1.250603e-11),
    (1.3046e-2, -3.756191e-5, 2.217964e-7, -1.111562e-10),
)
_FOG_CORNER = 2e-3
"""The onset of fog is rounded: air that is just saturated holds half this share of its water as mist."""


def partial_pressure(humidity: Number, pressure: Number) -> Number:
    """The partial pressure in Pa of so much vapour."""
    return pressure * humidity / (humidity + MASS_RATIO)


def humidity_ratio(vapor_pressure: Number, pressure: Number) -> Number:
    """The inverse of :func:`partial_pressure`."""
    return MASS_RATIO * vapor_pressure / (pressure - vapor_pressure)


def saturation_humidity(temperature: Number, pressure: Number, salinity: Number = 0.0) -> Number:
    """The humidity of air in equilibrium with water or brine, below its boiling point."""
    return humidity_ratio(surface_pressure(temperature, pressure, salinity), pressure)


def surface_pressure(temperature: Number, pressure: Number, salinity: Number = 0.0) -> Number:
    """The pressure in Pa of vapour over water or brine: lowered by the salt, and raised a little by the air
    (Poynting)."""
    saturated = water.saturation_pressure(temperature)
    pressed = 1 + (pressure - saturated) / (990 * water.GAS_CONSTANT * temperature)
    return saturated * pressed * seawater.water_activity(salinity)


def vapor_pressure(temperature: Number, humidity: Number, pressure: Number) -> Number:
    """The vapour pressure in Pa: that of all the water, or saturation if that is less.

    It holds above the boiling point too.
    """
    unsaturated = partial_pressure(humidity, pressure)
    excess = unsaturated - surface_pressure(temperature, pressure)
    return unsaturated - smooth_positive(excess, _FOG_CORNER * unsaturated)


def vapor_ratio(temperature: Number, humidity: Number, pressure: Number) -> Number:
    """The part of the humidity that is vapour, which the functions below take as ``vapor``."""
    return humidity_ratio(vapor_pressure(temperature, humidity, pressure), pressure)


def _vapor(temperature: Number, humidity: Number, pressure: Number, known: Number) -> tuple[Number, Number]:
    """The vapour's ratio and its pressure."""
    if known is not None:
        return known, partial_pressure(known, pressure)
    of_vapor = vapor_pressure(temperature, humidity, pressure)
    return humidity_ratio(of_vapor, pressure), of_vapor


def enthalpy(temperature: Number, humidity: Number, pressure: Number, vapor: Number = None) -> Number:
    """The enthalpy in J/kg of dry air, which has none at 0 degC."""
    vapor, of_vapor = _vapor(temperature, humidity, pressure, vapor)
    air = polynomial(temperature, _AIR_ENTHALPY) - polynomial(ZERO_CELSIUS, _AIR_ENTHALPY)
    steam = water.VAPOR.enthalpy(temperature, of_vapor)
    return air + vapor * steam + (humidity - vapor) * water.LIQUID.enthalpy(temperature, pressure)


def _dry_air_entropy(temperature: Number, pressure: Number) -> Number:
    """J/(kg K), from 0 degC and one atmosphere."""
    warming = polynomial(temperature, _AIR_ENTROPY) - polynomial(ZERO_CELSIUS, _AIR_ENTROPY)
    logarithms = _AIR_HEAT_CAPACITY[0] * log(temperature / ZERO_CELSIUS)
    return warming + logarithms - GAS_CONSTANT * log(pressure / ATMOSPHERE)


def entropy(temperature: Number, humidity: Number, pressure: Number, vapor: Number = None) -> Number:
    """The entropy in J/(K kg of dry air), with the entropy of mixing."""
    vapor, of_vapor = _vapor(temperature, humidity, pressure, vapor)
    steam = water.VAPOR.entropy(temperature, of_vapor + 1e-9)  # defined for dry air
    mist = (humidity - vapor) * water.LIQUID.entropy(temperature, pressure)
    return _dry_air_entropy(temperature, pressure - of_vapor) + vapor * steam + mist


def gibbs_energy(temperature: Number, humidity: Number, pressure: Number) -> Number:
    """The Gibbs energy in J/kg of dry air."""
    return enthalpy(temperature, humidity, pressure) - temperature * entropy(temperature, humidity, pressure)


def flow_exergy(
    temperature: Number,
    humidity: Number,
    pressure: Number,
    *,
    dead_state: tuple[Number, Number, Number] = (298.15, 0.01, ATMOSPHERE),
) -> Number:
    """The flow exergy in J/kg of dry air, against ``dead_state`` = (temperature, humidity, pressure).

    A plant's analysis sets the water against the sea instead.
    """
    ambient, outside, atmospheric = dead_state
    vapor = ambient, partial_pressure(outside, atmospheric)
    of_water = water.VAPOR.enthalpy(*vapor) - ambient * water.VAPOR.entropy(*vapor)
    dead = gibbs_energy(*dead_state) + (humidity - outside) * of_water
    return (
        enthalpy(temperature, humidity, pressure) - ambient * entropy(temperature, humidity, pressure) - dead
    )


def temperature_from_enthalpy(target: Number, humidity: Number, pressure: float) -> Number:
    """The temperature in K, by bisection between 0 and 400 degC. Floats and arrays only."""
    found: Number = ZERO_CELSIUS + 200.0
    step = 100.0
    while step > 1e-4:
        found = found + step * np.sign(target - enthalpy(found, humidity, pressure))
        step /= 2
    return found


def volume(temperature: Number, vapor: Number, pressure: Number) -> Number:
    """The volume in m3/kg of dry air, as an ideal gas."""
    return (GAS_CONSTANT + vapor * water.GAS_CONSTANT) * temperature / pressure


def humid_heat(temperature: Number, vapor: Number) -> Number:
    """The heat capacity of air and vapour, J/(K kg of dry air)."""
    return polynomial(temperature, _AIR_HEAT_CAPACITY) + VAPOR_HEAT_CAPACITY * vapor


def saturation_slope(temperature: Number, saturated: Number) -> Number:
    """How fast the enthalpy of air at the humidity ``saturated`` rises with its temperature, within 5 %."""
    per_kelvin = saturated * (1 + saturated / MASS_RATIO) * 5200 / temperature**2
    return 1007 + VAPOR_HEAT_CAPACITY * saturated + 2.6e6 * per_kelvin


def viscosity(temperature: Number, vapor: Number) -> Number:
    """The viscosity in Pa s."""
    return _mixed(_VISCOSITY, temperature, vapor, 0.5)


def thermal_conductivity(temperature: Number, vapor: Number) -> Number:
    """The thermal conductivity in W/(m K)."""
    return _mixed(_CONDUCTIVITY, temperature, vapor, 0.33)


def _mixed(fits: tuple[tuple[float, ...], ...], temperature: Number, vapor: Number, power: float) -> Number:
    """The mean of air and vapour by mole fraction and a power of the molar mass."""
    of_air, of_vapor = (polynomial(temperature, fit) for fit in fits)
    weight = vapor * MASS_RATIO ** (power - 1)
    return (of_air + weight * of_vapor) / (1 + weight)
