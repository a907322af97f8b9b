"""The keys of a supply plant's ``[economics]``, and the yearly cost that they make of bills and capital."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import ValidationInfo, create_model, model_validator

from polydesal.costing.finance import Horizon, real_rate
from polydesal.inputs import Amount, Section, Unit
from polydesal.inputs.studies import Economics

if TYPE_CHECKING:
    _Shared = Economics
else:  # the loads say when the plant runs, so there is no availability
    _KEYS = {name: (f.annotation, f) for name, f in Economics.model_fields.items() if name != "availability"}
    _Shared = create_model("_Shared", __base__=Section, **_KEYS)

_SHARE_OR_PRICE = ("", *(f"USD/({size})" for size in ("kW", "kWh", "m2", "m3", "m3/day")))
Upkeep = Annotated[Amount, Unit(*_SHARE_OR_PRICE, each="year|yr|a", ge=0, le="100 %", example="2 %")]
Replacement = Annotated[Amount, Unit(*_SHARE_OR_PRICE, ge=0, le="300 %", example="60 %")]
_Rise = Annotated[float, Unit("", ge=-0.5, le=1, example="2 %")]
_ESCALATES_WITH = {
    **dict.fromkeys(("grid", "export", "demand charge", "fixed charge", "minimum charge"), "grid"),
    **dict.fromkeys(("gas", "exergy"), "gas"),
    **dict.fromkeys(("running", "starts", "upkeep"), "upkeep"),
    "fuel": "fuel",
    "CO2": "co2",
    "bought water": "water",
}
"""The key of ``Escalation`` for an item of the bill, by the item's name or else by its last word."""


class Escalation(Section):
    """By how much each price rises in a year. One that is left out keeps pace with inflation."""

    grid: _Rise | None = None
    """The whole tariff, with the export price."""
    gas: _Rise | None = None
    """``prices.gas``, and the exergy of a distiller's steam."""
    fuel: _Rise | None = None
    """The fuel of engines and turbines that have their own."""
    water: _Rise | None = None
    """Bought water."""
    co2: _Rise | None = None
    """``prices.co2``."""
    upkeep: _Rise | None = None
    """Upkeep, and the units' running and start costs."""


class Finance(_Shared):
    """How capital and prices that rise become a level yearly cost."""

    nominal_interest_rate: Annotated[float, Unit("", ge=0, le=2, example="8 %")] | None = None
    """In place of ``interest_rate``: with the inflation of ``money.inflation`` in it."""
    escalation: Escalation | None = None
    """Real: beyond inflation."""
    nominal_escalation: Escalation | None = None
    """With the inflation in it."""
    tax: Annotated[float, Unit("", ge=0, le=0.9, example="26 %")] = 0.0
    """On profit. Bills, upkeep and replacements are deducted; put depreciation in a unit's ``grant``."""
    salvage: bool = False
    """Whether a unit with a ``life`` earns its replacement cost times the share of life left at the end."""

    @model_validator(mode="after")
    def _in_real_terms(self, info: ValidationInfo) -> Self:
        """Afterwards ``interest_rate`` and ``escalation`` hold all the rates."""
        inflation, real = getattr(info.context, "inflation", None), dict[str, Any]()
        if (self.nominal_interest_rate is not None or self.nominal_escalation) and inflation is None:
            raise ValueError("a nominal rate needs money.inflation")
        if self.nominal_interest_rate is not None:
            if "interest_rate" in self.model_fields_set:
                raise ValueError("give interest_rate, which is real, or nominal_interest_rate, not both")
            real["interest_rate"] = real_rate(self.nominal_interest_rate, inflation or 0.0)
        for key, rate in self.nominal_escalation or ():
            if rate is not None:
                given = real.get("escalation") or self.escalation or Escalation()
                if given.get(key) is not None:
                    raise ValueError(f"give escalation.{key} or nominal_escalation.{key}, not both")
                real["escalation"] = given.model_copy(update={key: real_rate(rate, inflation or 0.0)})
        self.__dict__.update(real)
        return self

    def defaults(self) -> dict[str, Any]:
        taken = super().defaults()
        return {k: v for k, v in taken.items() if k != "interest_rate" or self.nominal_interest_rate is None}

    @property
    def horizon(self) -> Horizon:
        """The project's years and their discounting."""
        return _horizon(self.interest_rate, self.lifetime)

    def rise(self, item: str) -> float:
        """The real escalation of an item of the bill."""
        key = _ESCALATES_WITH.get(item) or _ESCALATES_WITH.get(item.rpartition(" ")[2])
        return (key and self.get(f"escalation.{key}")) or 0.0

    def level(self, item: str) -> float:
        """What a dollar a year of an item, at today's prices, adds to the annual cost."""
        rise = self.rise(item) if self.escalation else 0.0
        return (1 - self.tax) * (self.horizon.level(rise) if rise else 1.0)

    def charges(self, unit: Any = None) -> dict[str, float]:
        """What a dollar of a technology's installed cost adds to the annual cost, by the cause."""
        horizon, flows = self.horizon, self.outlays(unit)
        worth = {cause: float(horizon.discounts @ usd) * horizon.recovery for cause, usd in flows.items()}
        return worth | {"upkeep": self._upkeep(unit) * self.level("upkeep")}

    def outlays(self, unit: Any = None) -> dict[str, np.ndarray]:
        """What a dollar of a technology's installed cost comes to now and in each year, by the cause."""
        horizon, kept = self.horizon, 1 - self.tax
        now, last = 1.0 * (horizon.ends == 0), 1.0 * (horizon.ends == horizon.years)
        grant, life = (unit.grant, unit.life) if unit else (0.0, None)
        renewal = kept * unit.share("replacement_cost", 1.0) if life else 0.0
        return {
            "investment": now,
            "grant": -grant * now,
            "replacement": renewal * horizon.replacements(life or horizon.years),
            "salvage": -renewal * self.salvage * horizon.life_left(life or horizon.years) * last,
            "upkeep": kept * self._upkeep(unit) * horizon.payments(self.rise("upkeep")),
        }

    def mean_output(self, degradation: float, life: float | None = None) -> float:
        """The factor on the first year's output of a unit, such as PV, that loses this share of it each year.

        The years are weighted by the present worth of power from the grid.
        """
        return self.horizon.mean_output(degradation, self.rise("grid"), life) if degradation else 1.0

    def _upkeep(self, unit: Any) -> float:
        return float(unit.share("upkeep", self.upkeep)) if unit else self.upkeep


_horizon = lru_cache(maxsize=64)(Horizon)
