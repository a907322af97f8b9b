"""What control aims at and may do, stated once for the optimisers and for the scoring of any run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pyomo.environ import value

from polydesal.flowsheets.core.assembly import TIME
from polydesal.flowsheets.med.dynamic import DynamicMed
from polydesal.flowsheets.med.dynamic.control_inputs import Controller
from polydesal.flowsheets.med.dynamic.inputs import DynamicInputs
from polydesal.limits import display_value
from polydesal.solver.horizon import Goal, Move

LEVEL_SCALE = 0.1
"""The error of a level that counts as one unit, in m."""
FLOW_SCALE = 0.1
"""The error of a flow that counts as one unit, as a share of its design value."""
_SALINITY_SCALE, _TEMPERATURE_SCALE = 1.0, 1.0
"""g/kg and K: small, so that these limits come before the level."""
MARGIN_WEIGHT = 10.0
"""The cost of losing the design's whole water revenue, or the whole of another objective, for one period."""
_RULE_SCALE = 0.01
"""The share of a rule's limit that counts as one unit of breach."""
_ALLOWANCE = 0.02
"""Of a limit's scale: a run that rides on a limit, 2 mm either side, has not passed it."""


@dataclass(frozen=True, eq=False)
class Actuators:
    """The design values, ranges and speeds of some inputs, in SI units."""

    names: Sequence[str]
    nominal: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    reach: np.ndarray
    """The largest change in one sample."""

    @classmethod
    def of(cls, settings: Controller, names: Sequence[str], nominal: Mapping[str, float]) -> Actuators:
        design = np.array([nominal[name] for name in names])
        least, most, rate = (
            design * [settings.get(f"{n}.{key}") for n in names] for key in ("min", "max", "max_rate")
        )
        return cls(names, design, least, most, rate * settings.sample_time)

    def moves(self, weight: float) -> list[Move]:
        return [
            Move(name, size, weight / FLOW_SCALE**2)
            for name, size in zip(self.names, self.nominal, strict=True)
        ]


def soft_limits(inputs: DynamicInputs, settings: Controller) -> list[Goal]:
    """The limits on every level and salinity, and on the top temperature."""
    numbers, limits = range(1, inputs.effects + 1), inputs.limits
    saltiest = display_value(limits.brine_salinity, "g/kg")
    return [
        *(
            Goal(f"level_{i}_m", LEVEL_SCALE, lower=settings.min_level, upper=settings.max_level)
            for i in numbers
        ),
        *(Goal(f"salinity_{i}_g_kg", _SALINITY_SCALE, upper=saltiest) for i in numbers),
        Goal("brine_1_c", _TEMPERATURE_SCALE, upper=display_value(limits.top_brine_temperature, "degC")),
    ]


def hard_limits(inputs: DynamicInputs, moves: Sequence[str], nominal: Mapping[str, float]) -> list[Goal]:
    """The feed cannot exceed the seawater that it is drawn from."""
    applies = not inputs.separate_feed and {"feed_flow", "seawater_flow"} & set(moves)
    return [Goal("_reject", nominal["feed_flow"], lower=0.0, hard=True)] if applies else []


def rule_limits(plant: DynamicMed) -> list[Goal]:
    """The limits of ``Plant.customize``. They are soft, but weigh more than all else."""
    return [Goal(path.room, _RULE_SCALE * path.size, lower=0.0) for path in plant.actual().rules.paths]


def rule_objective(plant: DynamicMed) -> list[Goal]:
    """The objective of ``Plant.customize`` as a running cost, if there is one. It replaces the other aims."""
    added = plant.actual().rules.additions
    if added.objective is None:
        return []
    name, greatest = added.objective
    size = abs(value(added.metrics[name])) or 1.0
    return [Goal(name, 1.0, price=(-1 if greatest else 1) * MARGIN_WEIGHT / size)]


def prices(plant: DynamicMed, settings: Controller) -> dict[str, float]:
    """The price in USD for each kilogram of these flows, from the steady plant's bills; negative for the
    product."""
    train, costing, inputs = plant.design.train, plant.design.model.fs.costing, plant.inputs
    heat_bill = costing.bills["hot water" if inputs.hot_water else "steam"]
    pumping = (
        inputs.pumps.pressure_drop / inputs.pumps.efficiency / train.network.seawater.state[TIME].dens_mass
    )
    water = settings.water_price or value(costing.water_cost(train.distillate_volume(TIME)))
    return {
        "steam_kg_s": value(heat_bill / (3600 * costing.operating_hours() * train.steam_flow(TIME))),
        "seawater_flow_kg_s": value(inputs.prices.grid / 3.6e6 * pumping),
        "distillate_kg_s": -water / inputs.distillate_density,
    }


class Score:
    """Integrals over a run, from closely spaced samples of its signals."""

    def __init__(self, names: Sequence[str], limits: Sequence[Goal]) -> None:
        self._level, self._distillate = names.index("level_1_m"), names.index("distillate_kg_s")
        self._limited = [names.index(goal.signal) for goal in limits]
        self._lower = np.array([goal.lower - _ALLOWANCE * goal.scale for goal in limits])
        self._upper = np.array([goal.upper + _ALLOWANCE * goal.scale for goal in limits])
        self._sums, self._duration, self._worst = np.zeros(3), 0.0, 0.0

    def add(self, times: np.ndarray, samples: np.ndarray, set_points: np.ndarray) -> None:
        """``set_points`` are those of the first level and the distillate."""
        errors = np.abs(samples[:, [self._level, self._distillate]] - set_points)
        limited = samples[:, self._limited]
        outside = ((limited < self._lower) | (limited > self._upper)).any(axis=1)
        self._sums += np.trapezoid(np.column_stack([errors, outside]), times, axis=0)
        self._duration += float(times[-1] - times[0])
        self._worst = max(self._worst, float(errors[:, 0].max()))

    def metrics(self) -> dict[str, float]:
        level, distillate, outside = self._sums.tolist()
        return {
            "mean_level_error_m": level / self._duration,
            "largest_level_error_m": self._worst,
            "mean_distillate_error_kg_s": distillate / self._duration,
            "limit_violation_s": outside,
        }
