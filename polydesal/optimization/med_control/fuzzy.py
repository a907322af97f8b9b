"""A zero-order Sugeno feedforward controller, reconstructed from Khajeh Namaghi's description.

His sets and rules were not published. Here each rule's consequent is the flow that holds the first effect's
level in the steady state of the plant at hand.
"""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from polydesal.errors import ConvergenceError, InputError
from polydesal.flowsheets.med.dynamic.signals import INPUT_COLUMNS
from polydesal.limits import display_value
from polydesal.optimization.med_control.loop import Decision, Loop, Reading
from polydesal.optimization.med_control.proportion import Proportional
from polydesal.properties.algebra import ZERO_CELSIUS
from polydesal.records import Details, Record

_SEA_OFFSETS = np.array([-15.0, -10.0, -5.0, 0.0, 5.0])
_HEAT_SHARES = np.array([0.85, 1.0, 1.1])
_HEAT_OFFSETS = np.array([-5.0, 0.0, 3.0])
_STRIDE = 0.05
"""Of the design flow, in the search for a consequent."""


def memberships(reading: float, peaks: np.ndarray) -> np.ndarray:
    """Triangular sets that add up to one, and are flat beyond the outer peaks."""
    return np.array([np.interp(reading, peaks, own) for own in np.eye(len(peaks))])


class Fuzzy(Proportional):
    """Reads the sea's temperature and the heat supply, never the level, so it cannot remove an offset."""

    def __init__(self, loop: Loop) -> None:
        super().__init__(loop)
        self._element, self._design = loop.plant.train().element, loop.schedule.nominal
        self._peaks = _peaks(loop)
        rules = [
            self._consequent(dict(zip(self._peaks, node, strict=True)))
            for node in product(*self._peaks.values())
        ]
        self._shares, self._levels = np.array(rules).T

    def share(self, reading: Reading) -> float:
        """Product for AND, and the weighted average of the consequents."""
        strengths = np.outer(
            *(memberships(reading.inputs[name], peaks) for name, peaks in self._peaks.items())
        )
        return float(np.average(self._shares, weights=strengths.ravel()))

    def decide(self, reading: Reading) -> Decision:
        return Decision(self.nominal * self.reachable(self.share(reading), reading))

    def describe(self, record: Record, details: Details) -> None:
        nodes = np.array(list(product(*self._peaks.values()))).T
        columns = [INPUT_COLUMNS[name] for name in self._peaks]
        table = {
            column: display_value(node, unit) for (column, unit), node in zip(columns, nodes, strict=True)
        }
        table |= {
            f"{name}_kg_s": flow * self._shares for name, flow in zip(self.moves, self.nominal, strict=True)
        }
        details.tables["reconstructed_rules"] = pd.DataFrame(table | {"level_1_m": self._levels})
        record.warnings.append(
            "the fuzzy rules are a reconstruction, generated from this plant's model; the published ones "
            "are not known"
        )
        if short := int((~np.isclose(self._levels, self._design["level_set_point"], atol=1e-4)).sum()):
            record.warnings.append(
                f"{short} of {len(self._levels)} fuzzy rules cannot hold the level with the flows allowed"
            )

    def _consequent(self, node: dict[str, float]) -> tuple[float, float]:
        """The share that holds the level, or comes nearest, and the level that it gives."""
        element, wanted, near = self._element, self._design["level_set_point"], None

        def excess(share: float) -> float:
            nonlocal near
            inputs = self._design | node | dict(zip(self.moves, share * self.nominal, strict=True))
            point = element.steady_state(np.array([inputs[name] for name in element.input_names]), near)
            if point is None:
                return np.nan
            near = point
            return float(point[element.states[-1, 0]] - wanted)

        share, gap = 1.0, excess(1.0)
        if np.isnan(gap):
            raise ConvergenceError(
                "the plant has no steady state at a peak of the fuzzy sets; narrow [controller.fuzzy]"
            )
        while True:
            trial = float(np.clip(share - np.copysign(_STRIDE, gap), self.least, self.most))
            found = excess(trial)
            if found * gap <= 0:
                return brentq(excess, share, trial, xtol=1e-7), wanted
            if not abs(found) < abs(gap):
                return share, wanted + gap
            share, gap = trial, found


def _peaks(loop: Loop) -> dict[str, np.ndarray]:
    given, design = loop.settings.fuzzy, loop.schedule.nominal
    sea = given.seawater_temperatures or np.maximum(
        design["seawater_temperature"] + _SEA_OFFSETS, ZERO_CELSIUS
    )
    if "motive_pressure" in design:
        heat = {"motive_pressure": given.motive_pressures or design["motive_pressure"] * _HEAT_SHARES}
    elif given.motive_pressures:
        raise InputError("controller.fuzzy.motive_pressures: this plant has no ejector")
    elif "water_temperature" in design:
        heat = {"water_temperature": design["water_temperature"] + _HEAT_OFFSETS}
    else:
        heat = {"steam_valve": _HEAT_SHARES}
    return {name: np.unique(peaks) for name, peaks in {"seawater_temperature": sea, **heat}.items()}
