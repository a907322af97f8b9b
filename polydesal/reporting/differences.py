"""What differs between the documents of several results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from polydesal import aliases
from polydesal.inputs.keys import flatten
from polydesal.inputs.quantities import split_quantity
from polydesal.inputs.units import convert, converts
from polydesal.reporting.answer import Facts
from polydesal.reporting.document import Document, as_written
from polydesal.reporting.folder import digest
from polydesal.reporting.labels import listed
from polydesal.reporting.money import Money

MOVED = 1e-4
"""The relative change from which a figure has moved. A smaller one is the solver's tolerance."""
_NO_INPUTS = ("title", "format")
_DIFFERENCES = ("approach", "pinch", "losses.", "difference", "spread", "drop", "rise")
"""In the key of a quantity that is a difference, for which degC is the same as K."""


@dataclass(frozen=True)
class _Data:
    """A data file or a folder of them. ``content`` is a digest, or empty if it cannot be read."""

    name: str
    content: str

    @classmethod
    def of(cls, path: Path) -> _Data:
        try:
            files = sorted(p for p in path.iterdir() if p.is_file()) if path.is_dir() else [path]
            return cls(path.name, digest("".join(digest(file.read_bytes()) for file in files).encode()))
        except OSError:
            return cls(path.name, "")


class Differences:
    """The tables ``inputs``, ``design``, ``metrics`` and ``costs``, with a column for each document."""

    def __init__(self, documents: Mapping[str, Document]) -> None:
        self.documents = dict(documents)
        self.money = _shared_money([document.money for document in documents.values()])
        self.facts = {name: Facts(document) for name, document in documents.items()}
        for facts in self.facts.values():
            facts.money = self.money
        self._inputs = {name: _inputs(document) for name, document in documents.items()}
        self.inputs = self.changed_inputs(list(documents))
        chosen = {name: _current(facts.design) for name, facts in self.facts.items()}
        keys = [key for design in chosen.values() for key in design]
        held = {
            name: {k: own.get(k, self._inputs[name].get(k)) for k in keys} for name, own in chosen.items()
        }
        self.design = _differing(held, "key", partial(_same_setting, tolerance=MOVED), _written)
        figures = {name: document.metrics for name, document in documents.items()}
        self.metrics = _differing(figures, "metric", _same_number, list).astype(float)
        self.all_costs = pd.DataFrame(
            {name: _costs(facts) for name, facts in self.facts.items()}, dtype=float
        )
        costed = self.all_costs.columns[self.all_costs.notna().any()]
        self.all_costs[costed] = self.all_costs[costed].fillna(0.0)
        by_item = {name: column.dropna().to_dict() for name, column in self.all_costs.items()}
        self.costs = _differing(by_item, "item", _same_number, list).astype(float)

    def changed_inputs(self, names: list[str]) -> pd.DataFrame:
        """The inputs that differ between these results.

        A default that others merely lack, with its table or in their release, is no difference of its own.
        """
        table = _differing({name: self._inputs[name] for name in names}, "key", _same_setting, _written)

        def tells(key: str) -> bool:
            entries = table.loc[key].dropna()
            if set(entries) == {"{}"}:
                return not all(any(k.startswith(f"{key}.") for k in self._inputs[name]) for name in names)
            return entries.nunique() > 1 or not all(self.is_default(name, key) for name in entries.index)

        return table.loc[[key for key in table.index if tells(key)]]

    def is_default(self, name: str, key: str) -> bool:
        """Whether a result took this input as a default."""
        return key in _current(self.documents[name].origin.defaults)

    def cautions(self) -> list[str]:
        """What makes the results less comparable than the tables suggest."""
        documents = self.documents.values()
        aspects = {
            "are of different kinds of plant": [str(d.case.data.get("plant", "own")) for d in documents],
            "come from different releases, whose models may differ": [
                d.versions.get("polydesal", "unknown") for d in documents
            ],
            "have different currencies or rates, so money is shown in USD": [
                f"{d.money.per_usd:g} {d.money.currency}" for d in documents
            ],
            "have different cost years, and are not adjusted for that": [
                str(d.money.cost_year or "none stated") for d in documents
            ],
        }
        found = [
            f"the results {what} ({listed(list(dict.fromkeys(values)))})"
            for what, values in aspects.items()
            if len(set(values)) > 1
        ]
        for name, inputs in self._inputs.items():
            lost = [entry.name for entry in inputs.values() if isinstance(entry, _Data) and not entry.content]
            found += [f"the file {file} of {name} is missing, so only its name is compared" for file in lost]
        return found


def _shared_money(moneys: list[Money]) -> Money:
    """The currency and the cost year, each where all agree on it; otherwise dollars, and no year."""
    rates, years = {(m.currency, m.per_usd) for m in moneys}, {m.cost_year for m in moneys}
    currency, per_usd = rates.pop() if len(rates) == 1 else ("USD", 1.0)
    return Money(currency, per_usd, years.pop() if len(years) == 1 else None)


def _differing(
    columns: Mapping[str, Mapping[str, Any]],
    title: str,
    same: Callable[[str, Any, Any], bool],
    written: Callable[[list[Any]], list[Any]],
) -> pd.DataFrame:
    rows = {}
    for key in dict.fromkeys(key for column in columns.values() for key in column):
        first, *others = row = [column.get(key) for column in columns.values()]
        if not all(same(key, first, other) for other in others):
            rows[key] = written(row)
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=title), list(columns), dtype=object)


def _current(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {aliases.current_key(key): entry for key, entry in flatten(entries).items()}


def _inputs(document: Document) -> dict[str, Any]:
    """The keys, and all else that a run depends on."""
    origin = document.origin
    files = {key: _Data.of(path) for key, path in document.case.files().items()}
    keys = _current(origin.defaults) | _current(document.case.data) | _current(files)
    keys = {key: entry for key, entry in keys.items() if key not in _NO_INPUTS}
    run = {
        "study": document.summary["study"],
        "options": " ".join(origin.options),
        "customized": ", ".join(origin.customized),
        "measurements": origin.measurements and _Data.of(origin.measurements),
    }
    return {name: entry for name, entry in run.items() if entry} | keys


def _costs(facts: Facts) -> pd.Series:
    table = facts.table("costs", "item", "annual_cost_usd")
    if table is None:
        return pd.Series(dtype=float)
    return table.groupby("item", sort=False)["annual_cost_usd"].sum()


def _same_number(key: str, one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=MOVED, abs_tol=1e-9)


def _same_setting(key: str, one: Any, other: Any, tolerance: float = 1e-8) -> bool:
    """A quantity is the same in any unit, and a file under any name."""
    if isinstance(one, _Data) and isinstance(other, _Data):
        return one.content == other.content if one.content and other.content else one.name == other.name
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(
            _same_setting(key, a, b) for a, b in zip(one, other, strict=True)
        )
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same_setting(name, one[name], other[name]) for name in one)
    if one == other:
        return True
    try:
        (a, unit), (b, target) = split_quantity(one), split_quantity(other)
    except ValueError:
        return False
    if a == b == 0 and not (unit and target):  # a default of zero is written without its unit
        return "deg" not in unit + target
    if {unit, target} == {"", "%"}:
        a = a / 100 if unit else a * 100
    elif unit != target:
        if not (target and converts(unit, target)):
            return False
        a = convert(a, unit, target, difference=any(word in key for word in _DIFFERENCES))
    return math.isclose(a, b, rel_tol=tolerance)


def _written(row: list[Any]) -> list[str | None]:
    """Files of one name are told apart by the beginning of their digest."""
    names = [entry.name for entry in set(filter(lambda entry: isinstance(entry, _Data), row))]

    def written(entry: Any) -> str | None:
        if isinstance(entry, _Data):
            return entry.name + f" (content {entry.content[:6] or 'missing'})" * (names.count(entry.name) > 1)
        return None if entry is None else as_written(entry)

    return [written(entry) for entry in row]
