"""Recomputes published figures with the product.

Each module here is one group of the table. It has a ``TITLE`` and a function ``rows(reference)`` that
yields ``Row`` and ``Skipped`` objects; ``reference`` is the folder of outside data, or None. Its
``KNOWN_MISSES`` pairs each cause with the beginnings of the names of the rows that miss for that cause.
"""

from __future__ import annotations

import logging
import math
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from polydesal.errors import InputError
from polydesal.inputs import FORMAT
from polydesal.inputs.keys import suggest
from polydesal.validation.rows import Evidence, Kind, Row, Skipped

log = logging.getLogger(__name__)

COLUMNS = [
    "quantity",
    "unit",
    "expected",
    "computed",
    "deviation",
    "tolerance",
    "verdict",
    "evidence",
    "source",
]
COUNT_COLUMNS = ["evidence", "rows", "within tolerance", "known misses", "failures", "what it shows"]
TOLERANCE_COLUMNS = ["quantity", "against others", "against our own sums", "why"]
_CATEGORIES = {
    "unfitted measurement": "How near a real plant is, at points that were not fitted to.",
    "fitted": "Calibration only: something was tuned to these figures.",
    Evidence.DESIGN: "Agreement with a data sheet or a plant's design.",
    Evidence.PROGRAM: "Agreement with another's model, which may share our assumptions.",
    Evidence.OWN: "That the code does what we meant. Nothing about real plants.",
    Evidence.IDENTITY: "That balances close. Nothing about real plants.",
}
_PREAMBLE = """# Validation

This page is the output of `polydesal validate --markdown --data DIR`, where `DIR` holds the outside data
that the project does not redistribute. [Published figures that polydesal does not
reproduce](not-reproduced.md) have their own page.
"""
_ON_TOLERANCES = """## Tolerances

Each kind of quantity has one tolerance, set by what a user needs of it. A row outside it is a *known miss*,
and a note explains it. A row *fails* if it misses without such a note, or if a known miss no longer misses.
"""


@dataclass(frozen=True)
class Group:
    name: str
    title: str
    rows: list[Row]
    skipped: list[str]

    def cells(self) -> list[list[str]]:
        sources, remarks = self._sources(), self._remarks()
        return [
            [
                row.quantity + "".join(f" (note {remarks.index(text) + 1})" for text in _remarks_of(row)),
                row.unit,
                _figure(row.expected),
                _figure(row.computed),
                *_deviation_and_tolerance(row),
                row.verdict,
                row.source.evidence + (", fitted" if row.fitted else ""),
                f"[{sources.index(row.source.citation) + 1}]",
            ]
            for row in self.rows
        ]

    def notes(self) -> list[str]:
        return [
            *(f"- [{number}] {source}" for number, source in enumerate(self._sources(), 1)),
            *(f"- Note {number}: {remark}" for number, remark in enumerate(self._remarks(), 1)),
            *(f"- Skipped: {reason}" for reason in self.skipped),
        ]

    def _sources(self) -> list[str]:
        return list(dict.fromkeys(row.source.citation for row in self.rows))

    def _remarks(self) -> list[str]:
        return list(dict.fromkeys(text for row in self.rows for text in _remarks_of(row)))


@dataclass(frozen=True)
class Report:
    groups: list[Group]

    @property
    def rows(self) -> list[Row]:
        return [row for group in self.groups for row in group.rows]

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.verdict.startswith("FAIL")]

    def counts(self) -> list[list[Any]]:
        """A line of ``COUNT_COLUMNS`` for each kind of evidence."""
        lines = []
        for category, meaning in _CATEGORIES.items():
            verdicts = [row.verdict for row in self.rows if row.category == category]
            passed, known = verdicts.count("pass"), verdicts.count("known miss")
            lines.append(
                [str(category), len(verdicts), passed, known, len(verdicts) - passed - known, meaning]
            )
        return lines

    def summary(self) -> str:
        counts, skipped = self.counts(), sum(len(group.skipped) for group in self.groups)
        return (
            f"{counts[0][1]} of the {len(self.rows)} rows are unfitted measurements, and {counts[0][2]} of "
            f"those are within tolerance. In all there are {sum(line[3] for line in counts)} known misses "
            f"and {len(self.failures)} failures."
            + (f" {skipped} sets of rows were skipped." if skipped else "")
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "status": "failed" if self.failures else "passed",
            "counts": [dict(zip(COUNT_COLUMNS[:-1], line, strict=False)) for line in self.counts()],
            "rows": [{"group": group.name, **_as_json(row)} for group in self.groups for row in group.rows],
            "skipped": [reason for group in self.groups for reason in group.skipped],
        }

    def to_markdown(self) -> str:
        tolerances = [
            [kind.words, _tolerance(kind.outside, kind), _tolerance(kind.own, kind), kind.need]
            for kind in Kind
        ]
        lines = [_PREAMBLE, *_table(COUNT_COLUMNS, self.counts()), "", self.summary(), ""]
        lines += [_ON_TOLERANCES, *_table(TOLERANCE_COLUMNS, tolerances)]
        for group in self.groups:
            lines += ["", f"## {group.title}", "", *_table(COLUMNS, group.cells()), "", *group.notes()]
        return "\n".join(lines) + "\n"


def group_names() -> list[str]:
    return [m.name for m in pkgutil.iter_modules(__path__) if m.name != "rows" and m.name[0] != "_"]


def run(only: Sequence[str] = (), reference: Path | None = None) -> Report:
    """Recompute the chosen groups, or all."""
    known = group_names()
    for name in only:
        if name not in known:
            raise InputError(f"--only {name}: there is no such group. {suggest(name, known)}")
    if reference is not None and not reference.is_dir():
        raise InputError(f"--data {reference}: there is no such folder")
    groups = []
    for name in only or known:
        module = import_module(f"{__name__}.{name}")
        log.info("Validating: %s", module.TITLE)
        entries = list(module.rows(reference))
        misses = getattr(module, "KNOWN_MISSES", {})
        rows = [_explained(entry, misses) for entry in entries if isinstance(entry, Row)]
        groups.append(Group(name, module.TITLE, rows, [e.reason for e in entries if isinstance(e, Skipped)]))
    return Report(groups)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1e4 else f"{number:.5g}"


def _explained(row: Row, misses: Mapping[str, tuple[str, ...]]) -> Row:
    cause = next((cause for cause, names in misses.items() if row.quantity.startswith(names)), "")
    return replace(row, known_miss=cause)


def _remarks_of(row: Row) -> list[str]:
    return [text for text in (row.note, row.known_miss and f"Known miss. {row.known_miss}") if text]


def _table(columns: Sequence[str], lines: Sequence[Sequence[Any]]) -> list[str]:
    return [f"| {' | '.join(map(str, line))} |" for line in (columns, ["---"] * len(columns), *lines)]


def _tolerance(tolerance: float, kind: Kind) -> str:
    return f"{tolerance:g}{' K' * (kind.basis == 'K')}" if kind.basis else f"{100 * tolerance:g} %"


def _deviation_and_tolerance(row: Row) -> list[str]:
    deviation = f"{100 * row.deviation:+.3f} %" if row.is_relative else f"{row.deviation:+.3g}"
    tolerance = f"{100 * row.tolerance:g} %" if row.is_relative else f"{row.tolerance:g}"
    return [
        deviation,
        tolerance if row.bound is None else f"{row.bound}{f', {tolerance}' * bool(row.tolerance)}",
    ]


def _as_json(row: Row) -> dict[str, Any]:
    names = (
        "quantity expected computed tolerance unit fitted note deviation passed verdict known_miss category"
    )
    entries = {name: _json_value(getattr(row, name)) for name in names.split()}
    compare = row.bound or ("relative" if row.is_relative else "absolute")
    return entries | {
        "compare": compare,
        "kind": row.kind.words,
        "source": row.source.citation,
        "evidence": row.source.evidence,
    }


def _json_value(entry: Any) -> Any:
    entry = entry.item() if hasattr(entry, "item") else entry
    return None if isinstance(entry, float) and not math.isfinite(entry) else entry
