"""All the pictures of a result: the plant's own charts, and those that follow from its tables of money."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from polydesal.records import Chart, Panel
from polydesal.reporting.answer import Facts, cost
from polydesal.reporting.document import Document
from polydesal.reporting.style import Colours, has_equipment

if TYPE_CHECKING:
    from polydesal.reporting.diagram import Svg
    from polydesal.reporting.plots import Plot

_ANNUAL = "annual_cost_usd"


class Gallery:
    """``own`` are the plant's charts, and ``of_money`` those of its costs, cash flow and runners-up."""

    def __init__(self, document: Document) -> None:
        self._facts, self._links = Facts(document), document.details.links
        self._tables = dict(document.details.tables)
        self.own = list(document.details.charts)
        taken = {chart.name for chart in self.own}
        usual = (self._costs(), self._cash_flow(), self._runners_up())
        self.of_money = [chart for chart in usual if chart and chart.name not in taken]
        self.charts = {chart.name: chart for chart in (*self.own, *self.of_money)}

    @cached_property
    def colours(self) -> Colours:
        """The colour of each unit."""
        return Colours.of(self._tables, self.own)

    def figure(self, name: str) -> Plot:
        """One of the ``charts``, drawn."""
        from polydesal.reporting.plots import figure

        return figure(self.charts[name], self._tables, self.colours)

    @cached_property
    def diagram(self) -> Svg:
        """The units with their sizes, where the result lists them; otherwise the flowsheet."""
        from polydesal.reporting.diagram import flowsheet_svg
        from polydesal.reporting.plant_diagram import plant_svg

        if has_equipment(self._tables) and self._links:
            return plant_svg(self._links, self._facts.sizes(), self._tables["equipment"], self.colours)
        return flowsheet_svg(self._links)

    def _costs(self) -> Chart | None:
        plants = {"This plant": "costs", "The baseline": "baseline_costs"}
        columns = {
            title: table.groupby("item", sort=False)[_ANNUAL].sum()
            for title, name in plants.items()
            if (table := self._facts.table(name, "item", _ANNUAL)) is not None
        }
        both = pd.DataFrame(columns)
        both = both[(both.abs() > 1e-6 * both.abs().max().max()).any(axis=1)]
        if "This plant" not in both or both.empty:
            return None
        panels = []
        for title in reversed(columns):
            ranked = both.sort_values(list(columns), ascending=False)[title]
            self._tables[title] = ranked.rename(_ANNUAL).rename_axis("item").reset_index()
            total = f"{title}: {self._facts.say(_ANNUAL, ranked.sum())}" * (len(columns) > 1)
            panels.append(Panel(title, "item", [_ANNUAL], "bar", title=total))
        note = "The cost of a piece of equipment is its investment, spread over the years with interest."
        return Chart("costs", "Annual cost by item", panels, across=len(panels), note=note)

    def _cash_flow(self) -> Chart | None:
        table = self._facts.table("cash_flow", "year", "net_usd")
        if table is None:
            return None
        sums = [name for name in ("cumulative_usd", "discounted_cumulative_usd") if name in table]
        panel = Panel("cash_flow", "year", ["net_usd"], "bar", "cash flow, USD", sums)
        against = " against the baseline" * self._facts.has("baseline_cost_usd")
        return Chart("cash_flow", f"Cash flow{against}", [panel])

    def _runners_up(self) -> Chart | None:
        others = cost.runners_up(self._facts)
        if others is None:
            return None
        self._tables["Runners-up"] = others
        panel = Panel("Runners-up", "plant", ["extra_cost_usd"], "bar", "extra cost a year, USD")
        note = "Each is sized anew with its own set of units, on the typical days."
        return Chart("runners_up", "What the runners-up would cost more", [panel], note=note)
