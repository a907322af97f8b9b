"""What a controller believes of the steps ahead."""

from __future__ import annotations

import numpy as np

from polydesal.flowsheets.core.day.equations import StepEquations
from polydesal.inputs.controller import Controller
from polydesal.optimization.noise import noisy_factors


def forecast(equations: StepEquations, settings: Controller, first: int, count: int) -> np.ndarray:
    """The profiles of ``count`` steps from the ``first`` on, a line for each. Prices are always known.

    Yesterday would be exact for a day that repeats, so persistence holds the step that has just ended.
    """
    step = equations.step
    series = equations.series[(first + np.arange(count)) % step.count]
    factors = noisy_factors(settings, first, count, step.hours)
    for column, profile in enumerate(step.profiles.values()):
        if settings.forecast == "persistence" and profile.kind != "price":
            series[:, column] = profile.values[(first - 1) % step.count]
        elif settings.forecast == "noisy" and profile.kind == "load":
            series[:, column] *= next(factors)
    return series
