"""A plant run by a rule: step after step, and day after day until the day repeats."""

from __future__ import annotations

import numpy as np

from polydesal.errors import ConvergenceError
from polydesal.flowsheets.core.day.equations import StepEquations
from polydesal.flowsheets.core.day.rule import Rule, settle

_SETTLED, _ROUGH = 1e-9, 1e-4
"""The change in a setting, over its range, at which a rule has made up its mind: at last, and on the
first day, when the stores are still far from repeating."""
_MOST_STAGES = 4
_REPEATS = 2e-8
"""The change in each holdup over a day, relative to its size, below which the day repeats."""
_MOST_DAYS = 40
_REMEMBERED_DAYS = 8


class StepFailedError(ConvergenceError):
    """A step has no solution that could be found. ``nearest`` is the last one on the way to ``given``."""

    def __init__(self, clock: str, index: int, nearest: np.ndarray, given: np.ndarray) -> None:
        super().__init__(f"the plant did not converge at {clock}")
        self.index, self.nearest, self.given = index, nearest, given


def follow(
    equations: StepEquations,
    rule: Rule,
    index: int,
    near: np.ndarray,
    given: np.ndarray,
    tolerance: float = _SETTLED,
) -> np.ndarray:
    """The step for these given values, at the settings that the rule returns when it is shown them.

    Where the settings so far have no solution, the rule is first applied part of the way there.
    """
    for _ in range(_MOST_STAGES):
        point, reached = equations.system.solve(near, given)
        if point is near:
            break
        near = settle(equations, rule, index, point, tolerance)
        if reached:
            return near
        given = given.copy()
        given[equations.settings] = equations.given(near)[equations.settings]
    raise StepFailedError(equations.step.clock(index), index, near, given)


def run_day(
    equations: StepEquations,
    rule: Rule,
    holdups: np.ndarray,
    before: list[np.ndarray] | None,
    tolerance: float,
) -> list[np.ndarray]:
    """One day from these holdups. Each step starts from that of the day ``before``, or from the last."""
    points, point = [], equations.system.reference
    for index in range(equations.step.count):
        near = point if before is None else before[index]
        given = equations.given_at(index, near, holdups)
        points.append(point := follow(equations, rule, index, near, given, tolerance))
        holdups = equations.ends(point)
    return points


def repeating_day(equations: StepEquations, rule: Rule) -> list[np.ndarray]:
    """The day that leaves the stores as it found them.

    Days follow one another, and Anderson's method extrapolates their first holdups to where they tend.
    """
    sizes = equations.typical[equations.holdups]
    first, tolerance = equations.given(equations.system.reference)[equations.holdups], _ROUGH
    points = run_day(equations, rule, first, None, tolerance)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(_MOST_DAYS):
        last = equations.ends(points[-1]) / sizes
        gain = last - equations.given(points[0])[equations.holdups] / sizes
        drift = np.abs(gain).max(initial=0.0)
        if drift < _REPEATS and tolerance == _SETTLED:
            return points
        tolerance = max(min(tolerance / 10, _ROUGH * drift), _SETTLED)
        if history and np.linalg.norm(gain) > 2 * np.linalg.norm(history[-1][1]):
            history = []
        history = [*history[-_REMEMBERED_DAYS:], (last, gain)]
        try:
            points = run_day(equations, rule, sizes * _extrapolated(history), points, tolerance)
        except StepFailedError:
            history, points = [], run_day(equations, rule, sizes * last, points, tolerance)
    store = equations.store_of(int(np.abs(gain).argmax()))
    raise ConvergenceError(f"under its rule the plant's day does not repeat: {store} keeps gaining or losing")


def _extrapolated(history: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """No holdup is moved by more than half of itself, since a store that drifts has no limit to tend to."""
    last, gain = history[-1]
    if len(history) < 3:
        return last
    moves, changes = (np.diff(part, axis=0).T for part in zip(*history[1:], strict=True))
    jump = moves @ np.linalg.lstsq(changes, gain, rcond=1e-9)[0]
    return last if (np.abs(jump) > 0.5 * np.abs(last)).any() else last - jump
