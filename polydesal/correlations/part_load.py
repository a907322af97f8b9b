"""How fired equipment behaves at part load. Powers are in kW.

The turbine and boiler laws are those of Ghamari and Hajabdollahi, Modares Mechanical Engineering 22(3),
2022, doi:10.52547/mme.22.3.153. Their turbines are of 100 to 5000 kW.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polydesal.properties.algebra import exp, polynomial, smooth_positive
from polydesal.properties.base import Number

TURBINE_RANGE_KW = (100.0, 5000.0)
TURBINE_STEAM_SHARE = 0.9 * (1.598 * 100**-0.6553 + 0.3903)
"""Recovered heat over fuel at a load index of 100."""
_BEST_TURBINE_KW = 9370.0


def held_rating(rating: Number) -> Number:
    """The rating, held where the efficiency law peaks: beyond, the laws of size would turn back."""
    return rating - smooth_positive(rating - _BEST_TURBINE_KW, 0.1)


def turbine_efficiency(rating: Number) -> Number:
    """Nominal electric efficiency of a gas turbine of this rating."""
    return 1.22 * polynomial(held_rating(rating), (18.1, 0.001724, -9.2e-8)) / 100


@dataclass(frozen=True, eq=False)
class PartLoad:
    """Curves of a load index that runs from ``lowest`` to 1.

    ``shape`` gives ``output`` over the rating, and ``fuel`` and any heats over the rated fuel.
    """

    shape: Callable[[Number], dict[str, Number]]
    lowest: float = 0.0
    fit_error: float = 0.0
    """Largest relative distance from the table that the curves were fitted to."""

    @cached_property
    def samples(self) -> dict[str, np.ndarray]:
        """The curves at even steps of the index, which is among them as ``load``."""
        load = np.linspace(self.lowest, 1, 401)
        return {"load": load} | {name: curve + 0 * load for name, curve in self.shape(load).items()}

    def load_at(self, output: Number) -> Number:
        """The index that gives this share of the rating, or the nearest."""
        outputs, loads = self.samples["output"], self.samples["load"]
        load = first = np.interp(output, outputs, loads)
        for _ in range(2):  # takes out the error of the interpolation
            load = load + first - np.interp(self.shape(load)["output"], outputs, loads)
        return load

    def above(self, output: float) -> PartLoad:
        """The same curves, from this share of the rating upwards."""
        return PartLoad(self.shape, float(self.load_at(output)), self.fit_error)

    def line(self, name: str) -> tuple[float, float]:
        """Intercept and slope against the output: the best straight line through the full-load point."""
        output, curve = self.samples["output"], self.samples[name]
        run, rise = output - output[-1], curve - curve[-1]
        slope = float(run @ rise / (run @ run)) if run.any() else 0.0
        return float(curve[-1] - slope * output[-1]), slope

    @cached_property
    def proportional(self) -> bool:
        """Whether it runs down to nothing at constant efficiency, so that there is no on or off."""
        output, fuel = self.samples["output"], self.samples["fuel"]
        return self.lowest == 0 and bool(np.allclose(fuel * output[-1], output * fuel[-1], atol=1e-9))


def published_turbine(steam_share: float = TURBINE_STEAM_SHARE) -> PartLoad:
    """The index is not the share of the power: 0.6 gives half of the rating, and 0.2 gives 0.144."""
    recovery = 0.9 * steam_share / TURBINE_STEAM_SHARE

    def shape(load: Number) -> dict[str, Number]:
        fuel = 0.4772 * exp(0.7565 * load) - 0.2123 * exp(-2.677 * load)
        return {
            "output": fuel * polynomial(load, (0.1171, 1.135, -0.255)),
            "fuel": fuel,
            "steam": fuel * (recovery * 1.598 * 100**-0.6553 * load**-0.6553 + recovery * 0.3903),
        }

    return PartLoad(shape, 0.2)


def published_boiler() -> PartLoad:
    """The efficiency falls to 24 % of the rated one at a tenth of the load."""
    return PartLoad(lambda load: {"output": load, "fuel": load / polynomial(load, (0.0951, 1.525, -0.624))})


def constant_efficiency(heat_shares: Mapping[str, float]) -> PartLoad:
    """``heat_shares`` are each recovered heat over the fuel."""
    shares = {"output": 1.0, "fuel": 1.0, **heat_shares}
    return PartLoad(lambda load: {name: share * load for name, share in shares.items()})


def fitted(
    load: Sequence[float], efficiency: Sequence[float], heat_shares: Mapping[str, Sequence[float]]
) -> PartLoad:
    """Parabolas through a vendor's table: the efficiency over the rated one, and each heat over the fuel."""
    points = np.array(load)
    fuel = points / np.array(efficiency)
    table = {"fuel": fuel} | {name: fuel * np.array(share) for name, share in heat_shares.items()}
    degree = min(2, len(points) - 1)
    fits = {name: np.polyfit(points, curve, degree)[::-1].tolist() for name, curve in table.items()}
    error = max(float(np.abs(polynomial(points, fits[name]) / table[name] - 1).max()) for name in table)
    return PartLoad(
        lambda x: {"output": x} | {name: polynomial(x, fit) for name, fit in fits.items()}, min(load), error
    )
