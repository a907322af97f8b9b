"""A plant run by a rule: step after step, and day after day until the day repeats."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

import numpy as np

from polydesal.errors import ConvergenceError, InputError
from polydesal.flowsheets.core.day.equations import StepEquations
from polydesal.inputs.keys import suggest

_SETTLED = 1e-10
"""The change in a setting, over its range, at which a rule is taken to have made up its mind."""
_MOST_TURNS = 40
_MOST_HALVINGS = 4
_REPEATS = 2e-9
"""The change in each holdup over a day, relative to its size, below which the day repeats."""
_MOST_DAYS = 40
_REMEMBERED_DAYS = 8


class StepFailedError(ConvergenceError):
    """A step has no solution that could be found. ``nearest`` is the last one on the way to ``given``."""

    def __init__(self, clock: str, index: int, nearest: np.ndarray, given: np.ndarray) -> None:
        super().__init__(f"the plant did not converge at {clock}")
        self.index, self.nearest, self.given = index, nearest, given


class Now:
    """A step as a rule sees it, solved for trial ``settings``. ``now[name]`` is a column of the schedule."""

    def __init__(self, equations: StepEquations, index: int, point: np.ndarray) -> None:
        self._equations, self._point, self._row = equations, point, equations.row(point)
        self.index = index % equations.step.count
        """The step's number, from 0 at midnight."""
        numbers = equations.given(point)[equations.settings].tolist()
        self.settings = dict(zip(equations.step.settings, numbers, strict=True))
        self._slopes: dict[str, dict[str, float]] = {}

    def __getitem__(self, column: str) -> float:
        if column not in self._row:
            raise InputError(f"the rule reads {column}, which is no column. {suggest(column, self._row)}")
        return self._row[column]

    def slope(self, column: str, setting: str) -> float:
        """The derivative of a column by a setting."""
        if setting not in self._slopes:
            equations, place = self._equations, _place(self._equations, setting)
            position, span = equations.settings.start + place, equations.spans[place]
            slopes = equations.system.output_slopes(self._point, position, span).tolist()
            self._slopes[setting] = dict(zip(self._row, slopes, strict=False))
        return self._slopes[setting][column]

    def setting_for(self, setting: str, column: str, target: float, *, rising: bool = True) -> float:
        """The setting that would bring a column to a target, by the present slope.

        ``rising`` says whether the column rises with the setting. Where it does not move that way, the
        answer is infinite, in the direction in which the target lies.
        """
        sign = 1.0 if rising else -1.0
        lacking, slope = sign * (target - self[column]), sign * self.slope(column, setting)
        return self.settings[setting] + (lacking / slope if slope > 0 else math.copysign(math.inf, lacking))


Rule = Callable[[Now], Mapping[str, float]]


def _place(equations: StepEquations, setting: str) -> int:
    names = list(equations.step.settings)
    if setting not in names:
        raise InputError(f"the rule sets {setting}, which is no setting. {suggest(setting, names)}")
    return names.index(setting)


def follow(
    equations: StepEquations, rule: Rule, index: int, near: np.ndarray, given: np.ndarray, halvings: int = 0
) -> np.ndarray:
    """The step for these given values, at the settings that the rule returns when it is shown them.

    Where the settings so far have no solution, the rule is first applied part of the way there.
    """
    point, reached = equations.system.solve(near, given)
    if not reached and (halvings == _MOST_HALVINGS or point is near):
        raise StepFailedError(equations.step.clock(index), index, point, given)
    point = _settle(equations, rule, index, point)
    if reached:
        return point
    given = given.copy()
    given[equations.settings] = equations.given(point)[equations.settings]
    return follow(equations, rule, index, point, given, halvings + 1)


def _settle(equations: StepEquations, rule: Rule, index: int, point: np.ndarray) -> np.ndarray:
    """A setting that swings to and fro moves by half as much each time."""
    shares, before = np.ones(len(equations.spans)), np.zeros(len(equations.spans))
    for _ in range(_MOST_TURNS):
        given = equations.given(point)
        wanted = given[equations.settings].copy()
        for name, number in rule(Now(equations, index, point)).items():
            wanted[_place(equations, name)] = number
        change = np.clip(wanted, equations.lower, equations.upper) - given[equations.settings]
        if not (np.abs(change) > _SETTLED * equations.spans).any():
            break
        swings = (change * before < 0) & (np.abs(change) > 0.5 * np.abs(before))
        shares, before = np.where(swings, shares / 2, np.minimum(1.5 * shares, 1.0)), change
        given[equations.settings] += shares * change
        moved = equations.system.solve(point, given)[0]
        if moved is point:
            break
        point = moved
    return point


def run_day(
    equations: StepEquations, rule: Rule, holdups: np.ndarray, before: list[np.ndarray] | None = None
) -> list[np.ndarray]:
    """One day from these holdups. Each step starts from that of the day ``before``, or from the last."""
    points, point = [], equations.system.reference
    for index in range(equations.step.count):
        near = point if before is None else before[index]
        points.append(point := follow(equations, rule, index, near, equations.given_at(index, near, holdups)))
        holdups = equations.ends(point)
    return points


def repeating_day(equations: StepEquations, rule: Rule) -> list[np.ndarray]:
    """The day that leaves the stores as it found them.

    Days follow one another, and Anderson's method extrapolates their first holdups to where they tend.
    """
    sizes = equations.typical[equations.holdups]
    points = run_day(equations, rule, equations.given(equations.system.reference)[equations.holdups])
    history: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(_MOST_DAYS):
        last = equations.ends(points[-1]) / sizes
        gain = last - equations.given(points[0])[equations.holdups] / sizes
        if np.abs(gain).max(initial=0.0) < _REPEATS:
            return points
        if history and np.linalg.norm(gain) > 2 * np.linalg.norm(history[-1][1]):
            history = []
        history = [*history[-_REMEMBERED_DAYS:], (last, gain)]
        try:
            points = run_day(equations, rule, sizes * _extrapolated(history), points)
        except StepFailedError:
            history, points = [], run_day(equations, rule, sizes * last, points)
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
