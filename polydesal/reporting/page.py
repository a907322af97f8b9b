"""HTML: the self-contained report, and the shorter view of a result in a notebook."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from polydesal import aliases
from polydesal.inputs import Case
from polydesal.reporting.document import Document, input_table
from polydesal.reporting.labels import cell_text, heading, label

_MOST_ROWS, _OPEN_ROWS = 300, 40
_STYLE = Path(__file__).with_name("page.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report(document: Document, diagram: str, plots: Mapping[str, bytes], command: str) -> str:
    """One page without scripts or outside links. ``plots`` holds each chart as a PNG."""
    details, summary = document.details, document.summary
    run = {"Command": command, "Time": f"{summary['timing']['total_s']:.3g} s", **document.versions}
    sections = {
        "Warnings": _warnings(document),
        "Key figures": figure_list(summary["metrics"]),
        "Design": table(document.design()) + table(document.active_limits()),
        "Plots": "\n".join(image(plots[chart.name], chart.title) for chart in details.charts),
        "Tables": _tables(document, _MOST_ROWS),
        "Flowsheet": diagram and f'<div class="diagram">{diagram}</div>',
        "Inputs": table(document.inputs(), None),
        "Closure": table(document.closure()),
        "Run and versions": table(pd.DataFrame(list(run.items()), columns=["item", "value"])),
    }
    shown = {title: (title.lower().replace(" ", "-"), body) for title, body in sections.items() if body}
    links = "".join(f'<a href="#{anchor}">{title}</a>' for title, (anchor, _) in shown.items())
    body = "\n".join(f'<h2 id="{anchor}">{title}</h2>\n{body}' for title, (anchor, body) in shown.items())
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{_text(document.title)}</title>\n<style>{_STYLE.read_text('utf-8')}</style></head>\n"
        f'<body class="polydesal"><h1 dir="auto">{_text(document.title)}</h1>\n{_subtitle(document)}\n'
        f"<nav>{links}</nav>\n{body}\n</body></html>\n"
    )


def result_view(document: Document, diagram: str) -> str:
    charts = ", ".join(chart.name for chart in document.details.charts)
    return notebook_view(
        document.title,
        _subtitle(document),
        _warnings(document),
        figure_list(document.metrics),
        table(document.design()) + table(document.active_limits()),
        _tables(document, 100),
        diagram_view(diagram),
        charts and f'<p class="note">Charts for <code>plot(name)</code>: {_text(charts)}</p>',
    )


def plant_view(case: Case, defaults: Mapping[str, Any], diagram: str) -> str:
    inputs = input_table(case, defaults)
    given, taken = (inputs[inputs["from"] == kind][["key", "value"]] for kind in ("case", "default"))
    title = str(case.data.get("title") or case.name)
    return notebook_view(
        title, table(given), folded("Defaults", table(taken), opened=False), diagram_view(diagram)
    )


def notebook_view(title: str, *parts: str) -> str:
    top = title and f'<h3 dir="auto">{_text(title)}</h3>'
    style = f"<style>{_STYLE.read_text('utf-8')}</style>"
    return f'{style}<div class="polydesal tex2jax_ignore mathjax_ignore">{top}{"".join(parts)}</div>'


def image(png: bytes, title: str) -> str:
    return f'<img alt="{_text(title)}" src="data:image/png;base64,{b64encode(png).decode()}">'


def diagram_view(diagram: str) -> str:
    return diagram and folded("Flowsheet", f'<div class="diagram short">{diagram}</div>', opened=True)


def folded(title: str, body: str, *, opened: bool) -> str:
    return f"<details{' open' * opened}><summary>{_text(title)}</summary>{body}</details>\n"


def figure_list(metrics: Mapping[str, Any]) -> str:
    items = []
    for name, number in metrics.items():
        words, unit = heading(name)
        items.append(
            f'<div title="{_text(name)}"><dt>{_text(words)}</dt>'
            f"<dd>{_text(number) or 'undefined'} <small>{_text(unit)}</small></dd></div>"
        )
    return f"<dl>{''.join(items)}</dl>"


def warning_list(warnings: list[str]) -> str:
    return "".join(f'<p class="warning">{_text(warning)}</p>' for warning in warnings)


def table(frame: pd.DataFrame, most_rows: int | None = _MOST_ROWS) -> str:
    if frame.empty:
        return ""
    marks = [' class="n"' if pd.api.types.is_numeric_dtype(kind) else ' dir="auto"' for kind in frame.dtypes]
    names = [heading(str(name)) for name in frame.columns]
    head = "".join(
        f"<th{mark}>{_text(words)}{unit and f'<small>{_text(unit)}</small>'}</th>"
        for mark, (words, unit) in zip(marks, names, strict=True)
    )
    rows = [
        "".join(f"<td{mark}>{_text(entry)}</td>" for mark, entry in zip(marks, row, strict=True))
        for row in frame.iloc[:most_rows].itertuples(index=False)
    ]
    body = "\n".join(f"<tr>{row}</tr>" for row in rows)
    rest = f'<p class="note">The first {len(rows)} of {len(frame):,} rows.</p>' * (len(rows) < len(frame))
    return (
        f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>{rest}'
    )


def _tables(document: Document, most_rows: int) -> str:
    """The headline tables first, and open unless they are long; the others folded away."""
    details = document.details
    parts = []
    for name in dict.fromkeys([*details.headline, *details.tables]):
        frame = details.tables[name][aliases.current(details.tables[name])]
        opened = name in details.headline and len(frame) <= _OPEN_ROWS
        if not frame.empty:
            parts.append(folded(label(name), table(frame, most_rows), opened=opened))
    return "".join(parts)


def _warnings(document: Document) -> str:
    return warning_list(document.summary["warnings"])


def _subtitle(document: Document) -> str:
    summary = document.summary
    closure = f"; balances close to {max(summary['closure'].values()):.0e}" if summary["closure"] else ""
    line = f"{summary['study']} {document.case.name}: {summary['status'].replace('_', ' ')}{closure}"
    return "".join(
        f'<p class="note">{_text(text)}</p>' for text in (line, document.origin.customization()) if text
    )


def _text(entry: Any) -> str:
    return escape(cell_text(entry))
