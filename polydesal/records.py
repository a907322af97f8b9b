"""What a study hands back, as plain data that the reporting layer can show without knowing the plant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal[
    "line", "step", "area", "bar", "stack", "scatter", "parity",
    "heatmap", "carpet", "duration", "sankey", "tornado",
]  # fmt: skip


@dataclass(frozen=True)
class Panel:
    """One set of axes, drawn from the columns of one of the record's tables."""

    table: str
    x: str
    y: Sequence[str]
    kind: Kind = "line"
    """``area`` stacks its columns, and ``stack`` does so in bars. ``parity`` adds the diagonal. ``heatmap``
    takes y = (axis, value). ``carpet`` maps one column by day and hour. ``duration`` sorts each column, and
    takes as x the hours that each row stands for.
    ``sankey`` takes x = source and y = (target, value). ``tornado`` takes x = key and y = (mean, metric at
    the low end, metric at the high end, low setting, high setting)."""
    label: str = ""
    """Of the y axis, with its unit."""
    lines: Sequence[str] = ()
    """Columns drawn as lines over any kind, such as a demand over its stacked supplies."""
    group: str | None = None
    """A column whose values split the rows into separate series."""
    rows: Sequence[int] | None = None
    """First row and one past the last, to show part of a long table."""
    log_x: bool = False
    names: Sequence[str] = ()
    """The unit of the plant that each column of ``y`` belongs to. It gives the colour and the legend."""
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """A figure of panels, one above the other unless ``across`` puts several in a row."""

    name: str
    title: str
    panels: Sequence[Panel]
    across: int = 1
    note: str = ""
    """A sentence on how to read it, which the report prints below it."""


@dataclass(frozen=True)
class Link:
    """A line of the flowsheet diagram. An end that is None lies outside the plant."""

    name: str
    source: str | None
    destination: str | None
    fluid: str
    label: str = ""


@dataclass
class Details:
    """The bulky part of a record. Tables have a plain index, and columns that end in their unit."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    headline: list[str] = field(default_factory=list)
    """The main tables, which the report shows open."""
    sentences: list[str] = field(default_factory=list)
    """What the plant says of itself at the top of the report, in place of the usual description."""
    key_figures: list[str] = field(default_factory=list)
    """The metrics that lead the report, in place of the usual choice. The first six are shown."""
    elasticities: dict[str, dict[str, float]] = field(default_factory=dict)
    """For the plant's main metric, its relative change over that of each of some case keys."""


@dataclass(frozen=True)
class ActiveLimit:
    """A limit that the optimum sits on."""

    name: str
    side: Literal["lower", "upper"]
    value: float
    unit: str = ""
    marginal: float | None = None
    """Change of the objective if the limit were one ``unit`` higher."""


@dataclass(eq=False)
class Record:
    """The checked outcome of a study. There is none for a plant that did not converge."""

    metrics: dict[str, float]
    closure: dict[str, float] = field(default_factory=dict)
    """Relative error of each overall balance."""
    warnings: list[str] = field(default_factory=list)
    make_details: Callable[[], Details] = Details
    """Called on first use, so that sweeps and sliders do not pay for tables."""
    active_limits: list[ActiveLimit] = field(default_factory=list)
    design: dict[str, Any] = field(default_factory=dict)
    """Case keys that the study chose, with their values as a case file would give them."""
    sensitivities: dict[str, float] = field(default_factory=dict)
    """Change of the objective per unit of each fixed case key."""
    source: Any = None
    """The flowsheet that holds the solution, where that is not the plant's own."""
    snapshot: Any = None
    """For a steady plant, its ``Snapshot``, from which the solution can be restored."""
    objective: tuple[str, bool] | None = None
    """The metric that was optimised, and whether it was made greatest."""
