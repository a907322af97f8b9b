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

from polydesal.reporting.labels import cell_text

if TYPE_CHECKING:
    from polydesal.comparison import Comparison
    from polydesal.reporting.answer import Facts
    from polydesal.result import Result

_WRAP, _WIDEST_TEXT = 40, 110
_FEW_ROWS, _MOST_ROWS, _FEW_COLUMNS = 12, 50, 4
_STUDY_TABLES = ("points", "front", "co2_front", "ranking")
"""The tables that are themselves the answer of a study."""


def print_result(result: Result, everything: bool = False) -> None:
    """The answer in one screen; with ``everything``, also every metric and the main tables."""
    from polydesal.reporting.answer import Facts
    from polydesal.reporting.terminal import answer_text

    document = result._document()
    facts, main = Facts(document), document.details.headline
    print(answer_text(document, _text_width()))
    if everything:
        _print_details(facts)
    for name in main if everything else [name for name in main if name in _STUDY_TABLES][:1]:
        _print_frame(facts, name, everything)
    if result.status == "solved":
        more = " --all prints every figure and the main tables." * (not everything)
        print(f"\nSolved in {result.timing['total_s']:.3g} s.{more}")


def print_comparison(comparison: Comparison, everything: bool = False) -> None:
    """The sentences and the tables; the metrics beyond the leading ones only with ``everything``."""
    from polydesal.reporting import comparison_page
    from polydesal.reporting.answer import warning_text
    from polydesal.reporting.labels import counted, printable
    from polydesal.reporting.terminal import wrapped

    found = comparison._found
    lines = [found.money.statement(), *comparison.answer().splitlines()]
    lines += [f"Warning: {warning_text(caution)}" for caution in found.cautions()]
    print("\n".join(wrapped(printable(line), _text_width()) for line in lines if line))
    *grids, (title, rest) = comparison_page.grids(found).items()
    few = everything or len(rest.rows) <= _FEW_ROWS
    for name, grid in [*grids, (title, rest)] if few else grids:
        print_table(name, grid.heads, grid.rows, grid.numeric)
    if not few:
        print(f"\n--all prints {counted(len(rest.rows), 'more figure')} that moved.")


def _text_width() -> int:
    return min(Console().width - 1, _WIDEST_TEXT) if sys.stdout.isatty() else _WIDEST_TEXT


def _print_details(facts: Facts) -> None:
    from polydesal.reporting import tables

    figures = [facts.figure(name) for name in facts.document.metrics]
    rows = [(figure.label, figure.value, figure.unit, figure.name) for figure in figures]
    print_table("All figures", ["Figure", "Value", "Unit", "Name"], rows, [False, True, False, False])
    print_table("Chosen", ["Input", "Value"], tables.chosen(facts), [False, True])
    print_table("Limits that bind", *tables.limits(facts), [False, False, True])


def _print_frame(facts: Facts, name: str, everything: bool) -> None:
    from polydesal.reporting import tables

    frame, most = tables.trimmed(facts, name), _MOST_ROWS if everything else _FEW_ROWS
    if not (everything or facts.study == "sweep"):
        frame = frame.iloc[:, :_FEW_COLUMNS]
    title = tables.title(name) + f", the first {most} of {len(frame):,}" * (len(frame) > most)
    rows = tables.readable(frame.head(most), facts.money).to_numpy().tolist()
    print_table(title, [facts.money.label(str(column)) for column in frame], rows, tables.numeric(frame))


def print_table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], right: Sequence[bool] = ()
) -> None:
    """Print nothing for no rows. Cells are never read as markup, and never cut short.

    Numbers are set to the right, or else the columns that ``right`` marks.
    """
    entries = [list(row) for row in rows]
    if not entries:
        return
    cells = [[cell_text(entry) for entry in row] for row in entries]
    console = Console(width=None if sys.stdout.isatty() else 200)
    print(f"\n{title}")
    for part, chosen in enumerate(_parts([list(map(str, columns)), *cells], console.width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index in chosen:
            numeric = (
                right[index] if right else all(isinstance(r[index], numbers.Real | None) for r in entries)
            )
            table.add_column(
                Text(cell_text(columns[index])), justify="right" if numeric else "left", overflow="fold"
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
