"""Fired units of a free size as linear rows that admit all that their curves do, for a proven bound."""

from __future__ import annotations

from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from pyomo.environ import Constraint, Var

from polydesal.correlations.part_load import PartLoad
from polydesal.properties.base import Number
from polydesal.unit_models.supply.base import At, given
from polydesal.unit_models.supply.fired import FiredUnitsData

_CORNERS = (0, 25, 75, 160, 280, 400)
"""Among a curve's 401 samples, closer where it bends most. More give a tighter bound, and a slower one."""
_BENT = 0.01
"""The share of the rated fuel from which mixing two loads flatters a curve enough to be forbidden."""


@declare_process_block_class("FiredHull")
class FiredHullData(FiredUnitsData):
    """The running capacity is shared among the corners of the curves. ``narrow`` sets the range of the size.

    No true operation within that range burns less fuel, or recovers more heat, than one that is admitted.
    """

    def build(self) -> None:
        super().build()
        self._corners = _generous_corners(self.curves)
        corners, efficiency = range(len(self._corners["output"])), self.config.efficiency
        self._ends = range(1 if efficiency(1e2) == efficiency(1e3) == efficiency(1e4) else 2)
        self.share = Var(
            corners,
            self._ends,
            self.time,
            initialize=0.0,
            bounds=(0, None),
            doc="kW of rating at a corner, with the least or the most fuel",
        )
        self.segments: list[Var] = []
        """If these are whole too, only neighbouring corners are mixed. That is tighter, and slower."""
        self.smallest, self.largest = given(0.0, "Least rating"), given(1.0, "Greatest rating")
        self.least_fuel, self.most_fuel = (
            given(1.0, f"{end} rated fuel over the rating") for end in ("Least", "Most")
        )
        self.whole: list[Var] = []
        """The variables that must be whole numbers."""

    def narrow(self, low: float, high: float) -> None:
        """Hold the rating of each unit within a finite range."""
        fuel = [1 / self.config.efficiency(size) for size in np.linspace(low, high, 65).tolist()]
        for parameter, number in zip(self._range, (low, high, min(fuel), max(fuel)), strict=True):
            parameter.set_value(number)

    def flows(self, at: At) -> dict[str, Number]:
        def share(corner: int, end: int) -> Number:
            if at.index is None:
                return np.array([self.share[corner, end, t].value for t in self.time])
            return self.share[corner, end, at.index * self.steps.hours]

        fuels = at(self.least_fuel), at(self.most_fuel)
        return {
            self.carrier if name == "output" else name: at(self.factors.get(name, 1.0))
            * sum(
                (1.0 if name == "output" else fuels[end])
                * sum(point * share(i, end) for i, point in enumerate(curve.tolist()))
                for end in self._ends
            )
            for name, curve in self._corners.items()
        }

    def add_equations(self) -> None:
        if self.idle or not self.switches:
            self.on.fix(0 if self.idle else self.count)
            self.starts.fix(0)
            self.running = Constraint(
                self.time, rule=lambda _, t: sum(self.share[:, :, t]) == self.on[t] * self.capacity
            )
            return
        self._add_switching()
        self._add_sets()
        fuel, output = self._corners["fuel"], self._corners["output"]
        if (fuel - np.interp(output, output[[0, -1]], fuel[[0, -1]])).max() > _BENT:
            self._add_segments()

    def parameters(self) -> list[Any]:
        return [*super().parameters(), *self._range]

    @property
    def _range(self) -> list[Var]:
        return [self.smallest, self.largest, self.least_fuel, self.most_fuel]

    def _add_sets(self) -> None:
        """Each set's running capacity is its rating if it runs, and otherwise nothing."""
        sets, size = range(self.count), self.capacity
        self.runs, self.rating = (
            Var(sets, self.time, initialize=0, bounds=(0, 1)),
            Var(sets, self.time, initialize=0),
        )
        self.whole += [*self.runs.values(), *self.on.values()]
        self.counted = Constraint(self.time, rule=lambda _, t: sum(self.runs[:, t]) == self.on[t])
        self.running = Constraint(
            self.time, rule=lambda _, t: sum(self.share[:, :, t]) == sum(self.rating[:, t])
        )
        self.in_order = Constraint(
            sets[1:], self.time, rule=lambda _, k, t: self.runs[k, t] <= self.runs[k - 1, t]
        )

        @self.Constraint(sets, self.time, range(4))
        def product(_: FiredHullData, k: int, t: float, side: int) -> object:
            runs, rating = self.runs[k, t], self.rating[k, t]
            rooms = (
                rating - self.smallest * runs,
                self.largest * runs - rating,
                rating - size + self.largest * (1 - runs),
                size - self.smallest * (1 - runs) - rating,
            )
            return rooms[side] >= 0

    def _add_segments(self) -> None:
        corners = range(len(self._corners["output"]))
        self.segment = Var(corners[1:], self.time, initialize=0, bounds=(0, 1))
        self.segments += self.segment.values()
        self.one_segment = Constraint(self.time, rule=lambda _, t: sum(self.segment[:, t]) == self.runs[0, t])

        @self.Constraint(corners, self.time)
        def beside(_: FiredHullData, i: int, t: float) -> object:
            chosen = sum(self.segment[k, t] for k in (i, i + 1) if k in corners[1:])
            return sum(self.share[i, :, t]) <= self.count * self.largest * chosen


def _generous_corners(curves: PartLoad) -> dict[str, np.ndarray]:
    """Points whose chords lie nowhere above the fuel's curve, and nowhere below a heat's."""
    samples = {name: curve for name, curve in curves.samples.items() if name != "load"}
    output = samples["output"]
    straight = all(
        np.allclose(curve, np.interp(output, output[[0, -1]], curve[[0, -1]]), atol=1e-4)
        for curve in samples.values()
    )
    at = np.array([0, len(output) - 1] if straight else _CORNERS)
    corners = {}
    for name, curve in samples.items():
        sign = -1 if name == "fuel" else 1
        beyond = np.maximum(sign * (curve - np.interp(output, output[at], curve[at])), 0)
        worst = np.maximum.reduceat(beyond, at[:-1])
        corners[name] = curve[at] + sign * np.maximum(np.append(worst, 0), np.insert(worst, 0, 0))
    return corners


FiredHull: Any  # made by the decorator
