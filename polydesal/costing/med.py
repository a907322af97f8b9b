"""The installed cost of a MED train, in US dollars.

The functions of conductance are those of Khoshgoftar Manesh, Cheragh and Tolami, "Thermodynamic,
exergoeconomic and exergoenvironmental modeling of MED desalination", with the pressure-drop factors at 1
and the purchase cost taken as the whole investment. They state no cost year.
"""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData

from polydesal.properties.base import Term

_USD_PER_W_K = 430 * 0.582e-3


def price_by_area(
    costing: BlockData, train: Any, m3_a_day: Term, area_price: Term, capacity_price: Term
) -> None:
    """Each exchanger by its tubes, and the rest of the plant by its capacity."""
    exchangers = {"effects": train.effect, "preheaters": train.preheater, "condenser": train.condenser}
    for item, units in exchangers.items():
        for unit in units.values():
            costing.add_capital(unit, area_price * unit.area, f"MED {item}")
    costing.add_capital(train.auxiliaries, capacity_price * m3_a_day, "MED intake, pumps and site")


def price_by_conductance(costing: BlockData, train: Any, time: float) -> None:
    """Effects and condenser by U times A, and preheaters by a power of their area."""
    for item, units in {"effects": train.effect, "condenser": train.condenser}.items():
        for unit in units.values():
            costing.add_capital(unit, _USD_PER_W_K * unit.coefficient[time] * unit.area, f"MED {item}")
    for unit in train.preheater.values():
        # The square keeps the power defined while a solver passes through negative areas.
        costing.add_capital(unit, 1000 * (12.86 + (unit.area**2) ** 0.4), "MED preheaters")
