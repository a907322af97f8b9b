"""What enters the accounts each hour, in dollars or in impact: with the fuels, and at the units."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.environ import value

from polydesal.errors import InputError
from polydesal.exergy.algebra import shares
from polydesal.exergy.boundary import Boundary, Crossing
from polydesal.exergy.fluids import Read, fuel_of
from polydesal.exergy.structure import family
from polydesal.inputs import Amount
from polydesal.inputs.exergy import Impacts
from polydesal.inputs.keys import suggest
from polydesal.properties import gas
from polydesal.properties.base import Term

_FUEL_OF_BILL = {
    **dict.fromkeys(("electricity", "grid", "power"), "electricity"),
    **dict.fromkeys(("steam", "heat", "hot water"), "heat"),
    **dict.fromkeys(("fuel", "gas", "co2"), "fuel"),
}
_METHANE = {"CH4": 1.0}
_BOILER_EFFICIENCY = 0.9
_CO2_KG_KWH = {
    "electricity": 0.481,  # the world's power sector in 2023, by Ember
    "heat": 3.6e6 * gas.burnt(_METHANE)["CO2"] / gas.lower_heating_value(_METHANE) / _BOILER_EFFICIENCY,
}


@dataclass
class Charges:
    """Rates an hour."""

    fuels: dict[str, Term] = field(default_factory=lambda: defaultdict(float))
    """By the name of the flow that enters, less the credit for any exergy that goes back to its supplier."""
    units: dict[str, Term] = field(default_factory=lambda: defaultdict(float))


def costs(costing: BlockData, units: Mapping[str, Any], boundary: Boundary, read: Read) -> Charges:
    """The annual cost of a ``PlantCosting`` block, without its incomes, in USD/h."""
    charges, hours = Charges(), read(costing.operating_hours())
    capital = _capital(costing, units, read)
    yearly = read(costing.recovery_factor() + costing.upkeep)
    charges.units.update({name: usd * yearly / hours for name, usd in capital.items()})
    for item, bill, owner in costing.bill_entries:
        rate = read(bill) / hours
        if value(rate) < 0:
            continue
        fuels = boundary.of("fuel", _FUEL_OF_BILL.get(item.lower(), "nothing"))
        amounts = {crossing: crossing.energy for crossing in fuels if value(crossing.energy) > 0}
        if amounts:
            for crossing, share in shares(amounts).items():
                net = rate * share * (crossing.exergy / crossing.flow.exergy if crossing.counterpart else 1)
                charges.fuels[crossing.flow.name] += net
            continue
        names = _units_within(owner, units)
        weights = {name: capital[name] for name in names if value(capital.get(name, 0.0)) > 0}
        for name, share in shares(weights or dict.fromkeys(names, 1.0)).items():
            charges.units[name] += rate * share
    return charges


def impacts(
    factors: Impacts, costing: BlockData, units: Mapping[str, Any], boundary: Boundary, life: Term, read: Read
) -> Charges:
    """The impact of the fuels, and that of the equipment spread over its ``life`` in operating hours."""
    charges = Charges()
    for crossing in boundary.of("fuel"):
        if crossing.what != "intake" and value(crossing.energy) > 0:
            charges.fuels[crossing.flow.name] = _fuel_impact(factors, crossing, read)
    known = dict.fromkeys([*map(family, units), *units])
    for name in factors.equipment:
        if name not in known:
            raise InputError(f"exergy.impacts.equipment: there is no unit {name}. {suggest(name, known)}")
    capital = {} if costing is None else _capital(costing, units, read)
    for name, unit in units.items():
        whole = factors.equipment.get(name) or factors.equipment.get(family(name))
        parts = [(whole, 1.0), (factors.per_area, _area(unit)), (factors.per_capital, capital.get(name, 0.0))]
        charges.units[name] = sum(factor.value * read(size) for factor, size in parts if factor) / life
    return charges


def _fuel_impact(factors: Impacts, crossing: Crossing, read: Read) -> Term:
    factor: Amount | None = getattr(factors, crossing.what)
    if factor is None and factors.unit != "kg":
        raise InputError(
            f"exergy.impacts.{crossing.what} is missing: the plant takes {crossing.what}, and factors in "
            'points have no default; give it as in "20 mPt/kWh"'
        )
    matter = crossing.flow.matter
    fuel = matter and fuel_of(matter.state, read)
    if matter and fuel and not (factor and factor.unit.endswith("/kWh")):
        return 3600 * matter.mass * (factor.value if factor else fuel.co2)
    return (factor.value if factor else _CO2_KG_KWH[crossing.what]) * crossing.energy / 1e3


def _capital(costing: BlockData, units: Mapping[str, Any], read: Read) -> dict[str, Term]:
    """USD by unit. A block's capital is shared equally among the units within it."""
    capital: dict[str, Term] = defaultdict(float)
    for _, owner in costing.capital_items:
        names = _units_within(owner, units)
        for name in names:
            capital[name] += read(owner.costing.capital_cost) / len(names)
    return capital


def _units_within(owner: Any, units: Mapping[str, Any]) -> list[str]:
    """The names of the units that are this block or lie within it; if there are none, of all."""

    def within(block: BlockData) -> bool:
        return block is not None and (block is owner or within(block.parent_block()))

    return [name for name, unit in units.items() if within(unit)] or list(units)


def _area(unit: BlockData) -> Term:
    area = unit.component("area")
    return 0.0 if area is None or area.is_indexed() else area
