"""The result of a study, as users meet it."""

from __future__ import annotations

import math
import os
import statistics
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from polydesal import aliases
from polydesal.errors import InputError
from polydesal.inputs import FORMAT, Case
from polydesal.inputs.keys import suggest
from polydesal.records import ActiveLimit, Details, Record
from polydesal.reporting import page, saved
from polydesal.reporting.document import Document, Origin
from polydesal.reporting.gallery import Gallery
from polydesal.reporting.terminal import answer_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from polydesal.reporting.diagram import Svg

_OVER_A_DAY = "running_cost_usd_day"
"""The objective of a plant that names none, as one that runs over a day."""


class Result:
    """A solved, checked plant. Metrics and tables are attributes too: ``result.gor``, ``result.streams``."""

    status = "solved"

    def __init__(
        self, record: Record, case: Case, study: str, timing: dict[str, float], origin: Origin | None = None
    ) -> None:
        self._record = record
        self._origin = origin or Origin()
        self.case = case
        """The case as it was solved."""
        self.study = study
        """``simulate``, ``optimize``, ``control``, ``calibrate`` or ``sweep``."""
        self.timing = timing
        """The seconds spent in building, in solving and in all."""
        self.metrics = record.metrics
        """The figures by name. A name ends in its unit, and money is in dollars."""
        self.closure = record.closure
        """The relative error of each overall balance."""
        self.warnings = record.warnings
        """What a reader must know: ratings exceeded, laws extrapolated, gaps filled."""
        self.active_limits = record.active_limits
        """The limits that an optimum rests on, each with its marginal value."""
        self.design = record.design
        """The case keys that the study chose, ready for ``Plant.replace``."""
        self.sensitivities = record.sensitivities
        """The objective's derivative by each fixed case key."""
        self.customized = list(self._origin.customized)
        """The names of the functions that customised the plant."""

    @cached_property
    def details(self) -> Details:
        """The tables, charts and diagram. They are made on first use."""
        details, plant = self._record.make_details(), str(self.case.data.get("plant"))
        for name, table in details.tables.items():
            if old := aliases.old_entries(aliases.COLUMNS, plant, table):
                details.tables[name] = table.assign(**old)
        return details

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return self.details.tables

    def exergy(self) -> Result:
        """This result of a steady plant, with its exergy, cost and impact by unit, stream and product."""
        from polydesal.flowsheets.core.exergy import with_exergy

        began = time.perf_counter()
        record = with_exergy(replace(self._record, make_details=lambda: self.details))
        timing = self.timing | {"total_s": self.timing["total_s"] + time.perf_counter() - began}
        options = list(dict.fromkeys([*self._origin.options, "--exergy"]))
        return Result(record, self.case, self.study, timing, replace(self._origin, options=options))

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. A metric that is undefined is None."""
        summary = {
            "format": FORMAT,
            "status": self.status,
            "case": self.case.name,
            "study": self.study,
            "metrics": {name: _json_number(number) for name, number in self.metrics.items()},
            "closure": self.closure,
            "warnings": self.warnings,
            "timing": self.timing,
        }
        summary |= {"customized": self.customized} if self.customized else {}
        chosen = {
            "design": self.design,
            "active_limits": [asdict(limit) for limit in self.active_limits],
            "sensitivities": self.sensitivities,
        }
        return summary | {name: part for name, part in chosen.items() if part or self.study == "optimize"}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the report, tables, workbook and resolved case, as ``--out`` does; give the report's path."""
        saved.save(self._document(), Path(folder).expanduser(), self._rating_changes())
        return Path(folder).expanduser() / saved.REPORT

    def answer(self) -> str:
        """The top of the report as text: the conclusion in sentences, the key figures and the warnings."""
        return answer_text(self._document())

    def plot(self, name: str | None = None) -> Figure:
        """One of the result's charts, by default the first, as a Matplotlib figure."""
        gallery = Gallery(self._document(brief=True))
        if not gallery.charts:
            raise InputError("this result has no charts")
        if name is not None and name not in gallery.charts:
            raise InputError(f"the result has no chart {name!r}. {suggest(name, gallery.charts)}")
        return gallery.figure(name or next(iter(gallery.charts)))

    def diagram(self) -> Svg:
        """The flowsheet with each stream's state, or a supply plant with its sizes and yearly flows.

        It is SVG text, which a notebook shows as a picture.
        """
        return Gallery(self._document(brief=True)).diagram

    def _document(self, *, brief: bool = False) -> Document:
        """A ``brief`` one does without what only the sentences need."""
        details = self.details if brief else replace(self.details, elasticities=self._elasticities)
        return Document(
            self.case, self.to_dict(), details, replace(self._origin, objective=self._objective())
        )

    def _objective(self) -> tuple[str, bool] | None:
        """The study's own word; or else the plant's usual objective, unless a rule may have replaced it."""
        stated, snapshot = self._record.objective or self._origin.objective, self._record.snapshot
        if stated or snapshot is None or self.customized or self.study != "optimize":
            return stated
        return getattr(snapshot.flowsheet, "objective", _OVER_A_DAY), False

    @cached_property
    def _elasticities(self) -> dict[str, dict[str, float]]:
        """The plant's own, or else those of a steady simulation. An optimum has its sensitivities."""
        if self.details.elasticities or self._record.snapshot is None or self.study != "simulate":
            return self.details.elasticities
        from polydesal.flowsheets.core.influence import elasticities

        return elasticities(self._record.snapshot)

    def _rating_changes(self) -> dict[str, Any]:
        """The keys that fix this design's equipment; none for a plant without a rating form."""
        if self._record.snapshot is not None and self.study != "calibrate":
            with self._record.snapshot.restored() as flowsheet, suppress(InputError):
                return dict(flowsheet.rating_changes())
        return {}

    def _repr_html_(self) -> str:
        return page.result_view(self._document())

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.metrics, *self.tables]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("metrics", "details", "tables"):
            return object.__getattribute__(self, name)
        if name in self.metrics:
            return self.metrics[name]
        if name in self.tables:
            return self.tables[name]
        raise AttributeError(f"the result has no {name!r}. {suggest(name, [*self.metrics, *self.tables])}")

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={number:.5g}" for name, number in list(self.metrics.items())[:4])
        return f"<Result of {self.study} {self.case.name}: {figures}, ...>"


class SweepResult(Result):
    """A study at many points. ``points`` has a row for each, and ``result["gor"]`` is one of its columns."""

    def __init__(
        self,
        record: Record,
        case: Case,
        timing: dict[str, float],
        origin: Origin,
        outcomes: list[dict[str, Any]],
    ) -> None:
        super().__init__(record, case, "sweep", timing, origin)
        self._outcomes = outcomes
        statuses = [outcome["status"] for outcome in outcomes]
        self.status = "solved" if "solved" in statuses else statistics.mode(statuses)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"points": self._outcomes}

    def __getitem__(self, columns: Any) -> Any:
        return self.tables["points"][columns]

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables["points"])

    def __len__(self) -> int:
        return len(self._outcomes)


def open_result(folder: str | os.PathLike[str]) -> Result:
    """A result that ``save`` or ``--out`` wrote, without solving anything."""
    document = saved.open_saved(Path(folder).expanduser())
    summary = document.summary
    record = Record(
        {name: math.nan if number is None else number for name, number in summary["metrics"].items()},
        summary["closure"],
        summary["warnings"],
        lambda: document.details,
        [ActiveLimit(**limit) for limit in summary.get("active_limits", [])],
        summary.get("design", {}),
        summary.get("sensitivities", {}),
    )
    if "points" in summary:
        return SweepResult(record, document.case, summary["timing"], document.origin, summary["points"])
    return Result(record, document.case, summary["study"], summary["timing"], document.origin)


def _json_number(number: Any) -> Any:
    number = number.item() if hasattr(number, "item") else number
    return number if math.isfinite(number) else None
