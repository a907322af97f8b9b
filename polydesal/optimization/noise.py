"""The error of a noisy forecast, which the controllers of a supply plant and of a day share."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from polydesal.inputs.controller import Controller

_ERROR_MEMORY_HOURS = 6.0
"""Over which the error grows to its full size."""


def noisy_factors(settings: Controller, first: int, count: int, hours: float) -> Iterator[np.ndarray]:
    """For one load after another, its forecast over its true value in ``count`` steps from the ``first``."""
    random, kept = np.random.default_rng([settings.seed, first]), np.exp(-hours / _ERROR_MEMORY_HOURS)
    while True:
        error = lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count))
        yield np.maximum(1 + settings.noise * error, 0)
