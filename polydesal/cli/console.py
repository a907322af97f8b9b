"""Results as tables in the terminal."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from polydesal import aliases
from polydesal.reporting.labels import cell_text

if TYPE_CHECKING:
    import pandas as pd

    from polydesal.result import Result

_MOST_POINTS, _WRAP = 50, 40


def print_result(result: Result) -> None:
    print(result.case.data.get("title") or result.case.name)
    print_table(
        "Key figures",
        ["metric", "value"],
        ((name, result.metrics[name]) for name in aliases.current(result.metrics)),
    )
    print_table("Chosen", ["key", "value"], result.design.items())
    headline = {name: result.tables[name] for name in result.details.headline}
    for name in headline.keys() & {
        "front"
    }:  # the two metrics and the design; the other metrics are in the files
        headline[name] = headline[name][
            [
                c
                for i, c in enumerate(headline[name])
                if i < 2 or c not in result.metrics or c in result.design
            ]
        ]
    for name, table in (_sweep_tables(result) if result.study == "sweep" else headline).items():
        print_table(name.replace("_", " ").capitalize(), list(table.columns), table.itertuples(index=False))
    limits = [(a.name, a.side, a.value, a.unit, a.marginal) for a in result.active_limits]
    print_table("Active limits", ["limit", "side", "value", "unit", "objective per unit"], limits)
    print()
    for warning in result.warnings:
        print(f"Warning: {warning}")
    closure = f"; balances close to {max(result.closure.values()):.0e}" if result.closure else ""
    if result.status == "solved":
        print(f"Solved in {result.timing['total_s']:.3g} s{closure}.")


def _sweep_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Cut down to what a terminal can show: the first points, and the metrics that are charted."""
    points = result.tables["points"]
    panels = [panel for chart in result.details.charts for panel in chart.panels]
    metrics = [panel.label if panel.kind == "tornado" else panel.y[-1] for panel in panels]
    shown = [*points.loc[:, :"status"], *metrics, *["reason"] * any(points["reason"])]
    title = "points" if len(points) <= _MOST_POINTS else f"first {_MOST_POINTS} points"
    tables = {title: points[[name for name in points if name in shown]].head(_MOST_POINTS)}
    for name, wanted in (("percentiles", len(points) >= 10), ("tornado", True)):
        if wanted and name in result.tables:
            tables[name] = result.tables[name][result.tables[name]["metric"].isin(metrics)]
    return tables


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print nothing for no rows. Cells are never read as markup, and never cut short."""
    entries = [list(row) for row in rows]
    if not entries:
        return
    cells = [[cell_text(entry) for entry in row] for row in entries]
    console = Console(width=None if sys.stdout.isatty() else 200)
    print(f"\n{title}")
    for part, chosen in enumerate(_parts([list(map(str, columns)), *cells], console.width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index in chosen:
            numeric = all(isinstance(row[index], numbers.Real | None) for row in entries)
            table.add_column(
                Text(str(columns[index])), justify="right" if numeric else "left", overflow="fold"
            )
        for row in cells:
            table.add_row(*(Text(row[index]) for index in chosen))
        console.print(*[""] * bool(part), table)


def _parts(cells: list[list[str]], room: int) -> list[list[int]]:
    """A table that is too wide goes on below, with its first column again. Long text may wrap."""
    widths = [3 + min(max(map(len, column)), _WRAP) for column in zip(*cells, strict=True)]
    parts = [[0]]
    for index in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[i] for i in (*parts[-1], index)) > room:
            parts.append([0])
        parts[-1].append(index)
    return parts
