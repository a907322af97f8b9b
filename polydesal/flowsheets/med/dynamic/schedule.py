"""A scenario as functions of time: straight lines between knots, with steps where two share a time."""

from __future__ import annotations

import copy
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from polydesal.errors import InputError, SpecificationError
from polydesal.flowsheets.med.dynamic.inputs import CHANNELS, Change, Scenario
from polydesal.inputs import Amount
from polydesal.inputs.names import split_header
from polydesal.inputs.quantities import Unit
from polydesal.inputs.schema import unit_of
from polydesal.inputs.tables import Table, read_table
from polydesal.inputs.units import compatible

_DEFAULT_DURATION_S = 3600.0
_USUAL_ROWS, _MOST_ROWS = 400, 1_000_000
_LEAST_FLOW = 1e-4
"""Share of its design value that a closed line still passes, so that its stream keeps a temperature."""

Knots = tuple[list[float], list[float]]


class Schedule:
    """The value of each channel of ``nominal``, which it keeps unless the scenario says otherwise.

    ``densities`` turn the volume flows of a scenario into mass flows.
    """

    def __init__(
        self, scenario: Scenario, nominal: Mapping[str, float], densities: Mapping[str, float]
    ) -> None:
        self.nominal, self._densities = dict(nominal), densities
        self._knots: dict[str, Knots] = {name: ([0.0], [number]) for name, number in nominal.items()}
        self.changed: set[str] = set()
        """The channels that the scenario sets."""
        self.notes: list[str] = []
        end = self._read(scenario) if scenario.file is not None else _DEFAULT_DURATION_S
        self.duration = scenario.duration or end
        from_file = set(self.changed)
        for position, change in sorted(enumerate(scenario.changes, 1), key=lambda pair: pair[1].time):
            self._apply(f"scenario.changes.{position}", change, from_file)
        if late := sum(change.time >= self.duration for change in scenario.changes):
            self.notes.append(f"the run ends at {self.duration:g} s, before {late} of scenario.changes")
        self.report_times = _report_times(self.duration, scenario.report_interval)

    def before(self, time: float, names: Sequence[str]) -> np.ndarray:
        """The values just before a time, so without a step at that time."""
        return np.array([_value(self._knots[name], time, after=False) for name in names])

    def after(self, time: float, names: Sequence[str]) -> np.ndarray:
        return np.array([_value(self._knots[name], time, after=True) for name in names])

    def corners(self, names: Sequence[str] | None = None) -> list[float]:
        """The times inside the run at which a channel steps or changes its slope."""
        chosen = self._knots if names is None else names
        return sorted({t for name in chosen for t in self._knots[name][0] if 0 < t < self.duration})

    def first_change(self) -> float | None:
        """When a channel first leaves the value that it starts from."""
        begins = [
            times[i] for times, numbers in self._knots.values() for i in np.flatnonzero(np.diff(numbers))[:1]
        ]
        return min((time for time in begins if time < self.duration), default=None)

    def spans(self, extra: Sequence[float] = ()) -> Iterator[tuple[float, float]]:
        """The stretches of the run in which every channel is a straight line, also cut at ``extra``."""
        inside = {t for t in extra if 0 < t < self.duration}
        return pairwise([0.0, *sorted(inside.union(self.corners())), self.duration])

    def with_steps(self, times: Sequence[float], values: Mapping[str, Sequence[float]]) -> Schedule:
        """A copy in which some channels step, at these times, through these values."""
        other = copy.copy(self)
        other._knots = dict(self._knots)
        for name, numbers in values.items():
            levels = np.array([*self.before(0.0, [name]), *numbers])
            other._knots[name] = _knots(np.array([0.0, *times]), levels, hold=True)
        return other

    def check_feed(self) -> None:
        """Refuse a scenario that draws more feed than the seawater that it is drawn from."""
        for start, end in self.spans():
            for time, values in ((start, self.after), (end, self.before)):
                feed, seawater = values(time, ["feed_flow", "seawater_flow"])
                if feed > seawater * (1 + 1e-9):
                    raise SpecificationError(
                        f"at {time:g} s the scenario's feed_flow ({feed:.5g} kg/s) is above the "
                        f"seawater_flow that it is drawn from ({seawater:.5g} kg/s); change them together"
                    )

    def _apply(self, key: str, change: Change, from_file: set[str]) -> None:
        given = {name: change.get(name) for name in CHANNELS if change.get(name) is not None}
        if not given:
            raise InputError(f"{key} changes nothing. Allowed: {', '.join(self.nominal)}.")
        for name, entry in given.items():
            self._require(name, f"{key}.{name}")
            if name in from_file:
                raise SpecificationError(f"{key}.{name} and scenario.file both set {name}: keep one")
            times, numbers = self._knots[name]
            present, kept = (
                _value((times, numbers), change.time, after=True),
                bisect_right(times, change.time),
            )
            times[kept:] = [change.time, change.time + change.ramp]
            numbers[kept:] = [present, self._in_si(name, entry)]
            self.changed.add(name)

    def _require(self, name: str, place: str) -> None:
        if name not in self.nominal:
            raise InputError(f"{place}: this plant has no {name}. Allowed: {', '.join(self.nominal)}.")

    def _in_si(self, name: str, entry: float | Amount) -> float:
        if not isinstance(entry, Amount):
            return entry
        nominal = self.nominal[name]
        flow = entry.mass_flow(self._densities[name]) if entry.unit else entry.value * nominal
        return max(flow, _LEAST_FLOW * nominal if name == "seawater_flow" else _LEAST_FLOW**1.5 * nominal)

    def _read(self, scenario: Scenario) -> float:
        """Take the file's columns as knots, and return its last time."""
        table = read_table(str(scenario.file), scenario, "scenario")
        names = [name for name in CHANNELS if table.has(name)]
        if not names:
            raise InputError(
                f"{table.path} has no column that sets an input. Allowed: {', '.join(self.nominal)}."
            )
        times = table.elapsed()
        if times[0] < 0 or not (scenario.duration or times[-1] > 0):
            raise table.error(0, "the times must start at 0 or later, and run on from there")
        for name in names:
            self._require(name, str(table.path))
            numbers = self._column(table, name)
            known = ~np.isnan(numbers)
            self._knots[name] = _knots(times[known], numbers[known], hold=scenario.interpolation == "hold")
            self.changed.add(name)
        others = [c for c in table.columns[1:] if split_header(c)[0].lower().replace(" ", "_") not in names]
        if others:
            self.notes.append(f"{table.path.name}: these columns set nothing: {', '.join(others)}")
        self.notes += table.notes
        return float(times[-1])

    def _column(self, table: Table, name: str) -> np.ndarray:
        """In SI units, checked as the key of a change would be; NaN where a cell is blank."""
        kind = unit_of(Change.model_fields[name])
        assert isinstance(kind, Unit)
        written = table.unit(name) or ""
        unit = next((u for u in kind.units if written and compatible(written, u)), kind.units[0])
        numbers = table.numbers(name, unit, blanks=True)
        if np.isnan(numbers[0]):
            raise table.error(0, f"{name} has no value to start from")
        for row in (int(np.nanargmin(numbers)), int(np.nanargmax(numbers))):
            try:
                kind.parse(f"{numbers[row]:.17g} {unit}")
            except ValueError as error:
                raise table.error(row, f"{name} is {table.texts(name)[row]}, and {error}") from None
        if len(kind.units) == 1:
            return numbers
        return np.array(
            [n if math.isnan(n) else self._in_si(name, Amount(n, unit)) for n in numbers.tolist()]
        )


def _value(knots: Knots, time: float, *, after: bool) -> float:
    times, numbers = knots
    right = (bisect_right if after else bisect_left)(times, time)
    if right in (0, len(times)):
        return numbers[min(right, len(times) - 1)]
    share = (time - times[right - 1]) / (times[right] - times[right - 1])
    return (
        numbers[right] if share == 1 else numbers[right - 1] + share * (numbers[right] - numbers[right - 1])
    )


def _knots(times: np.ndarray, numbers: np.ndarray, *, hold: bool) -> Knots:
    """Without the rows that only repeat their neighbours, each of which would cut a step short."""
    if hold:
        times, numbers = np.repeat(times, 2)[1:], np.repeat(numbers, 2)[:-1]
    moves = np.diff(numbers) != 0
    kept = np.append(True, moves) | np.append(moves, False)
    return times[kept].tolist(), numbers[kept].tolist()


def _report_times(duration: float, interval: float | None) -> np.ndarray:
    if interval is None:
        decade = 10 ** math.floor(math.log10(duration / _USUAL_ROWS))
        interval = next(n * decade for n in (1, 2, 5, 10) if n * decade >= duration / _USUAL_ROWS)
    if duration / interval > _MOST_ROWS:
        raise InputError(
            f"scenario.report_interval ({interval:g} s) must be at least {duration / _MOST_ROWS:g} s, "
            f"which gives {_MOST_ROWS:,} rows"
        )
    return np.append(grid(duration, interval), duration)


def grid(duration: float, interval: float) -> np.ndarray:
    """The multiples of an interval from zero to just before the end."""
    return np.round(interval * np.arange(math.ceil(duration / interval - 1e-9)), 9)
