"""Seawater of ocean composition in SI units: K, kg of salt per kg of solution, Pa, J/kg.

The fits are those of Sharqawy, Lienhard and Zubair, "Thermophysical properties of seawater: a review of
existing correlations and data" (2010), and of Nayar, Sharqawy, Banchik and Lienhard, "Thermophysical
properties of seawater: a review and new correlations that include pressure dependence" (2016). They share
the IAPWS datum with :mod:`polydesal.properties.water`. The reference pressure is one atmosphere at every
temperature, which keeps them smooth. Below, ``t`` is in degC and ``s`` in g/kg.
"""

from __future__ import annotations

from collections.abc import Sequence

from polydesal.properties.algebra import ATMOSPHERE, ZERO_CELSIUS, exp, log, polynomial, sqrt
from polydesal.properties.base import Number

TEMPERATURE_RANGE = (283.15, 393.15)
SALINITY_RANGE = (0.0, 0.12)
PRESSURE_RANGE = (0.0, 12e6)
"""Where the enthalpy and entropy hold; the other functions state their own ranges."""

_ANCHOR = 298.15
"""K. The consistent entropy takes its value from the Gibbs energy here."""

# Each table has one row for each power of salinity (kg/kg) and one column for each power of t.
_Table = Sequence[Sequence[float]]
_ENTHALPY = (
    (141.355, 4202.07, -0.535, 0.004),
    (2.34825e4, -7.82607e3, 4.41733e1, -2.13940e-1),
    (-3.15183e5, 1.99108e4, -9.72801e1),
    (-2.80269e6, -2.77846e4),
    (1.44606e7,),
)
_ENTHALPY_PER_MPA = ((996.7767, -3.2406, 0.0127, -4.7723e-5), (-1174.8, 11.69, -2.6185e-2, 7.0661e-5))
_ENTROPY = (
    (0.15432265080, 15.382700241, -2.9963211781e-2, 8.1929151062e-5, -1.3699640311e-7),
    (4.2307343871e2, -2.5623880831e1, 1.4432346624e-1, -5.8790568541e-4),
    (-1.4630334922e4, 6.1106764270e1, -3.0354282687e-1),
    (9.8796297642e4, -8.0408001971e1),
    (-3.0946224962e5,),
)
_ENTROPY_PER_MPA = (
    (-4.4786e-3, -1.1654e-2, 6.1154e-5, -2.0696e-7),
    (-1.5531, 4.0054e-2, -1.4193e-4, 3.3142e-7),
)
_GIBBS = (
    (106.77, -1.4303, -7.6139, 8.3627e-3, -7.8754e-6),
    (-241.76e3, -624.62, 7.4761),
    (0.0, 1383.6, -6.7157),
    (5.1993e5, 0.0, 9.9176),
)
_GIBBS_LOGARITHM = (66.448, 0.20681)
_GIBBS_PER_MPA = ((996.1978, 3.4910e-2, 4.7231e-3, -6.9037e-6), (-724.31, 1.5712, -1.8919e-2, 2.5939e-5))
_DENSITY = (
    (999.92293295, 2.0341179217e-2, -6.1624591598e-3, 2.2614664708e-5, -4.6570659168e-8),
    (802.00240891, -2.0005183488, 1.6771024982e-2, -3.0600536746e-5),
    (0.0, 0.0, -1.6132224742e-5),
)
_COMPRESSIBILITY = (
    (5.0792e-4, -3.4168e-6, 5.6931e-8, -3.7263e-10, 1.4465e-12, -1.7058e-15),
    (-1.1077e-3, 5.5584e-6, -4.2539e-8),
)
_COMPRESSIBILITY_PER_MPA = ((-1.3389e-6, 4.8603e-9, 0.0, -6.8039e-13), (8.3702e-6,))
_SPECIFIC_HEAT = (  # in powers of kelvin, not of t
    (5.328, -6.913e-3, 9.6e-6, 2.5e-9),
    (-97.6, 0.7351, -1.927e-3, 1.666e-6),
    (404.0, -3.15, 8.23e-3, -7.125e-6),
)
_SPECIFIC_HEAT_PER_MPA = ((-3.1118, 0.0157, 5.1014e-5, -1.0302e-6), (10.7, -3.9716e-2, 3.2088e-5, 1.0119e-6))
_BOILING_POINT_ELEVATION = (
    (0.0,),
    (6.5604855793, 5.2669058133e-2, 1.5361752708e-4),
    (17.945189194, 0.28230948284, -4.5838530457e-4),
)
_OSMOTIC_COEFFICIENT = (
    (0.89453233003, 4.1560737424e-4, -4.6262121398e-6, 0.0, 2.2211195897e-11),
    (-1.1445456438e-1, -1.4783462366e-3, 0.0, -1.3526263499e-8),
    (7.0132355546, 5.6960486681e-2, -2.8624032584e-4),
)
_RELATIVE_VISCOSITY = (
    (1.0,),
    (1.5409136040, 1.9981117208e-2, -9.5203865864e-5),
    (7.9739318223, -7.5614568881e-2, 4.7237011074e-4),
)
_SALT_MOLAR_MASS = 31.4038218e-3


def _surface(table: _Table, temperature: Number, salinity: Number) -> Number:
    t = temperature - ZERO_CELSIUS
    return polynomial(salinity, [polynomial(t, row) for row in table])


def _by_salinity(table: _Table) -> _Table:
    return [[power * c for c in row] for power, row in enumerate(table) if power]


def _by_temperature(table: _Table) -> _Table:
    return [[power * c for power, c in enumerate(row) if power] for row in table if len(row) > 1]


def _pressed(
    tables: tuple[_Table, _Table], temperature: Number, salinity: Number, pressure: Number
) -> Number:
    """A surface at one atmosphere plus a surface for each MPa above it."""
    at_one_atmosphere, per_mpa = (_surface(table, temperature, salinity) for table in tables)
    return at_one_atmosphere + (pressure - ATMOSPHERE) * 1e-6 * per_mpa


def _log_salinity(salinity: Number) -> Number:
    """``ln s``, kept finite for salt-free water."""
    return log((1e3 * salinity) ** 2 + 1e-12) / 2


def density(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The density in kg/m3. 0-180 degC, 0-150 g/kg."""
    mpa, reference = pressure * 1e-6, ATMOSPHERE * 1e-6
    strain = (mpa - reference) * (
        _surface(_COMPRESSIBILITY, temperature, salinity)
        + _surface(_COMPRESSIBILITY_PER_MPA, temperature, salinity) * (mpa + reference) / 2
    )
    return _surface(_DENSITY, temperature, salinity) * exp(strain)


def enthalpy(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The enthalpy in J/kg. Poor for brine that is both hotter than 90 degC and stronger than 70 g/kg."""
    return _pressed((_ENTHALPY, _ENTHALPY_PER_MPA), temperature, salinity, pressure)


def enthalpy_slope(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The derivative of :func:`enthalpy` by temperature, J/(kg K): the heat capacity for balances."""
    tables = _by_temperature(_ENTHALPY), _by_temperature(_ENTHALPY_PER_MPA)
    return _pressed(tables, temperature, salinity, pressure)


def specific_heat(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The specific heat in J/(kg K), a separate fit to measurements, for Prandtl numbers. 0-180 degC, 0-180
    g/kg."""
    at_one_atmosphere = 1e3 * _surface(_SPECIFIC_HEAT, 1.00024 * temperature + ZERO_CELSIUS, salinity)
    per_mpa = _surface(_SPECIFIC_HEAT_PER_MPA, temperature, salinity)
    return at_one_atmosphere + (pressure - ATMOSPHERE) * 1e-6 * per_mpa


def _warming_entropy(table: _Table, temperature: Number, salinity: Number) -> Number:
    """The integral of dh/T from the anchor temperature, for an enthalpy table."""
    h1, h2, h3 = (polynomial(salinity, [row[k] if k < len(row) else 0.0 for row in table]) for k in (1, 2, 3))
    return (
        (h1 - 2 * ZERO_CELSIUS * h2 + 3 * ZERO_CELSIUS**2 * h3) * log(temperature / _ANCHOR)
        + (2 * h2 - 6 * ZERO_CELSIUS * h3) * (temperature - _ANCHOR)
        + 1.5 * h3 * (temperature**2 - _ANCHOR**2)
    )


def entropy(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The entropy in J/(kg K), consistent with :func:`enthalpy` (T ds = dh) and carrying the entropy of
    mixing."""
    anchored = (_surface(_ENTHALPY, _ANCHOR, salinity) - gibbs_energy(_ANCHOR, salinity)) / _ANCHOR
    pressed = (pressure - ATMOSPHERE) * 1e-6 * _surface(_ENTROPY_PER_MPA, temperature, salinity)
    return anchored + _warming_entropy(_ENTHALPY, temperature, salinity) + pressed


def fitted_entropy(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The entropy in J/(kg K) by the published polynomial.

    Only for matching results that were computed with it.
    """
    return _pressed((_ENTROPY, _ENTROPY_PER_MPA), temperature, salinity, pressure)


def gibbs_energy(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The Gibbs energy in J/kg, the published fit."""
    mixing = (
        polynomial(temperature - ZERO_CELSIUS, _GIBBS_LOGARITHM) * 1e3 * salinity * _log_salinity(salinity)
    )
    return _pressed((_GIBBS, _GIBBS_PER_MPA), temperature, salinity, pressure) + mixing


def _gibbs_slope(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    mixing = polynomial(temperature - ZERO_CELSIUS, _GIBBS_LOGARITHM) * 1e3 * (1 + _log_salinity(salinity))
    tables = _by_salinity(_GIBBS), _by_salinity(_GIBBS_PER_MPA)
    return _pressed(tables, temperature, salinity, pressure) + mixing


def chemical_potentials(
    temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE, *, fitted: bool = False
) -> tuple[Number, Number]:
    """The chemical potentials of water and salt, in J per kg of each. 10-80 degC; that of salt from 0.1 g/kg.

    They follow from :func:`enthalpy` and :func:`entropy`, so that an exergy built on the three is zero at
    any dead state. With ``fitted`` they follow from :func:`gibbs_energy`. The two agree at 25 degC.
    """
    state = temperature, salinity, pressure
    if fitted:
        gibbs, slope = gibbs_energy(*state), _gibbs_slope(*state)
    else:
        table = _by_salinity(_ENTHALPY)
        entropy_slope = (
            (_surface(table, _ANCHOR, salinity) - _gibbs_slope(_ANCHOR, salinity)) / _ANCHOR
            + _warming_entropy(table, temperature, salinity)
            + (pressure - ATMOSPHERE) * 1e-6 * _surface(_by_salinity(_ENTROPY_PER_MPA), temperature, salinity)
        )
        gibbs = enthalpy(*state) - temperature * entropy(*state)
        slope = _pressed((table, _by_salinity(_ENTHALPY_PER_MPA)), *state) - temperature * entropy_slope
    return gibbs - salinity * slope, gibbs + (1 - salinity) * slope


def flow_exergy(
    temperature: Number,
    salinity: Number,
    pressure: Number = ATMOSPHERE,
    *,
    dead_state: tuple[Number, Number, Number] = (_ANCHOR, 0.035, ATMOSPHERE),
    fitted: bool = False,
) -> Number:
    """Physical plus chemical exergy, J/kg, against ``dead_state`` = (temperature, salinity, pressure).

    ``fitted`` uses the published entropy and Gibbs energy, which disagree slightly with the enthalpy.
    """
    dead_temperature, _, dead_pressure = dead_state
    of_water, of_salt = chemical_potentials(*dead_state, fitted=fitted)
    dead = (1 - salinity) * of_water + salinity * of_salt
    state = temperature, salinity, pressure
    if not fitted:
        return enthalpy(*state) - dead_temperature * entropy(*state) - dead
    cooled = dead_temperature, salinity, dead_pressure
    heat = enthalpy(*state) - enthalpy(*cooled)
    physical = heat - dead_temperature * (fitted_entropy(*state) - fitted_entropy(*cooled))
    return physical + gibbs_energy(*cooled) - dead


def water_activity(salinity: Number) -> Number:
    """Vapour pressure over that of pure water. 0-160 g/kg."""
    return exp(-salinity * (0.45818 + 2.0443 * salinity))


def vapor_pressure(temperature: Number, salinity: Number) -> Number:
    """The vapour pressure in Pa. 0-180 degC, 0-160 g/kg.

    For humid air; evaporators use :func:`boiling_point_elevation`.
    """
    powers = polynomial(temperature, (1.3914993, -4.8640239e-2, 4.1764768e-5, -1.4452093e-8))
    return exp(-5800.2206 / temperature + powers + 6.5459673 * log(temperature)) * water_activity(salinity)


def boiling_point_elevation(temperature: Number, salinity: Number) -> Number:
    """The boiling point elevation in K, at the brine's temperature. 0-200 degC, 0-120 g/kg."""
    return _surface(_BOILING_POINT_ELEVATION, temperature, salinity)


def molality(salinity: Number) -> Number:
    """Moles of all ions in a kilogram of water."""
    return salinity / (_SALT_MOLAR_MASS * (1 - salinity))


def osmotic_coefficient(temperature: Number, salinity: Number) -> Number:
    """0-200 degC, 10-120 g/kg. Continued to fresh water it makes osmotic pressure at most 5 kPa low."""
    return _surface(_OSMOTIC_COEFFICIENT, temperature, salinity)


def dilute_osmotic_coefficient(temperature: Number, salinity: Number) -> Number:
    """0-10 g/kg, joining :func:`osmotic_coefficient` in value and slope. Its slope is infinite at zero."""
    joint = 0.01
    m, phi = molality(joint), osmotic_coefficient(temperature, joint)
    by_salinity = _surface(_by_salinity(_OSMOTIC_COEFFICIENT), temperature, joint)
    slope = by_salinity * _SALT_MOLAR_MASS * (1 - joint) ** 2
    beta = 2 * ((1 - phi) / sqrt(m) + slope * sqrt(m))
    return 1 - beta * sqrt(molality(salinity)) + (phi - 1 + beta * sqrt(m)) / m * molality(salinity)


def osmotic_pressure(temperature: Number, salinity: Number) -> Number:
    """The osmotic pressure in Pa. 0-200 degC, 0-120 g/kg."""
    pure_density = polynomial(temperature - ZERO_CELSIUS, _DENSITY[0])
    ideal = molality(salinity) * 8.3144598 * temperature * pure_density
    return osmotic_coefficient(temperature, salinity) * ideal


def latent_heat(temperature: Number) -> Number:
    """The latent heat in J for each kg of vapour, whatever the salinity. 0-200 degC."""
    coefficients = (2.5008991412e6, -2369.1806479, 0.26776439436, -8.1027544602e-3, -2.0799346624e-5)
    return polynomial(temperature - ZERO_CELSIUS, coefficients)


def viscosity(temperature: Number, salinity: Number) -> Number:
    """The viscosity in Pa s. 0-180 degC, 0-150 g/kg."""
    t = temperature - ZERO_CELSIUS
    pure = 4.2844324477e-5 + 1 / (0.15700386464 * (t + 64.992620050) ** 2 - 91.296496657)
    return pure * _surface(_RELATIVE_VISCOSITY, temperature, salinity)


def thermal_conductivity(temperature: Number, salinity: Number, pressure: Number = ATMOSPHERE) -> Number:
    """The thermal conductivity in W/(m K). 10-90 degC, 0-120 g/kg; under pressure 10-60 degC, 0-35 g/kg."""
    x = temperature / 300
    pure = (
        0.797015135 * x**-0.193823894
        - 0.251242021 * x**-4.7166384
        + 0.0964365893 * x**-6.38463554
        - 0.0326956491 * x**-2.13362102
    )
    pressed = polynomial(x, (21.942, -77.387, 102.81, -60.727, 13.464)) * (pressure * 1e-6 - 0.1) / 139.9
    return pure * (1 + pressed) / (1 + 0.22 * salinity)


def hot_thermal_conductivity(temperature: Number, salinity: Number) -> Number:
    """The thermal conductivity in W/(m K), after Jamieson and Tudhope: less accurate, but good for 0-180 degC
    and 0-160 g/kg."""
    y, s = 1.00024 * (temperature - ZERO_CELSIUS) + ZERO_CELSIUS, 1e3 * salinity / 1.00472
    exponent = 0.434 * (2.3 - (343.5 + 0.037 * s) / y) * (1 - y / (647.3 + 0.03 * s)) ** (1 / 3)
    return 1e-3 * (240 + 0.0002 * s) * 10**exponent


def surface_tension(temperature: Number, salinity: Number) -> Number:
    """N/m, after Nayar, Panchanathan, McKinley and Lienhard (2014). 1-92 degC, 0-131 g/kg."""
    y = 1 - temperature / 647.096
    salt = 1 + salinity * (0.3766 + 2.347e-3 * (temperature - ZERO_CELSIUS))
    return 0.2358 * y**1.256 * (1 - 0.625 * y) * salt
