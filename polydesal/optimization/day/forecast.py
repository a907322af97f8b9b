"""What a controller believes of the steps ahead."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from polydesal.flowsheets.core.day.equations import StepEquations
from polydesal.inputs.controller import Controller

_ERROR_MEMORY_HOURS = 6.0
"""Over which the error of a noisy forecast grows to its full size."""


def forecast(equations: StepEquations, settings: Controller, first: int, count: int) -> np.ndarray:
    """The profiles of ``count`` steps from the ``first`` on, a line for each. Prices are always known.

    Yesterday would be exact for a day that repeats, so persistence holds the step that has just ended.
    """
    step = equations.step
    series = equations.series[(first + np.arange(count)) % step.count]
    random, kept = np.random.default_rng([settings.seed, first]), np.exp(-step.hours / _ERROR_MEMORY_HOURS)
    for column, profile in enumerate(step.profiles.values()):
        if settings.forecast == "persistence" and profile.kind != "price":
            series[:, column] = profile.values[(first - 1) % step.count]
        elif settings.forecast == "noisy" and profile.kind == "load":
            error = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count))
            series[:, column] *= np.maximum(1 + settings.noise * error, 0)
    return series
