"""What a water plant tells a larger plant about itself."""

from __future__ import annotations

from dataclasses import dataclass, fields

from pyomo.environ import value

from polydesal.properties.base import Term


@dataclass(frozen=True)
class WaterFigures:
    """The output of a water plant and what that takes, as expressions of its model or as numbers."""

    product_kg_s: Term
    heat_kw: Term
    power_kw: Term
    investment_usd: Term

    def evaluated(self) -> WaterFigures:
        """The same figures as numbers, at the model's present values."""
        return WaterFigures(*(float(value(getattr(self, field.name))) for field in fields(self)))
