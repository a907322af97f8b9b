"""Pure water and steam in SI units (K, Pa, J/kg), on the IAPWS datum.

Each phase is one short Gibbs function, fitted for this project to IAPWS-95, so that enthalpy, entropy,
density and heat capacity agree with each other exactly. The caller chooses the phase; a function
continues smoothly a little way past saturation. Range: 0.7 kPa to 7 MPa, 1 to 600 degC.
"""

from __future__ import annotations

from dataclasses import dataclass

from scipy.optimize import newton

from polydesal.properties.algebra import exp, log, polynomial
from polydesal.properties.base import Number

GAS_CONSTANT = 461.51805
"""J/(kg K)."""
PRESSURE_RANGE = (700.0, 7e6)
TEMPERATURE_RANGE = (274.0, 875.0)

_T_SCALE, _P_SCALE = 500.0, 1e6


@dataclass(frozen=True)
class Phase:
    """``g = R T ln P + c t ln t + sum(n P^i t^j)`` with ``t = T / 500 K`` and ``P = p / 1 MPa``."""

    gas_constant: float
    log_coefficient: float
    terms: tuple[tuple[int, int, float], ...]

    def enthalpy(self, temperature: Number, pressure: Number) -> Number:
        """The enthalpy in J/kg."""
        series = self._series(temperature, pressure, [(i, j, (1 - j) * n) for i, j, n in self.terms])
        return series - self.log_coefficient / _T_SCALE * temperature

    def entropy(self, temperature: Number, pressure: Number) -> Number:
        """The entropy in J/(kg K)."""
        series = self._series(temperature, pressure, [(i, j, -j * n) for i, j, n in self.terms])
        entropy = series / temperature - self.log_coefficient / _T_SCALE * (log(temperature / _T_SCALE) + 1)
        return entropy - self.gas_constant * log(pressure / _P_SCALE) if self.gas_constant else entropy

    def specific_heat(self, temperature: Number, pressure: Number) -> Number:
        """The specific heat in J/(kg K), at constant pressure."""
        series = self._series(temperature, pressure, [(i, j, j * (1 - j) * n) for i, j, n in self.terms])
        return series / temperature - self.log_coefficient / _T_SCALE

    def specific_volume(self, temperature: Number, pressure: Number) -> Number:
        """The specific volume in m3/kg."""
        series = self._series(temperature, pressure, [(i - 1, j, i * n / _P_SCALE) for i, j, n in self.terms])
        return series + self.gas_constant * temperature / pressure if self.gas_constant else series

    def density(self, temperature: Number, pressure: Number) -> Number:
        """The density in kg/m3."""
        return 1 / self.specific_volume(temperature, pressure)

    def temperature(self, enthalpy: float, pressure: float) -> float:
        """The temperature in K at which the phase has this enthalpy. Floats only."""
        guess = saturation_temperature(min(max(pressure, PRESSURE_RANGE[0]), PRESSURE_RANGE[1]))
        return float(
            newton(
                lambda t: self.enthalpy(t, pressure) - enthalpy,
                guess,
                lambda t: self.specific_heat(t, pressure),
                disp=False,
            )
        )

    @staticmethod
    def _series(temperature: Number, pressure: Number, terms: list[tuple[int, int, float]]) -> Number:
        t = temperature / _T_SCALE
        by_power: dict[int, Number] = {}
        for i, j, n in terms:
            if n:
                by_power[i] = by_power.get(i, 0.0) + n * t**j
        return polynomial(pressure / _P_SCALE, [by_power.get(i, 0.0) for i in range(max(by_power) + 1)])


LIQUID = Phase(
    gas_constant=0.0,
    log_coefficient=-2079640.15574,
    terms=(
        (0, -15, -0.00696537300592),
        (0, 0, -1135321.09919),
        (0, 1, 821021.578223),
        (0, 9, -4224.87187759),
        (0, 17, 667.86257955),
        (0, 19, -414.268375813),
        (1, -8, 0.106445850547),
        (1, 0, 992.651107067),
        (1, 1, -99.8631849985),
        (1, 3, 298.305196881),
        (1, 14, 15.2249996533),
        (2, -2, -0.0617724690917),
        (2, 4, -0.422269129644),
        (2, 11, -0.187699954851),
    ),
)
"""Liquid water up to 286 degC: enthalpy within 20 J/kg."""

VAPOR = Phase(
    gas_constant=GAS_CONSTANT,
    log_coefficient=-788656.069876,
    terms=(
        (0, -1, -7065.519406),
        (0, 0, 2070329.3507),
        (0, 1, -2487312.38816),
        (0, 2, -87474.0566456),
        (1, -9, -299.012491534),
        (1, -3, -7704.02291786),
        (1, -1, -2411.46696801),
        (1, 0, 1013.45185879),
        (2, -11, -239.9641518),
        (2, -4, -95.502171755),
        (4, -34, -0.999506473035),
        (4, -19, -5.55919269577),
    ),
)
"""Steam: enthalpy within 50 J/kg below 125 degC, and within 600 J/kg over the whole range."""

# ln(p / Pa) in powers of (400 K / T - 1), and its inverse in powers of (ln p - ln p(400 K)) / 10.
_LOG_PRESSURE = (
    12.4121793427,
    -12.1803485537,
    -1.68561681492,
    -0.177571774453,
    1.71606079503,
    -2.66972945446,
    1.89831711514,
)
_INVERSE_TEMPERATURE = (
    1 - 2.53038899513e-09,
    -0.820994100471,
    -0.0932773155521,
    -0.0131752084754,
    0.0624943990398,
    0.126676556915,
    0.134246999185,
    0.0494471086683,
    -0.0817735244005,
    -0.144562196354,
    -0.0709050165374,
)


def saturation_pressure(temperature: Number) -> Number:
    """The saturation pressure in Pa, within 0.02 % of IAPWS-95 from 0 to 288 degC."""
    return exp(polynomial(400 / temperature - 1, _LOG_PRESSURE))


def saturation_temperature(pressure: Number) -> Number:
    """The saturation temperature in K; the inverse of :func:`saturation_pressure` to 1e-4 K."""
    return 400 / polynomial((log(pressure) - _LOG_PRESSURE[0]) / 10, _INVERSE_TEMPERATURE)


def saturated_liquid_enthalpy(temperature: Number) -> Number:
    """The saturated liquid enthalpy in J/kg."""
    return LIQUID.enthalpy(temperature, saturation_pressure(temperature))


def saturated_vapor_enthalpy(temperature: Number) -> Number:
    """The saturated vapour enthalpy in J/kg."""
    return VAPOR.enthalpy(temperature, saturation_pressure(temperature))


def latent_heat(temperature: Number) -> Number:
    """The latent heat in J/kg."""
    return saturated_vapor_enthalpy(temperature) - saturated_liquid_enthalpy(temperature)
