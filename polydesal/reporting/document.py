"""Everything that the page, the workbook and the saved result show of one run."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from polydesal import aliases
from polydesal.inputs import Case
from polydesal.inputs.keys import flatten
from polydesal.records import Details
from polydesal.reporting.labels import heading
from polydesal.reporting.money import Money

_AIMS = ("optimize.minimize", "optimize.maximize")


@dataclass(frozen=True)
class Origin:
    """What a run depended on besides its case."""

    defaults: Mapping[str, Any] = field(default_factory=dict)
    """The keys that the case left out, with the values that they took."""
    options: Sequence[str] = ()
    """The command's options that repeat the run."""
    measurements: Path | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    """Empty for those now installed."""
    customized: Sequence[str] = ()
    """The names of the functions that ``Plant.customize`` was given. The case alone does not repeat them."""
    objective: tuple[str, bool] | None = None
    """The metric that was optimised and whether it was made greatest, where that is known."""

    def customization(self) -> str:
        """A sentence that says so, or nothing."""
        names = ", ".join(self.customized)
        return names and f"The plant was customised in Python by {names}, which its case file does not hold."


@dataclass(frozen=True)
class Document:
    case: Case
    summary: dict[str, Any]
    """The object that ``--json`` prints."""
    details: Details
    origin: Origin

    @property
    def title(self) -> str:
        return str(self.case.data.get("title") or self.case.name)

    @property
    def versions(self) -> dict[str, str]:
        if self.origin.versions:
            return dict(self.origin.versions)
        from polydesal.solver.health import versions

        return versions()

    @property
    def metrics(self) -> dict[str, Any]:
        """Each metric once, under today's name."""
        metrics = self.summary["metrics"]
        renamed = aliases.METRICS.get(str(self.case.data.get("plant")).strip().lower(), {})
        return {renamed.get(name, name): metrics[name] for name in aliases.current(metrics)}

    @property
    def money(self) -> Money:
        """The currency that pages show."""
        return Money.of(self.details.tables)

    @property
    def objective(self) -> tuple[str, bool] | None:
        """What an optimum is best in. Results of release 0.1.0 say so only if their case does."""
        if self.summary["study"] != "optimize":
            return None
        given = flatten(self.case.data)
        stated = [(given[key], key.endswith("maximize")) for key in _AIMS if given.get(key)]
        found = next(iter(stated), self.origin.objective)
        return found if found and found[0] in self.summary["metrics"] else None

    def figures(self) -> pd.DataFrame:
        rows = [(*heading(name), number, name) for name, number in self.metrics.items()]
        table = pd.DataFrame(rows, columns=["figure", "unit", "value", "metric"])
        return table[["figure", "value", "unit", "metric"]]

    def design(self) -> pd.DataFrame:
        rows = [(key, as_written(entry)) for key, entry in self.summary.get("design", {}).items()]
        return pd.DataFrame(rows, columns=["key", "value"])

    def active_limits(self) -> pd.DataFrame:
        table = pd.DataFrame(self.summary.get("active_limits", []))
        return table.rename(columns={"name": "limit", "marginal": "objective_per_unit"})

    def closure(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.summary["closure"].items()), columns=["balance", "relative_error"])

    def inputs(self) -> pd.DataFrame:
        return input_table(self.case, self.origin.defaults)


def input_table(case: Case, defaults: Mapping[str, Any]) -> pd.DataFrame:
    """Every key that the case gives, then every default that it takes."""
    given = flatten(case.data) | {key: path.name for key, path in case.files().items()}
    rows = [(key, as_written(entry), "case") for key, entry in given.items()]
    rows += [(key, as_written(entry), "default") for key, entry in defaults.items()]
    return pd.DataFrame(rows, columns=["key", "value", "from"])


def as_written(entry: Any) -> str:
    """A case's value as ``--set`` would take it."""
    return entry if isinstance(entry, str) else json.dumps(entry, ensure_ascii=False, default=str)
