"""Values that a case may hold, but that are far more often a slip of unit or of decimal mark."""

from __future__ import annotations

from typing import Any

from polydesal.inputs.keys import flatten
from polydesal.inputs.quantities import Unit
from polydesal.inputs.schema import exchange_of

DEAREST_USD_KWH = 3.0
"""Above any lasting price of energy, and below any price for a MWh. Less would name remote islands."""

_ENERGY = (
    Unit("USD/kWh"),
    0.0,
    DEAREST_USD_KWH,
    "is far above any real price; is it for a MWh, or in cents?",
)
_RANGES = {
    "seawater.salinity": (
        Unit("kg/kg"),
        1e-4,
        1.0,
        'is fresher than most tap water; a point is a decimal mark, so write "42000 ppm" for 42 g/kg',
    ),
    **{f"prices.{name}": _ENERGY for name in ("grid", "gas", "export")},
}


def implausible(case: dict[str, Any]) -> list[str]:
    """A warning for each value of a checked case that lies far outside what is usual."""
    given, exchange, warnings = flatten(case), exchange_of(case), []
    for key, (unit, least, most, remark) in _RANGES.items():
        try:
            number = unit.using(exchange).parse(given.get(key))
        except ValueError:  # absent, or another kind of quantity in a user's plant
            continue
        if isinstance(number, float) and number > 0 and not least <= number <= most:
            warnings.append(f'{key} = "{given[key]}" {remark}')
    return warnings
