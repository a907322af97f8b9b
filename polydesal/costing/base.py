"""The costing block that every plant shares: capital on its units, yearly bills, and their sum.

Money is in US dollars of the year of each source, without escalation. The block's expressions carry no
Pyomo units, because published cost curves are power laws of sizes in stated units.
"""

from __future__ import annotations

from typing import Any

import pandas as pd
from idaes.core import FlowsheetCostingBlockData, UnitModelCostingBlock, declare_process_block_class
from pyomo.core.base.block import BlockData
from pyomo.environ import Constraint, Var, exp, log, units, value

from polydesal.inputs.studies import Economics
from polydesal.properties.base import Term

HOURS_PER_YEAR = 8760.0


def capital_recovery_factor(interest_rate: Term, years: Term) -> Term:
    """The yearly payment that repays 1 with interest. The small shift keeps it smooth at zero interest."""
    rate = interest_rate + 1e-8
    return rate / (1 - exp(-years * log(1 + rate)))


@declare_process_block_class("PlantCosting")
class PlantCostingData(FlowsheetCostingBlockData):
    """Annual cost = capital x (recovery factor + upkeep) + bills. Add every item before asking for a sum."""

    def build_global_params(self) -> None:
        self.base_currency = units.dimensionless
        self.interest_rate = Var(doc="Real interest rate a year")
        self.lifetime = Var(doc="Years of capital recovery")
        self.upkeep = Var(doc="Yearly upkeep as a share of the capital")
        self.availability = Var(doc="Share of the year in operation")
        self.set_economics(Economics())
        self.capital_items: list[tuple[str, Any]] = []
        self.bills: dict[str, Term] = {}
        self.bill_entries: list[tuple[str, Term, Any]] = []

    def set_economics(self, economics: Economics) -> None:
        for key, variable in self.specifications().items():
            variable.fix(economics.get(key.removeprefix("economics.")))

    def specifications(self) -> dict[str, Any]:
        """The variables behind the keys of ``[economics]``."""
        return {f"economics.{name}": self.component(name) for name in Economics.model_fields}

    def add_capital(self, unit: BlockData, usd: Term, item: str) -> None:
        """Give a unit its costing block. Units with the same ``item`` share a line of the cost table."""

        def method(block: BlockData) -> None:
            block.capital_cost = Var(initialize=1e5, bounds=(0, None), doc="Installed cost, USD")
            block.capital_cost_constraint = Constraint(expr=block.capital_cost == usd)

        unit.costing = UnitModelCostingBlock(flowsheet_costing_block=self, costing_method=method)
        # IDAES asks for the bound at construction; a unit that costs nothing must not sit on it.
        unit.costing.capital_cost.setlb(None)
        self.capital_items.append((item, unit))

    def add_bill(self, item: str, usd_per_year: Term, unit: Any = None) -> None:
        """A running cost, such as steam, electricity or membranes; negative for an income.

        ``unit``, or a block of units, is what the exergy analysis charges it to.
        """
        self.bill_entries.append((item, usd_per_year, unit))
        self.bills[item] = self.bills.get(item, 0.0) + usd_per_year

    def estimate(self) -> None:
        """Start each capital cost at its curve's value. Call it once the units have their start values."""
        for _, unit in self.capital_items:
            start = value(unit.costing.capital_cost_constraint.expr.args[1], exception=False)
            if isinstance(start, int | float):
                unit.costing.capital_cost.set_value(start, skip_validation=True)

    def operating_hours(self) -> Term:
        """Hours a year."""
        return HOURS_PER_YEAR * self.availability

    def recovery_factor(self) -> Term:
        return capital_recovery_factor(self.interest_rate, self.lifetime)

    def capital(self) -> Term:
        return sum(unit.costing.capital_cost for _, unit in self.capital_items)

    def annual_cost(self) -> Term:
        """Capital recovery, upkeep and bills, in USD a year."""
        return self.capital() * (self.recovery_factor() + self.upkeep) + sum(self.bills.values())

    def water_cost(self, cubic_metres_per_second: Term) -> Term:
        """The whole annual cost over the year's product, in USD/m3."""
        return self.annual_cost() / (cubic_metres_per_second * 3600 * self.operating_hours())

    def table(self) -> pd.DataFrame:
        """The annual cost by item, with the investment behind each capital item."""
        invested: dict[str, float] = {}
        for item, unit in self.capital_items:
            invested[item] = invested.get(item, 0.0) + value(unit.costing.capital_cost)
        rows = [(item, "capital", usd, usd * value(self.recovery_factor())) for item, usd in invested.items()]
        rows.append(("upkeep", "running", float("nan"), value(self.capital() * self.upkeep)))
        rows += [(item, "running", float("nan"), value(bill)) for item, bill in self.bills.items()]
        return pd.DataFrame(rows, columns=["item", "kind", "investment_usd", "annual_cost_usd"])


PlantCosting: Any  # made by the decorator
