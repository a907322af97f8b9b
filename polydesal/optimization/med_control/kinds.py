"""The controller that a case names."""

from __future__ import annotations

from polydesal.optimization.med_control.fuzzy import Fuzzy
from polydesal.optimization.med_control.loop import Loop, Regulator
from polydesal.optimization.med_control.pi import Pi, step_test_tuning
from polydesal.optimization.med_control.predictive import Predictive


def make_controller(loop: Loop) -> Regulator:
    settings = loop.settings
    if settings.kind == "fuzzy":
        return Fuzzy(loop)
    if settings.kind == "pi":
        return Pi(loop, step_test_tuning(loop), Fuzzy(loop) if settings.pi.feedforward else None)
    if settings.kind == "mpc":
        return Predictive(loop, settings.prediction_horizon, settings.free_samples)
    return Regulator()
