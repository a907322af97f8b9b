"""The cost of an HDH plant, in US dollars: unit prices times sizes, and all the power that it takes.

``prices`` holds the keys of ``[costs]`` and ``[prices]``. The engine and its fuel are not charged.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.core.base.block import BlockData

from polydesal.properties.base import Term

_PLATE_COEFFICIENT = 3000.0
"""W/(m2 K) of the jacket heater. An assumption."""


def area(exchanger: BlockData, time: float) -> Term:
    """The area in m2 of the dehumidifier or a heater."""
    return (
        exchanger.area[time]
        if hasattr(exchanger, "area")
        else exchanger.conductance(time) / _PLATE_COEFFICIENT
    )


def price_exchangers(fs: BlockData, time: float, prices: Mapping[str, Term], ambient: Term) -> None:
    """The humidifier by its volume and the others by their area. ``ambient`` is the pressure outside."""

    def casing(unit: BlockData) -> Term:
        bars = (unit.air_inlet_state[time].pressure - ambient) / 1e5
        return 1 + prices["vacuum_surcharge"] * ((bars**2 + 0.01**2) ** 0.5 - 0.01)

    packing, coil = fs.humidifier, fs.dehumidifier
    volume = packing.length * packing.width * packing.height
    fs.costing.add_capital(packing, prices["packing_price"] * volume * casing(packing), "humidifier")
    fs.costing.add_capital(coil, prices["coil_price"] * area(coil, time) * casing(coil), "dehumidifier")
    for name in ("exhaust_heater", "jacket_heater"):
        if (heater := fs.component(name)) is not None:
            fs.costing.add_capital(
                heater, prices[f"{name}_price"] * area(heater, time), name.replace("_", " ")
            )


def price_power(fs: BlockData, time: float, prices: Mapping[str, Term], powers: Mapping[Any, Term]) -> None:
    """The machines by their ``powers`` in W, and that power with what the engine loses."""
    for machine, watts in powers.items():
        site = prices["site_price"] if machine is fs.intake_pump else 0.0
        item = "compressor" if machine.local_name == "compressor" else "site, pumps and fan"
        fs.costing.add_capital(machine, site + prices["machine_price"] * watts / 1e3, item)
    kilowatts = (sum(powers.values()) + fs.engine.derating[time]) / 1e3
    # On the humidifier, so that an exergy analysis charges it to the water and not to the engine's power.
    fs.costing.add_bill(
        "electricity", prices["grid"] * kilowatts * fs.costing.operating_hours(), fs.humidifier
    )
