"""Draws a ``Chart`` from its tables with Matplotlib, without touching pyplot's state."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import ScalarFormatter

from polydesal.records import Chart, Panel
from polydesal.reporting.labels import printable
from polydesal.reporting.money import Money, is_money
from polydesal.reporting.panels import DRAW, View, has_names
from polydesal.reporting.style import INK, Colours

_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#7b8791",
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9.5,
    "grid.color": "#e3e7eb",
    "hatch.color": "white",
    "legend.columnspacing": 1.2,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "lines.linewidth": 1.4,
    "text.color": INK,
    "text.parse_math": False,  # a dollar sign is text
}
_WIDTH = 7.4
"""In inches. Wider shows more detail on a desk, and makes the lettering smaller on a phone."""
_LEGEND_LETTERS, _SIDE_LETTERS = 84, 18
_MILLIONS_FROM = 5
"""How many millions make an axis count in them."""
_ALONG_X = ("line", "step", "area", "stack", "duration")


class Plot(Figure):
    """A Matplotlib figure that a notebook shows without ``%matplotlib``."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=110)


class _Thousands(ScalarFormatter):
    """Ticks in full, with commas between thousands."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_powerlimits((-4, 12))

    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        return (
            f"{x:,.0f}".replace("-", "\N{MINUS SIGN}") if 1e3 <= abs(x) < 1e12 and "." not in text else text
        )


def figure(chart: Chart, tables: Mapping[str, pd.DataFrame], colours: Colours | None = None) -> Plot:
    """The chart, with money in the currency of the tables. ``colours`` are those of the whole result."""
    money, colours = Money.of(tables), colours or Colours.of(tables, [chart])
    parts = [tables[panel.table].iloc[slice(*panel.rows or (None,))] for panel in chart.panels]
    sums = [_largest_sum(panel, rows) for panel, rows in zip(chart.panels, parts, strict=True)]
    views = []
    for panel, rows, largest in zip(chart.panels, parts, sums, strict=True):
        own = money.scaled((max(sums) if chart.across > 1 else largest) / _MILLIONS_FROM)
        views.append(View(panel, own.table(rows), colours, own))
    across = 2 if all(panel.kind == "parity" for panel in chart.panels) else chart.across
    across = max(min(across, len(views)), 1)
    heights = [_height(view, len(views)) for view in views][::across] or [1.0]
    one_x = across == 1 and len({(p.x, tuple(p.rows or ())) for p in chart.panels}) == 1
    one_x = one_x and all(panel.kind in _ALONG_X for panel in chart.panels)
    alike = across > 1 and len({(p.kind, p.label) for p in chart.panels}) == 1
    kind = chart.panels[0].kind if alike else None
    cycle = cycler(linestyle=["-", "--"]) * cycler(color=colours.spare)
    with mpl.rc_context(_STYLE | {"axes.prop_cycle": cycle}):
        plot = Plot(figsize=(_WIDTH, sum(heights) + 0.7), layout="constrained")
        plot.suptitle(textwrap.fill(printable(chart.title), 76), x=0.01, ha="left", weight="bold", size=11)
        shared: dict[str, Any] = {
            "sharex": one_x or kind == "bar",
            "sharey": kind in ("area", "bar", "carpet"),
        }
        grid = plot.subplots(len(heights), across, squeeze=False, height_ratios=heights, **shared).ravel()
        for index, (axes, view) in enumerate(zip_longest(grid, views)):
            if view is None or view.rows.empty:
                axes.set_axis_off()
                continue
            _draw(axes, view)
            if one_x and axes is not grid[-1]:
                axes.set_xlabel("")
            if shared["sharey"] and index % across:
                axes.set_ylabel("")
        _legends(plot, list(grid), together=across > 1)
    return plot


def png(plot: Figure, dpi: int = 150) -> bytes:
    """The figure as a PNG file."""
    buffer = io.BytesIO()
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # a user's script
        plot.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def _largest_sum(panel: Panel, rows: pd.DataFrame) -> float:
    """The most dollars that a panel shows; zero if it has none, or has some along x as well."""
    names = [name for name in (*panel.y, *panel.lines) if is_money(name)]
    return float(rows[names].abs().max().max()) if names and not is_money(panel.x) else 0.0


def _height(view: View, panels: int) -> float:
    """In inches."""
    panel: Panel = view.panel
    if panel.kind == "tornado" or (panel.kind == "bar" and has_names(view.rows[panel.x])):
        bars = (
            len(view.rows)
            * (0.8 if panel.group else 1)
            * (1 + min(len(panel.y) - 1, 1.2) * 0.7 * (panel.kind == "bar"))
        )
        two_lines = panel.kind == "tornado" or view.x.astype(str).str.len().max() > 36
        return min(0.6 + bars * (0.4 if two_lines else 0.25), 24)
    if panel.kind == "sankey":
        return 5.0
    if panel.kind == "parity":
        return 3.2
    return 2.9 if panels == 1 else 1.8 if panels < 5 else 1.55


def _draw(axes: Axes, view: View) -> None:
    panel = view.panel
    axes.set(xlabel=view.money.label(panel.x), ylabel=_wrapped(view.y_label()))
    axes.set_title(printable(panel.title))
    DRAW[panel.kind](axes, view)
    if panel.log_x:
        axes.set_xscale("log")
        if view.x.nunique() <= 10:
            axes.set_xticks(view.x.unique())
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
    for axis in (axes.xaxis, axes.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_Thousands())


def _wrapped(label: str) -> str:
    """A label for the side of a low panel. Its unit stays in one piece."""
    text, bracket, unit = label.partition(" [")
    return (
        label
        if len(label) <= _SIDE_LETTERS
        else textwrap.fill(text, _SIDE_LETTERS) + (bracket and f"\n[{unit}")
    )


def _legends(plot: Figure, grid: list[Axes], *, together: bool) -> None:
    """Above each panel, or one below panels that stand side by side. A unit is listed once."""
    for group in [grid] if together else [[axes] for axes in grid]:
        found = [pair for axes in group for pair in zip(*axes.get_legend_handles_labels(), strict=True)]
        entries = {text: handle for handle, text in sorted(found, key=lambda p: isinstance(p[0], Line2D))}
        said = group[0].get_ylabel().lower()
        if len(entries) < 2 and all(not said or text.lower().partition(" ")[0] in said for text in entries):
            continue
        texts = [textwrap.fill(text, _LEGEND_LETTERS) for text in entries]
        fitting = (n for n in range(len(texts), 1, -1) if _letters(texts, n) <= _LEGEND_LETTERS)
        rows = math.ceil(len(texts) / next(fitting, 1))
        options: dict[str, Any] = {"ncols": math.ceil(len(texts) / rows), "borderaxespad": 0.1}
        if together:
            plot.legend(entries.values(), texts, loc="outside lower center", **options)
        else:
            group[0].legend(entries.values(), texts, loc="lower left", bbox_to_anchor=(0, 1), **options)


def _letters(texts: list[str], columns: int) -> int:
    """The width of a legend, which fills one column after another."""
    rows, longer = divmod(len(texts), columns)
    starts = [column * rows + min(column, longer) for column in range(columns + 1)]
    return sum(6 + max(map(len, texts[starts[i] : starts[i + 1]])) for i in range(columns))
