"""The coefficient of performance of a water-cooled electric chiller."""

from __future__ import annotations

from polydesal.properties.algebra import smooth_positive
from polydesal.properties.base import Number

CARNOT_FRACTION = 0.55
"""An assumption, for compressor, motor and throttle together."""
APPROACH = 5.0
"""K between each water stream and the refrigerant; an assumption."""


def compression_cop(
    chilled: Number, cooling: Number, carnot_fraction: Number = CARNOT_FRACTION, approach: Number = APPROACH
) -> Number:
    """Cooling over power, for the chilled water's outlet and the cooling water's inlet temperature (K)."""
    evaporating, condensing = chilled - approach, cooling + approach
    return carnot_fraction * evaporating / (condensing - evaporating)


def heat_pump_power(source: Number, sink: Number, carnot_share: float) -> Number:
    """Power over heat, from a source to a sink in K, with 5 K of approach each and 15 K of lift or more."""
    return (15 + smooth_positive(sink - source + 10 - 15, 0.1)) / (carnot_share * (sink + 5))
