"""The colours that plots and diagrams share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from polydesal.records import Chart

INK, LIGHT, DARK = "#22303c", "#c8c8c8", "#505050"
PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#56b4e9",
    "#cc79a7",
    "#332288",
    "#ddcc77",
    "#661100",
    "#785ef0",
)
"""Six colours of Okabe and Ito, then four more that stay apart for each kind of colour blindness."""


@dataclass(frozen=True)
class Colours:
    """One colour for each unit of a plant, in every chart and diagram of its result."""

    units: tuple[str, ...] = ()
    """What is built. Beyond the palette the colours begin again, hatched."""
    greys: Mapping[str, str] = field(default_factory=dict)
    """Of the connections: light for a source such as the grid, and dark for a sink such as a dump."""

    @classmethod
    def of(cls, tables: Mapping[str, pd.DataFrame], charts: Iterable[Chart]) -> Colours:
        """The units are those of the table ``equipment``, or else all that the charts name."""
        named = {
            name: tables[panel.table][column].sum() >= 0
            for chart in charts
            for panel in chart.panels
            for name, column in zip(panel.names, panel.y, strict=False)
        }
        units = tuple(built(tables)["unit"]) if has_equipment(tables) else tuple(named)
        return cls(units, {name: LIGHT if gives else DARK for name, gives in named.items()})

    def owner(self, item: str) -> str | None:
        """The unit that an item such as ``ro running`` is named after."""
        return max((u for u in self.units if item == u or item.startswith(f"{u} ")), key=len, default=None)

    def colour(self, name: str) -> str:
        """The colour of a unit, of one of its cost items, or of a connection."""
        unit = self.owner(name)
        if unit is None:
            return self.greys.get(name) or self.greys.get(name.partition(" ")[0], DARK)
        return PALETTE[self.units.index(unit) % len(PALETTE)]

    def hatched(self, name: str) -> bool:
        """Whether the unit shares its colour with an earlier one."""
        return self.owner(name) in self.units[len(PALETTE) :]

    @property
    def spare(self) -> tuple[str, ...]:
        """The palette for series that are not units, beginning with the colours that no unit has."""
        taken = len(self.units) % len(PALETTE)
        return PALETTE[taken:] + PALETTE[:taken]


def stronger(colour: str) -> str:
    """A colour as thin lines and faint shades need it: the light grey is darkened."""
    return "#8b959d" if colour == LIGHT else colour


def has_equipment(tables: Mapping[str, pd.DataFrame]) -> bool:
    """Whether a result lists its units with their sizes, as a supply plant does."""
    return "equipment" in tables and {"unit", "status", "count", "size", "size_unit"} <= {
        *tables["equipment"]
    }


def built(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The rows of the table ``equipment`` that have a size."""
    return tables["equipment"][tables["equipment"]["size"] > 0]
