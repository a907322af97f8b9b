"""Overall heat-transfer coefficients of horizontal-tube distillers, in W/(m2 K), and their algebra.

The fits are El-Dessouky and Ettouney's, in two forms that circulate. ``el-dessouky`` is as Khoshgoftar
Manesh, Cheragh and Tolami quote it; ``ettouney`` was checked against secondary copies only. They depend on
temperature alone and state no range; the studies use them from 39 to 70 degC.
"""

from __future__ import annotations

from polydesal.properties.algebra import ZERO_CELSIUS, polynomial
from polydesal.properties.base import Term
from polydesal.properties.water import GAS_CONSTANT

_EVAPORATOR = {
    "el-dessouky": (1939.1, 1.40562, -0.0207525, 0.0023186),
    "ettouney": (1969.5, 12.057, -8.5989e-2, 2.5651e-4),
}
_CONDENSER = {
    "el-dessouky": (1617.5, 0.1537, 0.1825, -0.00008026),
    "ettouney": (1719.4, 3.2063, 1.5971e-2, -1.9918e-4),
}
CORRELATIONS = tuple(_EVAPORATOR)


def evaporator_coefficient(correlation: str, heating_temperature: Term, brine_temperature: Term) -> Term:
    """The first form is read at the heating side's temperature, the second at the brine's (K)."""
    temperature = heating_temperature if correlation == "el-dessouky" else brine_temperature
    return polynomial(temperature - ZERO_CELSIUS, _EVAPORATOR[correlation])


def condenser_coefficient(correlation: str, vapor_temperature: Term) -> Term:
    """The overall coefficient for condensers and feed preheaters, at the condensing temperature (K)."""
    return polynomial(vapor_temperature - ZERO_CELSIUS, _CONDENSER[correlation])


def fouled(coefficient: Term, fouling: Term) -> Term:
    """The coefficient with a further resistance, m2 K/W, in series."""
    return coefficient / (1 + fouling * coefficient)


def passage_loss(mass_flux: Term, temperature: Term, pressure: Term) -> Term:
    """The K of saturation temperature that low-pressure steam loses with one velocity head, at kg/(m2 s).

    By Clausius and Clapeyron, for a loss that is small beside the pressure. It grows steeply in the cold.
    """
    density = pressure / (GAS_CONSTANT * temperature)
    return mass_flux**2 / (2 * density) * temperature / (density * 2.39e6)
