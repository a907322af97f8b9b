"""The trade-off between two metrics of any plant, by the epsilon-constraint method."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from polydesal import aliases
from polydesal.errors import InputError, SolveError
from polydesal.inputs.studies import Front
from polydesal.optimization.aim import Aim
from polydesal.records import Chart, Details, Panel, Record

log = logging.getLogger(__name__)

Solve = Callable[[Aim], Record]
"""Gives the best design for an aim, structure included, or raises ``SolveError``."""

_DISTINCT = 1e-6
"""The relative difference below which two designs are the same in a metric."""
_SHORT_OF_THE_END = 1e-4
"""Of the second metric's span.

At its very best no room is left to improve the first, and Ipopt needs some.
"""


def second_metric(settings: Front | None) -> list[str]:
    """The metric that a front adds to the aim, if there is a front."""
    return [] if settings is None else [settings.maximize or settings.minimize or ""]


def added_to(record: Record, aim: Aim, settings: Front | None, solve: Solve, name: str = "front") -> Record:
    """The record of the optimum, with the table and the chart of the front that begins at it."""
    if settings is None:
        return record
    front = Tracer(aim, settings, solve)
    table = front.table(record)

    def details() -> Details:
        return with_table(record.make_details(), name, table, aim.metric, front.second.metric)

    return replace(record, warnings=record.warnings + front.warnings, make_details=details)


def with_table(details: Details, name: str, table: pd.DataFrame, first: str, second: str) -> Details:
    """The details, led by a front's table and chart."""
    chart = Chart(name, "The best designs: none is better in both", [Panel(name, second, [first], "scatter")])
    tables, charts = details.tables | {name: table}, [chart, *details.charts]
    return replace(details, tables=tables, charts=charts, headline=[*details.headline, name])


class Tracer:
    """Holds the second metric at even steps between the two ends, then fills the widest gaps."""

    def __init__(self, aim: Aim, settings: Front, solve: Solve) -> None:
        self._aim, self._count, self._solve = aim, settings.points, solve
        self.second = Aim(second_metric(settings)[0], bool(settings.maximize), aim.limits)
        if self.second.metric == aim.metric:
            raise InputError(
                f"optimize.front: the second metric must differ from the objective, {aim.metric}"
            )
        self.warnings: list[str] = []
        self._points: list[Record] = []
        self._empty: list[tuple[float, float]] = []
        """Spans of the second score in which no further point lies."""

    def table(self, optimum: Record) -> pd.DataFrame:
        """A row for each design that no other beats in both metrics, in the order of the second."""
        log.info("Front: the best %s", self.second.metric)
        end = self._solve(self.second)
        self._points = [optimum, end]
        loose, tight = self._scores(optimum)[1], self._scores(end)[1]
        if loose - tight > _DISTINCT * max(abs(loose), abs(tight)):
            last = tight + _SHORT_OF_THE_END * (loose - tight)
            for bound in np.linspace(loose, last, self._count)[1:].tolist():
                if self._add(bound) and bound == last:
                    self._points.remove(end)
            for _ in range(2 * self._count):
                if len(self._best()) >= self._count or (bound := self._widest_gap()) is None:
                    break
                self._add(bound)
        best = self._best()
        if len(best) < self._count:
            self.warnings.append(
                f"the front has only {len(best)} distinct design(s), of {self._count} asked for"
            )
        names = [self._aim.metric, self.second.metric]
        rows = [
            {
                **{name: point.metrics[name] for name in names},
                **point.design,
                **self._others(point),
                "warnings": "; ".join(point.warnings),
            }
            for point in best
        ]
        return pd.DataFrame(rows).sort_values(self.second.metric, ignore_index=True)

    def _others(self, point: Record) -> dict[str, float]:
        """A design's remaining metrics, except where a case key has the same name."""
        return {
            name: point.metrics[name] for name in aliases.current(point.metrics) if name not in point.design
        }

    def _scores(self, point: Record) -> tuple[float, float]:
        """Both metrics, signed so that less is better."""
        first, second = (aim.sign * point.metrics[aim.metric] for aim in (self._aim, self.second))
        return first, second

    def _add(self, bound: float) -> bool:
        """Find the best design whose second score is at most the bound."""
        second = self.second
        limit = (-bound, math.inf) if second.maximize else (-math.inf, bound)
        words = f"{second.metric} {'at least' if second.maximize else 'at most'} {second.sign * bound:.6g}"
        log.info("Front: %s", words)
        try:
            self._points.append(self._solve(self._aim.within(second.metric, limit)))
        except SolveError as error:
            self.warnings.append(f"the front has no point with {words}: {error}")
            self._empty.append((bound, math.inf))
            return False
        self._empty.append((self._scores(self._points[-1])[1], bound))
        return True

    def _best(self) -> list[Record]:
        """The distinct designs that are not dominated, from the best in the first metric onwards."""
        kept: list[Record] = []
        for point in sorted(self._points, key=self._scores):
            first, second = self._scores(point)
            if kept and math.isclose(first, self._scores(kept[-1])[0], rel_tol=_DISTINCT):
                kept[-1] = min(kept[-1], point, key=lambda each: self._scores(each)[1])
            elif not kept or second < (last := self._scores(kept[-1])[1]) - _DISTINCT * abs(last):
                kept.append(point)
        return kept

    def _widest_gap(self) -> float | None:
        """The middle of the unsearched span between two neighbours that encloses the largest area."""
        gaps = []
        for (cheap, loose), (dear, tight) in pairwise(map(self._scores, self._best())):
            searched = max(
                [
                    tight,
                    *(
                        high
                        for low, high in self._empty
                        if low <= tight + _DISTINCT * abs(tight) and high < loose
                    ),
                ]
            )
            failed = any(searched < low < loose and high == math.inf for low, high in self._empty)
            if not failed and loose - searched > 0.05 * (loose - tight):
                gaps.append(((dear - cheap) * (loose - searched), (loose + searched) / 2))
        return max(gaps)[1] if gaps else None
