"""The case keys of a tariff's tiers, ratchet and fixed sums."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from polydesal.inputs import Amount, Section, Unit
from polydesal.inputs.quantities import Efficiency, EnergyPrice, split_quantity


class _BySpan(Unit):
    """An amount for each month, which stays one for each day or year if it is written so."""

    def _read(self, given: Any) -> Amount:
        number, unit = split_quantity(given)
        written = re.fullmatch(r"(.+?) *(?:/| per | a ) *(month|day|d|year|yr|a)", unit, re.I)
        plain, span = (written[1], written[2][0].lower()) if written else (unit, "m")
        ending = {"m": "", "d": "/day"}.get(span, "/year")
        bases = [stored for stored in self.units if not stored.endswith(("/day", "/year"))]
        each = Unit(*bases, example=self.example).using(self.exchange).parse(f"{number!r} {plain}")
        value, basis = each if isinstance(each, Amount) else (each, bases[0])
        if basis + ending not in self.units:
            raise ValueError(f'has the wrong kind of unit; give it as in "{self.example}"')
        return Amount(value, basis + ending)


DemandPrice = Annotated[float, Unit("USD/kW", each="month", ge=0, example="10 USD/kW")]
Sum = Annotated[Amount, _BySpan("USD", "USD/day", "USD/year", ge=0, example="250 USD/month")]


class Tier(Section):
    """Another price for the part of a month's import that lies above some amount."""

    above: Annotated[Amount, _BySpan("kWh", "kWh/day", "kWh/kW", "kWh/kW/day", gt=0, example="2000 kWh")]
    """In a month: kWh; or kWh/day, kWh/kW or kWh/kW/day, which count its days and its peak."""
    grid: EnergyPrice
    """The price from there on."""


class DemandTier(Section):
    """Another charge for the part of a peak that lies above some power."""

    above: Annotated[float, Unit("kW", gt=0, example="100 kW")]
    """Where it begins."""
    demand_charge: DemandPrice
    """The charge from there on."""


def _in_order(tiers: Sequence[Tier | DemandTier]) -> Sequence[Tier | DemandTier]:
    ends = [tier.above if isinstance(tier, Tier) else Amount(tier.above, "kW") for tier in tiers]
    if any(low.unit != high.unit or low.value >= high.value for low, high in pairwise(ends)):
        raise ValueError("each tier must begin above the one before, in the same kind of unit")
    return tiers


TierList = Annotated[list[Tier], AfterValidator(_in_order)]
DemandTierList = Annotated[list[DemandTier], AfterValidator(_in_order)]


class Ratchet(Section):
    """The peak that a month is billed for is at least a share of the highest in the months before."""

    share: Efficiency
    """Of that highest peak."""
    look_back: Annotated[int, Field(ge=1, le=60)] = 11
    """How many months before count. The year before is taken to equal this one."""
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)] | None = None
    """Only the peaks of these months count; all if left out."""
