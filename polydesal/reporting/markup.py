"""The pieces of HTML that pages and notebook views share. Every text is escaped here."""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path

import pandas as pd

from polydesal.reporting import tables
from polydesal.reporting.answer import Figure, warning_text
from polydesal.reporting.labels import cell_text, heading
from polydesal.reporting.money import Money

_STYLE = Path(__file__).with_name("page.css")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PAGE_LETTERS = 118
"""How wide a table may be before it goes on below. More would run off a sheet of A4."""


def text(entry: object) -> str:
    """Anything as HTML that shows just that."""
    return escape(cell_text(entry))


def whole_page(title: str, body: str, *, head: str = "", policy: str = _POLICY) -> str:
    """A page that can load nothing, and by default run nothing."""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n{head}'
        f"<title>{text(title)}</title>\n<style>{_STYLE.read_text('utf-8')}</style></head>\n"
        f'<body class="polydesal"><h1 dir="auto">{text(title)}</h1>\n{body}\n</body></html>\n'
    )


def notebook_view(title: str, *parts: str) -> str:
    """The parts, styled for a notebook's output."""
    top = title and f'<h3 dir="auto">{text(title)}</h3>'
    style = f"<style>{_STYLE.read_text('utf-8')}</style>"
    return f'{style}<div class="polydesal tex2jax_ignore mathjax_ignore">{top}{"".join(parts)}</div>'


def sections(bodies: Mapping[str, str], more_links: str = "") -> str:
    """Each body that is not empty under its heading, after a line of links to them."""
    shown = {title: title.lower().replace(" ", "-") for title, body in bodies.items() if body}
    links = "".join(f'<a href="#{anchor}">{title}</a>' for title, anchor in shown.items())
    parts = (f'<h2 id="{anchor}">{title}</h2>\n{bodies[title]}' for title, anchor in shown.items())
    return f"<nav>{links}{more_links}</nav>\n" + "\n".join(parts)


def note(remark: str) -> str:
    """A remark in small type; nothing for no text."""
    return remark and f'<p class="note">{text(remark)}</p>'


def paragraphs(by_heading: Mapping[str, str]) -> str:
    """The sentences of an answer, each group led by its heading."""
    items = (
        f"<p><strong>{text(title)}</strong> <span>{_tied(body)}</span></p>"
        for title, body in by_heading.items()
    )
    return f'<div class="answer">{"".join(items)}</div>'


def _tied(sentences: str) -> str:
    """As ``text``, with no line break between a number and the word after it."""
    parts = re.split(r"(?<!\S)(\(?[-+]?\d[\d,.]* \S{1,12})(?!\S)", sentences)
    return "".join(f'<span class="q">{text(p)}</span>' if i % 2 else text(p) for i, p in enumerate(parts))


def tiles(figures: Iterable[Figure]) -> str:
    """Figures in large type. Hovering over one gives the name of its metric."""
    items = (
        f'<div title="{text(figure.name)}"><dt>{text(figure.label)}</dt>'
        f"<dd>{text(figure.value)} <small>{text(figure.unit)}</small></dd></div>"
        for figure in figures
    )
    return f"<dl>{''.join(items)}</dl>"


def warning_list(warnings: Iterable[str]) -> str:
    """Each warning in a box of its own."""
    return "".join(f'<p class="warning">{text(warning_text(warning))}</p>' for warning in warnings)


def image(png: bytes, title: str, caption: str = "") -> str:
    """A picture that is held in the page itself."""
    below = caption and f'<figcaption class="note">{text(caption)}</figcaption>'
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    return f'<figure><img alt="{text(title)}" src="{source}">{below}</figure>'


def folded(title: str, body: str, *, opened: bool, printed: bool = False) -> str:
    """A part that a click opens. A closed one is left out of print, unless it is to be ``printed``."""
    marks = " open" * opened + ' class="printed"' * printed
    return body and f"<details{marks}><summary>{text(title)}</summary>{body}</details>\n"


def table(frame: pd.DataFrame, money: Money | None = None, most_rows: int | None = None) -> str:
    """A result's table in words and rounded numbers."""
    if frame.empty:
        return ""
    money, part = money or Money(), frame.iloc[:most_rows]
    heads = [(heading(str(name))[0], money.unit(str(name))) for name in part]
    rest = note(f"The first {len(part)} of {len(frame):,} rows.") * (len(part) < len(frame))
    return grid(heads, tables.readable(part, money).to_numpy().tolist(), tables.numeric(part)) + rest


def grid(heads: list[tuple[str, str]], rows: list[list[str]], numeric: list[bool]) -> str:
    """A table of cells that are already text. Each head is its words and its unit.

    A wide one goes on below, with its first column again.
    """
    if not rows:
        return ""
    groups, used = [[0]], 0
    for index, head in enumerate(heads):
        longest = max(map(len, re.split(r"\s", " ".join(head))))
        width = 3 + min(max(longest, *(len(row[index]) for row in rows)), 24)
        if index == 0:
            first = used = width
        elif used + width > _PAGE_LETTERS and len(groups[-1]) > 1:
            groups, used = [*groups, [0, index]], first + width
        else:
            groups[-1], used = [*groups[-1], index], used + width
    long = [' class="long"' * any(len(row[i]) > 24 for row in rows) for i in range(len(heads))]
    marks = [
        ' class="n"' if right else f' dir="auto"{mark}' for right, mark in zip(numeric, long, strict=True)
    ]
    titles = [text(title) + (unit and f"<small>{text(unit)}</small>") for title, unit in heads]
    return "".join(
        f'<div class="table"><table><thead><tr>{"".join(f"<th{marks[i]}>{titles[i]}</th>" for i in group)}'
        "</tr></thead><tbody>"
        + "\n".join(
            f"<tr>{''.join(f'<td{marks[i]}>{text(row[i])}</td>' for i in group)}</tr>" for row in rows
        )
        + "</tbody></table></div>"
        for group in groups
    )
