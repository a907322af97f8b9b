"""The finite volumes in which air meets water, and start values for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polydesal.properties import humid_air, water
from polydesal.properties.base import Number


def outlet_weight(transfer_units: Number) -> Number:
    """Where a stream's mean state lies between a cell's inlet (0) and outlet (1).

    It is the middle, of second order, up to about one transfer unit. Beyond, it stays above ``1 - 1/N``,
    so that no stream overshoots its equilibrium on any grid.
    """
    return 1 - (16 + transfer_units**4) ** -0.25


@dataclass(frozen=True)
class Path:
    """How one stream passes through the cells."""

    upstream: Sequence[int | None]
    """For each cell, the one that feeds it; None at the inlet."""
    share: Sequence[float]
    """Of the whole stream, in each cell."""

    @cached_property
    def exits(self) -> list[int]:
        return sorted(set(range(len(self.upstream))) - set(self.upstream))

    @cached_property
    def passed(self) -> np.ndarray:
        """A matrix that sums, for each cell, something over all the cells upstream of it."""
        matrix = np.zeros((len(self.upstream),) * 2)
        for cell, before in enumerate(self.upstream):
            while before is not None:
                matrix[cell, before] = 1.0
                before = self.upstream[before]
        return matrix


@dataclass(frozen=True)
class Grid:
    """Cells numbered row by row from the water's inlet."""

    air: Path
    water: Path
    volume: Sequence[float]
    """Each cell's share of the whole."""
    columns: int = 1

    @property
    def cells(self) -> range:
        return range(len(self.volume))

    @cached_property
    def depth(self) -> np.ndarray:
        """The middle of each cell along the water's path, from 0 to 1."""
        heights = np.array(self.volume) * self.columns
        return self.water.passed @ heights + heights / 2

    @classmethod
    def counterflow(cls, rows: int, grading: float = 1.0) -> Grid:
        """``grading`` above 1 makes the rows thinner where the water enters."""
        whole = [1.0] * rows
        air, water = Path([*range(1, rows), None], whole), Path([None, *range(rows - 1)], whole)
        return cls(air, water, _heights(rows, grading))

    @classmethod
    def cross_flow(cls, rows: int, columns: int, grading: float = 1.0) -> Grid:
        cells = range(rows * columns)
        heights = [height for height in _heights(rows, grading) for _ in range(columns)]
        air = Path([cell - 1 if cell % columns else None for cell in cells], heights)
        water = Path([c - columns if c >= columns else None for c in cells], [1 / columns] * len(cells))
        return cls(air, water, [height / columns for height in heights], columns)


def _heights(rows: int, grading: float) -> list[float]:
    return [((row + 1) / rows) ** grading - (row / rows) ** grading for row in range(rows)]


@dataclass(frozen=True)
class Profile:
    """Merkel's shortcut, in which enthalpy alone drives the transfer. It only gives start values."""

    grid: Grid
    transfer_units: float
    """Of the air, in the whole unit."""
    pressure: float
    salinity: float = 0.0

    def solve(
        self, air_enthalpy: float, water_temperature: float, capacity: float, resistance: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find each cell's gain of air enthalpy, its surface temperature, and its leaving water's.

        ``capacity`` is the water's heat capacity flow and ``resistance`` that between it and the surface,
        both for 1 kg/s of air.
        """
        grid, (temperatures, enthalpies, slopes) = self.grid, self._saturation
        share, volume = np.array(grid.air.share), np.array(grid.volume)
        cooling = share / (capacity * np.array(grid.water.share))
        gain = np.zeros(len(share))
        for _ in range(30):  # Newton's method on the surface's temperature, which has no pole in enthalpy
            potential = air_enthalpy + self._to_surface @ gain
            surface, slope = (np.interp(potential, enthalpies, y) for y in (temperatures, slopes))
            overall = 1 / (1 / (self.transfer_units * slope) + resistance)
            own = outlet_weight(overall * volume * cooling / share) * cooling + resistance * share / volume
            to_water = grid.water.passed * cooling + np.diag(own)
            miss = water_temperature - to_water @ gain - surface
            if np.abs(miss).max() < 0.02:
                break
            gain += np.linalg.solve(to_water + self._to_surface / slope[:, None], miss)
        return gain, surface, water_temperature - grid.water.passed @ (cooling * gain) - cooling * gain

    def evaporation(self, humidity: float, surface_humidity: np.ndarray) -> np.ndarray:
        """The air's gain of humidity in each cell."""
        return np.linalg.solve(self._to_surface, surface_humidity - humidity)

    @cached_property
    def weights(self) -> np.ndarray:
        """The air's ``outlet_weight`` in each cell."""
        return np.asarray(outlet_weight(self._cell_units))

    @cached_property
    def _cell_units(self) -> np.ndarray:
        return self.transfer_units * np.array(self.grid.volume) / np.array(self.grid.air.share)

    @cached_property
    def _to_surface(self) -> np.ndarray:
        """From the air's gains to how far each surface stands above the air at the inlet."""
        return self.grid.air.passed + np.diag(self.weights + 1 / self._cell_units)

    @cached_property
    def _saturation(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        boiling = water.saturation_temperature(self.pressure)
        temperatures = boiling - np.geomspace(boiling - 255, 0.05, 400)
        humidities = humid_air.saturation_humidity(temperatures, self.pressure, self.salinity)
        enthalpies = humid_air.enthalpy(temperatures, humidities, self.pressure, humidities)
        return temperatures, np.asarray(enthalpies), np.gradient(enthalpies, temperatures)
