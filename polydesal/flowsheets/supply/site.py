"""A site's loads, weather and prices, step by step, and the typical days that stand for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import cdist

from polydesal.costing.base import HOURS_PER_YEAR
from polydesal.flowsheets.supply.tariff.bills import Billing
from polydesal.inputs.tables.summary import ColumnRead
from polydesal.unit_models.supply.base import RESERVE, Steps

DEMAND_COLUMNS = {
    "power": "power_kw",
    "steam": "steam_kw",
    "hot_water": "heat_kw",
    "cooling": "cooling_kw",
    "water": "water_kg_s",
}
"""The standard column of each carrier's demand."""


@dataclass(frozen=True, eq=False)
class Site:
    """``series`` holds the standard columns, with temperatures in degC, and the technologies' own."""

    series: dict[str, np.ndarray]
    steps: Steps
    weights: np.ndarray
    """The hours of a year that each step stands for."""
    billing: Billing
    """The months that the grid bills, with the charges that are not prices of a step."""
    labels: pd.DataFrame
    """The columns that name a step in the schedule."""
    notes: tuple[str, ...] = ()
    hourly_prices: bool = False
    """Whether the price of imported power comes from the file."""
    columns: tuple[ColumnRead, ...] = ()
    """How each column of the files was read."""

    def demand(self, carrier: str) -> np.ndarray:
        if carrier == RESERVE:
            return self.series.get("reserve_kw", np.zeros(self.steps.count))
        return self.series[DEMAND_COLUMNS[carrier]]

    def mean(self, series: np.ndarray | float) -> float:
        return float(np.sum(self.weights * series) / self.weights.sum())

    @property
    def steps_a_day(self) -> int:
        return max(round(24 / self.steps.hours), 1)

    @property
    def bills(self) -> list[tuple[float, np.ndarray]]:
        """For each bill, the number of months that it stands for, and its steps."""
        return [(bill.count, bill.steps) for bill in self.billing.bills]

    @cached_property
    def bill_of_step(self) -> np.ndarray:
        """The number of each step's bill, for a series, in which each step is in one bill."""
        bill = np.zeros(self.steps.count, dtype=int)
        for number, (_, steps) in enumerate(self.bills):
            bill[steps] = number
        return bill

    def name_steps(self, chosen: np.ndarray, most: int = 4) -> str:
        """``3 h: hours 17-18, 40``, with dates or typical days where the file has them."""
        runs = np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)
        names = [
            self._name(run[0]) + (f" to {self._name(run[-1])}" if len(run) > 1 else "") for run in runs[:most]
        ]
        more = f" and {len(runs) - most} more spells" if len(runs) > most else ""
        return f"{len(chosen) * self.steps.hours:g} h ({', '.join(names)}{more})"

    def part(self, first: int, count: int) -> Site:
        """Some steps of a series, standing for a whole year."""
        rows = np.arange(first, first + count)
        return replace(
            self,
            series={name: values[rows] for name, values in self.series.items()},
            steps=replace(self.steps, count=count, cycle=count),
            weights=np.full(count, HOURS_PER_YEAR / count),
            billing=self.billing.part(rows, self.steps.count),
            labels=self.labels.iloc[rows].reset_index(drop=True),
        )

    def typical(self, count: int) -> Site:
        """Real days that stand for clusters of days, and the peak days. A short site stands for itself."""
        length = self.steps_a_day
        whole = self.steps.count // length
        if self.steps.repeats or whole <= count:
            return self
        days = {name: values[: whole * length].reshape(whole, length) for name, values in self.series.items()}
        stand_in = _cluster(
            {name: table for name, table in days.items() if np.ptp(table) > 0 and name != "reserve_kw"},
            whole,
            count,
        )
        for name in DEMAND_COLUMNS.values():
            if np.ptp(days[name]) > 0:
                peak = days[name].max(axis=1).argmax()
                stand_in[peak] = peak
        chosen, place, members = np.unique(stand_in, return_inverse=True, return_counts=True)
        rows = (chosen[:, None] * length + np.arange(length)).ravel()
        stand_in_step = (place[:, None] * length + np.arange(length)).ravel()
        # The steps after the last whole day count with it.
        stand_in_step = np.append(stand_in_step, stand_in_step[-length:][: self.steps.count % length])
        return replace(
            self,
            series={name: values[rows] for name, values in self.series.items()},
            steps=Steps(len(rows), self.steps.hours, length, repeats=True),
            weights=np.repeat(members, length) * self.weights.sum() / (whole * length),
            billing=self.billing.on_stand_ins(stand_in_step),
            labels=self.labels.iloc[rows].reset_index(drop=True),
        )

    def _name(self, step: int) -> str:
        label = self.labels.iloc[step]
        if "day" in label:
            return f"day {label['day']} at {label['start_hour']:g} h"
        return f"hour {label['time_h']:g}" + (f" [{label['timestamp']}]" if "timestamp" in label else "")


def _cluster(days: dict[str, np.ndarray], whole: int, count: int) -> np.ndarray:
    """For each day, the medoid of its cluster, by Ward's method."""
    if not days:
        return np.zeros(whole, dtype=int)
    profiles = np.hstack([(table - table.min()) / np.ptp(table) for table in days.values()])
    clusters, stand_in = cut_tree(linkage(profiles, "ward"), count).ravel(), np.zeros(whole, dtype=int)
    for cluster in np.unique(clusters):
        members = np.flatnonzero(clusters == cluster)
        spread = cdist(profiles[members], profiles[members]).sum(axis=0)
        stand_in[members] = members[np.round(spread, 9).argmin()]  # round-off must not break a tie
    return stand_in
