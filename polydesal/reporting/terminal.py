"""A result's answer as plain text."""

from __future__ import annotations

import re
import textwrap

from polydesal.reporting.answer import answer, warning_text
from polydesal.reporting.document import Document
from polydesal.reporting.labels import printable


def answer_text(document: Document, width: int = 100) -> str:
    """The title, the sentences, the key figures and the warnings, in the order of the report."""
    found = answer(document)
    head = [printable(document.title), document.money.statement()]
    blocks = [
        [wrapped(line, width) for line in head if line],
        [wrapped(f"{title}. {text}", width) for title, text in found.paragraphs.items()],
        _columns([(figure.label, figure.value, figure.unit) for figure in found.figures]),
        [wrapped(f"Warning: {warning_text(warning)}", width) for warning in document.summary["warnings"]],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def wrapped(text: str, width: int) -> str:
    """A paragraph whose later lines are indented. Keys stay whole, and a number keeps its unit."""
    tied = re.sub(r"(?<=\d) (?=[%°A-Z]|[km]\S|min)", "\0", text)
    lines = textwrap.fill(tied, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _columns(figures: list[tuple[str, str, str]]) -> list[str]:
    left, right = (max((len(figure[i]) for figure in figures), default=0) for i in (0, 1))
    return [f"  {label:{left}}  {value:>{right}} {unit}".rstrip() for label, value, unit in figures]
