"""``schedule.html``: every time series of a result, to zoom through. It holds Plotly, and works offline."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from polydesal import aliases, timeline
from polydesal.records import Panel
from polydesal.reporting import markup
from polydesal.reporting.document import Document
from polydesal.reporting.labels import (
    axis_label,
    capitalized,
    heading,
    label,
    listed,
    named,
    printable,
    words,
)
from polydesal.reporting.page import subtitle
from polydesal.reporting.style import INK, Colours

_SCRIPT = Path(__file__).with_name("schedule.js")
_POLICY = "default-src 'none'; img-src data: blob:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_STYLE = (
    "<style>html body.polydesal { max-width: 1400px; } .plot { height: 290px; } "
    ".dense .scatterlayer .js-line { stroke-width: 0.25px !important; }</style>"
)
_GROUPS = ("run", "controller")
"""A column that splits a table into separate series in time."""
_BOOKKEEPING = (*timeline.RUNNING_TIMES, *_GROUPS, "weight_h", "start_hour", "first_hour", "day", "scored")
_MOST_OPEN = 8
_HELP = (
    "Drag across a chart to zoom, and double-click to see all again; the others follow. "
    "Click a name in a legend to hide it."
)


def time_series(document: Document) -> dict[str, pd.DataFrame]:
    """The tables that run through time, the one that the first chart shows first."""
    details = document.details
    names = dict.fromkeys(
        [*(panel.table for chart in details.charts for panel in chart.panels), *details.tables]
    )
    return {name: details.tables[name] for name in names if timeline.time_column(details.tables[name])}


def page(document: Document, colours: Colours, report: str) -> str:
    """The plant's own panels come first and open, then all the other columns by their unit."""
    from plotly.offline import get_plotlyjs

    panels = [panel for chart in document.details.charts for panel in chart.panels]
    series = {
        name: _Table(document, table, colours).described([panel for panel in panels if panel.table == name])
        for name, table in time_series(document).items()
    }
    bodies = []
    for index, (name, table) in enumerate(series.items()):
        bodies.append(f"<h2>{markup.text(heading(name)[0])}</h2>" * (len(series) > 1))
        for number, panel in enumerate(table["panels"]):
            plot = f'<div class="plot" data-table="{index}" data-panel="{number}"></div>'
            bodies.append(markup.folded(panel.pop("title"), plot, opened=index == 0 and panel.pop("leading")))
    content = json.dumps(list(series.values()), separators=(",", ":"), allow_nan=False).replace(
        "<", "\\u003c"
    )
    body = (
        f'{markup.note(subtitle(document))}{markup.note(_HELP)}<nav><a href="{report}">The report</a></nav>'
        f"<noscript>This page needs JavaScript.</noscript>{''.join(bodies)}\n"
        f'<script type="application/json" id="series">{content}</script>\n'
        f"<script>{get_plotlyjs()}</script>\n<script>{_SCRIPT.read_text('utf-8')}</script>"
    )
    return markup.whole_page(document.title, body, head=_STYLE, policy=_POLICY)


class _Table:
    """One time series as the script takes it: each column once, and panels that refer to them."""

    def __init__(self, document: Document, table: pd.DataFrame, colours: Colours) -> None:
        self._money, self._colours = document.money, colours
        self._table = self._money.table(table[aliases.current(table)]).reset_index(drop=True)
        self._time = str(timeline.time_column(table))
        self._columns = [
            str(c) for c in self._table.select_dtypes(["number", "bool"]) if c not in _BOOKKEEPING
        ]
        self._group = next((name for name in _GROUPS if name in table and table[name].nunique() > 1), None)
        self._held = self._time != "time_s"

    def described(self, own: Sequence[Panel]) -> dict[str, Any]:
        table, dates = self._table, timeline.dates(self._table)
        panels = [*self._own(own)]
        covered = {trace["column"] for panel in panels for trace in panel["traces"]}
        panels += self._by_unit([name for name in self._columns if name not in covered])
        for index, panel in enumerate(panels):
            panel["leading"] = index < _MOST_OPEN and (panel["leading"] or not covered)
        groups = table.groupby(self._group, sort=False).indices if self._group else {}
        x_label = "" if dates is not None else label(self._time)
        if timeline.has_typical_days(table):
            x_label += f", through the typical days {', '.join(map(str, table['day'].unique()))}"
        return {
            "x": table[self._time].tolist() if dates is None else dates.strftime("%Y-%m-%d %H:%M").tolist(),
            "xLabel": _plain(x_label),
            "dated": dates is not None,
            "year": "timestamp" in table,
            "columns": {name: _numbers(table[name]) for name in self._columns},
            "groups": [rows.tolist() for rows in groups.values()],
            "groupNames": [_plain(words(k) if isinstance(k, str) else f"{self._group} {k}") for k in groups],
            "palette": self._colours.spare,
            "panels": panels,
        }

    def _own(self, panels: Sequence[Panel]) -> Iterator[dict[str, Any]]:
        """The panels in time of the plant's charts, each once however many periods the report shows."""
        seen = set()
        for panel in panels:
            columns = [name for name in panel.y if name in self._columns]
            if panel.kind not in ("line", "step", "area") or panel.x != self._time or not columns:
                continue
            if tuple(columns) not in seen:
                seen.add(tuple(columns))
                units = dict(zip(panel.y, panel.names, strict=False))
                traces = [self._trace(name, units.get(name), panel.kind) for name in columns]
                traces += [self._trace(name, None, "line") | {"colour": INK} for name in panel.lines]
                title = axis_label(panel.label) or label(columns[0])
                title = self._money.worded(title) if self._money.factor(columns[0]) != 1 else title
                yield {"title": title, "leading": True, "traces": traces}

    def _by_unit(self, columns: list[str]) -> Iterator[dict[str, Any]]:
        units = defaultdict(list)
        for name in columns:
            units[self._money.unit(name)].append(name)
        for unit, names in units.items():
            title = capitalized(listed([named(name)[0] for name in names], 3))
            owners = [self._colours.owner(name.replace("_", " ")) for name in names]
            traces = [self._trace(name, None, "line") for name in names]
            for index, (trace, owner) in enumerate(zip(traces, owners, strict=True)):
                if owner:
                    trace |= {"colour": self._colours.colour(owner), "dash": owners[:index].count(owner)}
            yield {"title": f"{title} [{unit}]" if unit else title, "leading": False, "traces": traces}

    def _trace(self, column: str, unit: str | None, kind: str) -> dict[str, Any]:
        return {
            "column": column,
            "name": _plain(capitalized(words(unit)) if unit else heading(column)[0]),
            "colour": unit and self._colours.colour(unit),
            "stacked": kind == "area",
            "held": kind != "line" or self._held,
        }


def _plain(text: str) -> str:
    """Plotly reads tags and entities in its labels, so these are written out."""
    return escape(printable(text), quote=False)


def _numbers(column: pd.Series) -> list[float | None]:
    """Six figures keep the page small. Round-off is zero, and what JSON cannot hold is a gap."""
    values = column.astype(float)
    noise = 1e-9 * values.abs().replace(math.inf, 0).max()
    short = (0.0 if abs(value) < noise else float(f"{value:.6g}") for value in values)
    return [
        (int(value) if value.is_integer() else value) if math.isfinite(value) else None for value in short
    ]
