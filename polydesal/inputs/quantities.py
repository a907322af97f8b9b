"""Fields that take a number with a unit: ``Annotated[float, Unit("K", ge="0 degC")]``."""

from __future__ import annotations

import copy
import math
import numbers
import operator
import re
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic_core import core_schema

from polydesal.inputs.currency import DOLLARS, Exchange, Quote
from polydesal.inputs.text import plain_digits
from polydesal.inputs.units import compatible, convert, for_cooling

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS = {
    "gt": (operator.gt, "above"),
    "ge": (operator.ge, "at least"),
    "lt": (operator.lt, "below"),
    "le": (operator.le, "at most"),
}


class Amount(NamedTuple):
    """A quantity that may be given on more than one basis, with the unit that says which."""

    value: float
    unit: str

    def mass_flow(self, density: float) -> float:
        """The mass flow in kg/s, for a flow given by mass or by volume."""
        return self.value * density if self.unit == "m3/s" else self.value


def split_quantity(given: Any) -> tuple[float, str]:
    """The number and the unit text of ``"25 degC"``, of a bare number or of a pint quantity."""
    if hasattr(given, "magnitude") and hasattr(given, "units"):
        given = f"{given.magnitude} {given.units:~}"
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        number, unit = float(given), ""
    elif isinstance(given, str):
        match = _QUANTITY.fullmatch(_plain(given))
        if match is None:
            raise ValueError("must start with a number")
        if re.match(r"[,' ]?\d", match[2]):
            raise ValueError("must be written with a decimal point and no thousands separator")
        number, unit = float(match[1]), match[2]
    else:
        raise ValueError("must be a number with its unit, as text")
    if not math.isfinite(number):
        raise ValueError("must be finite")
    return number, unit


def _plain(text: str) -> str:
    return re.sub(r"^\s*([$€£¥₹]|[A-Z]{3}(?= ))\s*([\d.]+)\s*", r"\2 \1", plain_digits(text))


class Unit:
    """Parses a field into a float in ``unit``, and checks the bounds, which are written as a user would.

    With several units the field is an ``Amount`` in whichever fits. ``""`` is a pure number or a
    percentage. ``difference`` reads ``"5 degC"`` as 5 K. ``example`` is shown in error messages.
    A ``gauge`` pressure is stored, and taken unless its unit says otherwise, above the atmosphere's. On a
    key of ``cooling``, a ton is one of refrigeration. An amount for ``each`` month or year may say so in its
    unit, or leave it out.
    """

    def __init__(
        self,
        *units: str,
        difference: bool = False,
        gauge: bool = False,
        cooling: bool = False,
        each: str = "",
        example: str = "",
        **bounds: str | float,
    ) -> None:
        self.units, self.gauge, self.cooling = units, gauge, cooling
        self.difference, self.each = difference, each
        self.is_money, self.exchange = any(unit.startswith("USD") for unit in units), DOLLARS
        self.bounds = {kind: bounds[kind] for kind in _COMPARISONS if kind in bounds}
        if len(self.bounds) != len(bounds):
            raise TypeError(f"bounds are {list(_COMPARISONS)}, not {list(bounds)}")
        self.example = example or next(
            (b for b in reversed(self.bounds.values()) if isinstance(b, str)), f"1 {units[0]}".strip()
        )

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda given, info: self.using(
                info.context if isinstance(info.context, Exchange) else DOLLARS
            ).parse(given)
        )

    def using(self, exchange: Exchange) -> Unit:
        """The same field in a case with these currencies and this cost year."""
        if not self.is_money or exchange == self.exchange:
            return self
        other = copy.copy(self)
        other.exchange = exchange
        return other

    @property
    def allowed(self) -> str:
        """The bounds in words."""
        return " and ".join(f"{_COMPARISONS[kind][1]} {bound}" for kind, bound in self.bounds.items())

    def parse(self, given: Any) -> float | Amount:
        parsed = _parse_text(self, given) if isinstance(given, str) else self._checked(given)
        if isinstance(given, Quote) and isinstance(parsed, float):
            return parsed * self.exchange.inflated(given.year)
        return parsed

    def _checked(self, given: Any) -> float | Amount:
        amount = self._read(given)
        for kind, bound in self.bounds.items():
            edge = self._read(bound) if isinstance(bound, str) else Amount(bound, amount.unit)
            on_edge = kind in ("ge", "le") and math.isclose(amount.value, edge.value, rel_tol=1e-12)
            comparable = edge.unit == amount.unit or edge.value == 0
            if comparable and not (on_edge or _COMPARISONS[kind][0](amount.value, edge.value)):
                percent = (
                    isinstance(given, int | float) and not amount.unit and edge.value <= 1 < given <= 100
                )
                hint = f'; for a percentage, write "{given:g} %"' if percent else ""
                raise ValueError(f"must be {self.allowed}{hint}")
        return amount if len(self.units) > 1 else amount.value

    def write(self, value: float, like: Any) -> str | float:
        """A stored value as a case file would give it, in the unit of the text ``like``."""
        unit, stored = split_quantity(like)[1], self._read(like).unit
        if unit and not compatible(self._plain(unit), stored):
            unit = "g/kg"  # a salinity that was given by volume
        if not unit:
            return f"{value:.12g} {stored}" if stored else float(f"{value:.12g}")
        return f"{self.convert(value, stored, unit):.12g} {unit}"

    def convert(self, number: float, unit: str, target: str) -> float:
        """Convert between two units as they are meant on this field."""
        if self.is_money:
            number *= self.exchange.price_unit(unit)[1] / self.exchange.price_unit(target)[1]
        return convert(
            number, self._plain(unit), self._plain(target), difference=self.difference, gauge=self.gauge
        )

    def unbounded(self) -> Unit:
        """The same kind of quantity, of any size."""
        kind = {"difference": self.difference, "gauge": self.gauge, "cooling": self.cooling}
        return type(self)(*self.units, each=self.each, example=self.example, **kind).using(self.exchange)

    def _plain(self, unit: str) -> str:
        unit = re.sub(rf"[ /*·-]+(per |a )?({self.each})\b", "", unit) if self.each else unit
        unit = self.exchange.price_unit(unit)[0] if self.is_money else unit
        return for_cooling(unit) if self.cooling else unit

    def _read(self, given: Any) -> Amount:
        number, unit = split_quantity(given)
        if not unit:
            if "" in self.units or (number == 0 and (self.difference or self.units[0] != "K")):
                return Amount(number, "" if "" in self.units else self.units[0])
            raise ValueError(f'needs a unit, as in "{self.example}"')
        for stored in self.units:
            if compatible(self._plain(unit), stored):
                return Amount(self.convert(number, unit, stored), stored)
        if self.units == ("kg/kg",) and compatible(unit, "kg/m3"):
            return Amount(_mass_fraction(convert(number, unit, "kg/m3")), "kg/kg")
        raise ValueError(f'has the wrong kind of unit; give it as in "{self.example}"')


@lru_cache(maxsize=2048)
def _parse_text(unit: Unit, text: str) -> float | Amount:
    """A sweep checks every key again at each point, and nearly all are unchanged."""
    return unit._checked(text)


def _mass_fraction(concentration: float) -> float:
    """Of a salinity in kg/m3, with seawater's density at 25 degC, 996.9 + 762 w (Sharqawy et al. 2010)."""
    return 2 * concentration / (996.9 + math.sqrt(996.9**2 + 4 * 762.0 * abs(concentration)))


# Common fields. One with a narrower range declares its own ``Unit``.
Temperature = Annotated[float, Unit("K", gt="0 K", example="25 degC")]
TemperatureDifference = Annotated[float, Unit("K", difference=True, ge="0 K", example="5 K")]
Pressure = Annotated[float, Unit("Pa", gt="0 bar", example="10 bar")]
PressureDifference = Annotated[float, Unit("Pa", difference=True, ge="0 bar", example="0.2 bar")]
Salinity = Annotated[float, Unit("kg/kg", ge="0 g/kg", le="180 g/kg", example="42 g/kg")]
Fraction = Annotated[float, Unit("", ge=0, le=1, example="0.35")]
Efficiency = Annotated[float, Unit("", gt=0, le=1, example="0.8")]
MassFlow = Annotated[float, Unit("kg/s", ge="0 kg/s", example="10 kg/s")]
Flow = Annotated[Amount, Unit("kg/s", "m3/s", gt=0, example="5000 m3/day")]
Power = Annotated[float, Unit("W", ge="0 kW", example="500 kW")]
Area = Annotated[float, Unit("m2", gt="0 m2", example="100 m2")]
Length = Annotated[float, Unit("m", gt="0 m", example="1 m")]
Duration = Annotated[float, Unit("s", ge="0 s", example="30 s")]
EnergyPrice = Annotated[float, Unit("USD/kWh", ge="0 USD/kWh", example="0.07 USD/kWh")]
