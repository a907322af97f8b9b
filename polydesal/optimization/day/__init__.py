"""The studies of any plant over a day: its least-cost schedule, and receding-horizon control."""

from polydesal.optimization.day.controller import control
from polydesal.optimization.day.schedule import optimize

__all__ = ["control", "optimize"]
