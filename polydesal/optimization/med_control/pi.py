"""PI control of the first effect's level, and its tuning."""

from __future__ import annotations

import logging
from functools import cache
from typing import NamedTuple

import numpy as np

from polydesal.errors import ConvergenceError
from polydesal.optimization.med_control.fuzzy import Fuzzy
from polydesal.optimization.med_control.loop import Decision, Loop, Reading
from polydesal.optimization.med_control.proportion import Proportional
from polydesal.records import Details, Record

log = logging.getLogger(__name__)

_TEST_STEP = 0.01
_FACTORS = (2.0, 2.0**0.5)
_MOST_TRIALS = 30


class Tuning(NamedTuple):
    gain: float
    """Share of the design flow for each metre."""
    integral_time: float


class Pi(Proportional):
    """Against windup, the integral stands still while an actuator's range or speed holds the output back."""

    def __init__(self, loop: Loop, tuning: Tuning, feedforward: Fuzzy | None = None) -> None:
        super().__init__(loop)
        self._tuning, self._feedforward, self._sample = tuning, feedforward, loop.settings.sample_time
        self._integral = 0.0

    def decide(self, reading: Reading) -> Decision:
        push = self._tuning.gain * float(reading.set_points[0] - reading.states[0])
        integral = self._integral + push * self._sample / self._tuning.integral_time
        wanted = (self._feedforward.share(reading) if self._feedforward else 1.0) + push + integral
        share = self.reachable(wanted, reading)
        if (wanted - share) * push <= 0:
            self._integral = integral
        return Decision(self.nominal * share)

    def describe(self, record: Record, details: Details) -> None:
        record.metrics |= {
            "pi_proportional_band_m": 1 / self._tuning.gain,
            "pi_integral_time_s": self._tuning.integral_time,
        }
        if self._feedforward:
            self._feedforward.describe(record, details)


def step_test_tuning(loop: Loop) -> Tuning:
    """The case's tuning. What it leaves out follows from a step on the model, taken as a first-order lag.

    The gain removes 70 % of an error in one sample. The integral time cancels the lag, but is at most three
    samples, so that a slow pool still sheds disturbances quickly.
    """
    element, given, sample = loop.plant.train().element, loop.settings.pi, loop.settings.sample_time
    inputs = element.reference[element.inputs[-1]]
    stepped = inputs * [1 + _TEST_STEP * (name in Pi.moves) for name in element.input_names]
    before, after = element.steady_state(inputs), element.steady_state(stepped)
    jumped = None if before is None else element.jumped(before, stepped)
    soon = None if jumped is None else element.following(jumped, sample, stepped, insist=True)
    if before is None or after is None or soon is None:
        raise ConvergenceError("the step test that tunes the PI controller did not converge")
    level = element.states[-1, 0]
    first, final = ((point[level] - before[level]) / _TEST_STEP for point in (soon, after))
    lags = np.clip(final / first, 1.0, 3.0)
    return Tuning(given.gain or float(0.7 / first), given.integral_time or float(lags * sample))


def searched_tuning(loop: Loop, feedforward: Fuzzy | None = None) -> Tuning:
    """The tuning with the least mean level error on the loop's own scenario, by a compass search."""

    @cache
    def error(tuning: Tuning) -> float:
        log.info("  tuning PI: gain %.3g /m, integral time %.3g s", *tuning)
        try:
            metrics = loop.run(Pi(loop, tuning, feedforward), rough=True).metrics
        except ConvergenceError:
            return np.inf
        return metrics["mean_level_error_m"] if metrics["duration_s"] == loop.schedule.duration else np.inf

    best = Tuning(*map(_rounded, step_test_tuning(loop)))
    for factor in _FACTORS:
        while error.cache_info().misses < _MOST_TRIALS:
            turns = (factor, 1), (1 / factor, 1), (1, 1 / factor), (1, factor), (factor, factor)
            neighbours = (Tuning(_rounded(best.gain * g), _rounded(best.integral_time * t)) for g, t in turns)
            better = next((tuning for tuning in neighbours if error(tuning) < 0.99 * error(best)), None)
            if better is None:
                break
            best = better
    return best


def _rounded(number: float) -> float:
    """To the lattice of the search, so that a step back finds a run that was made already."""
    return float(2 ** (round(2 * np.log2(number)) / 2))
