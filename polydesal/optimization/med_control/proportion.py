"""The one handle of the fuzzy and PI controllers: the seawater flow, with the feed in proportion."""

from __future__ import annotations

import numpy as np

from polydesal.optimization.med_control.goals import Actuators
from polydesal.optimization.med_control.loop import Loop, Reading, Regulator


class Proportional(Regulator):
    """Works in shares of the design flows, within the range and the speed of both actuators."""

    moves = ("seawater_flow", "feed_flow")

    def __init__(self, loop: Loop) -> None:
        actuators = Actuators.of(loop.settings, self.moves, loop.schedule.nominal)
        self.nominal = actuators.nominal
        self.least = float((actuators.lowest / self.nominal).max())
        self.most = float((actuators.highest / self.nominal).min())
        self._reach = float((actuators.reach / self.nominal).min())

    def reachable(self, share: float, reading: Reading) -> float:
        present = reading.inputs["seawater_flow"] / self.nominal[0]
        return float(
            np.clip(share, max(self.least, present - self._reach), min(self.most, present + self._reach))
        )
