"""Solar collectors by the steady curve of ISO 9806: what they absorb, less what they lose to the air."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from polydesal.correlations.sun import Plane
from polydesal.properties.base import Number

Modifier = Callable[[np.ndarray], np.ndarray]
"""The share of its optical efficiency that a collector keeps, against the light's angle in degrees."""


def _arcon(angle: np.ndarray) -> np.ndarray:
    return np.interp(angle, np.arange(0, 91, 10), (1, 1, 0.99, 0.97, 0.94, 0.90, 0.82, 0.65, 0.32, 0))


def _glazed(b0: float, angle: np.ndarray) -> np.ndarray:
    return np.clip(1 - b0 * (1 / np.cos(np.radians(np.minimum(angle, 89.9))) - 1), 0, 1)


def _trough(angle: np.ndarray) -> np.ndarray:
    return np.maximum(1 + 0.00159 * angle - 0.0000977 * angle**2, 0)


@dataclass(frozen=True)
class Collector:
    """Its losses are in W/(m2 K) and W/(m2 K2)."""

    optical_efficiency: float
    linear_loss: float
    quadratic_loss: float
    beam: Modifier
    diffuse: float | None = None
    """The modifier for diffuse light; if None, that of the beam at the sky's and the ground's mean angles."""
    on_inlet: bool = False
    """Whether its curve takes the fluid's temperature at the inlet, and not the mean."""
    tracks: bool = False

    def absorbed(self, plane: Plane, ground_cover: float) -> np.ndarray:
        """In W/m2, before the losses. The mean angles are those of Brandemuehl and Beckman (1980)."""
        beam, tilt = plane.beam * self.beam(plane.incidence), np.asarray(plane.tilt)
        if self.tracks:  # one row shades the next
            return np.asarray(
                self.optical_efficiency * beam * np.minimum(1, np.cos(np.radians(tilt)) / ground_cover)
            )
        angles = 59.68 - 0.1388 * tilt + 0.001497 * tilt**2, 90 - 0.5788 * tilt + 0.002693 * tilt**2
        sky, ground = (self.beam(angle) if self.diffuse is None else self.diffuse for angle in angles)
        return np.asarray(self.optical_efficiency * (beam + sky * plane.sky + ground * plane.ground))

    def lost(self, above_air: Number) -> Number:
        """In W/m2, with the fluid this many K above the air."""
        return above_air * (self.linear_loss + self.quadratic_loss * above_air)


COLLECTORS = {
    # Arcon HTHEATstore 35/10, by its Solar Keymark sheet SP SC0843-14.
    "large-flat-plate": Collector(0.745, 2.067, 0.009, _arcon, 0.93),
    # AET AE-40 and Sunda SEIDO 1-16, by their SRCC ratings 2002001F and 2004001B.
    "flat-plate": Collector(0.691, 3.40, 0.0, partial(_glazed, 0.19), on_inlet=True),
    "evacuated-tube": Collector(0.526, 1.33, 0.0, np.ones_like, on_inlet=True),
    # TVP MT-Power v4 and Absolicon T160, at second hand. Their modifiers are taken from their like.
    "vacuum-flat-plate": Collector(0.737, 0.504, 0.006, _arcon, 0.93),
    "small-trough": Collector(0.766, 0.368, 0.00322, _trough, tracks=True),
    # HelioTrough, by Janotte et al. (2013).
    "large-trough": Collector(0.816, 0.0622, 0.00023, _trough, tracks=True),
}
