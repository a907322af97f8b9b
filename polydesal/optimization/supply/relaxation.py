"""A lower bound on a supply plant's cost, from a MILP that admits every plant and operation.

The sizes whose price or efficiency is not linear are split into boxes, the lowest bound first.
Each box's MILP also proposes a plant, which the NLP then solves.
"""

from __future__ import annotations

import heapq
import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np
from pyomo.core.expr import polynomial_degree
from pyomo.environ import Constraint, Objective, value

from polydesal.flowsheets.supply import accounts
from polydesal.flowsheets.supply.connections import Unmet
from polydesal.flowsheets.supply.equations import Equations
from polydesal.flowsheets.supply.network import Network
from polydesal.optimization.supply.windows import HIGHS
from polydesal.solver import CompiledModel
from polydesal.solver.milp import Outcome, solve_milp
from polydesal.unit_models.supply.base import Schedule
from polydesal.unit_models.supply.converter import ConverterData
from polydesal.unit_models.supply.hull import FiredHullData
from polydesal.unit_models.supply.store import StoreData

log = logging.getLogger(__name__)

Box = dict[str, tuple[float, float]]
"""The range of each size that the bound depends on."""

_MOST_BOXES, _MOST_NODES, _MOST_ITERATIONS = 90, 40, 50_000
"""The effort without a time limit. Counts, not seconds, so that any machine gives the same answer."""
_LARGEST = 100.0
"""A size without a ceiling is taken to be at most this many times its carrier's peak."""
_SAMPLES = 129


@dataclass(frozen=True)
class Effort:
    """The gap at which to stop, as a share of the cost, and the seconds that may be spent on reaching it."""

    gap: float
    seconds: float | None = None


class Relaxation:
    """The MILP of a ``relaxed`` network. It is valid only if ``is_linear``."""

    def __init__(self, network: Network, effort: Effort) -> None:
        self._network, self._charge = network, accounts.capital_charge(network)
        self._effort = effort
        self._hulls = {name: unit for name, unit in network.units.items() if isinstance(unit, FiredHullData)}
        equations, model = Equations(network), network.model
        for place in network.places.values():
            if isinstance(place.part, Unmet):
                place.unit.output.fix(0.0)
        if (cap := network.inputs.emissions.cap) is not None:
            model.cap = Constraint(expr=equations.metrics["co2_t"] <= cap)
        self._lines = {
            name: [network.parameter(f"{name}_{end}") for end in ("fixed_cost", "cost_slope")]
            for name in network.equipment
        }
        capital = sum(
            fixed + slope * network.units[name].capacity for name, (fixed, slope) in self._lines.items()
        )
        model.cost = Objective(expr=self._charge * capital + equations.cost())
        known = all(
            isinstance(unit, ConverterData | StoreData | FiredHullData) for unit in network.units.values()
        )
        self.is_linear = known and polynomial_degree(model.cost.expr) in (0, 1)
        self._compiled = CompiledModel(model, network.parameters(), retry=False)

    def bound(self, cost: float, attempt: Callable[[dict[str, float], Schedule], float]) -> float:
        """What no plant can undercut; infinite if there is no plant.

        ``cost`` is that of the best plant so far. ``attempt`` takes each proposal, and gives it anew.
        """
        effort = self._effort
        ends = time.perf_counter() + (effort.seconds or math.inf)
        turn, settled, work = count(), math.inf, 0
        boxes: list[tuple[float, int, Box]] = [(-math.inf, next(turn), self._first_box())]
        for solves in count():
            spent = (
                time.perf_counter() >= ends
                if effort.seconds
                else solves >= _MOST_BOXES or (work >= _MOST_ITERATIONS and cost < math.inf)
            )
            # The first boxes are cheap, and may hold a better plant even within the gap.
            early = solves < _MOST_BOXES / 2
            gap = effort.gap / 4 if early else effort.gap
            if not boxes or boxes[0][0] >= _within(cost, gap) or (spent and solves):
                break
            lowest, _, box = heapq.heappop(boxes)
            cutoff = _within(cost, effort.gap * (0.25 if early else 0.99))
            outcome = self._solve(box, cutoff, ends, segmented=not early)
            work += outcome.iterations
            lowest = max(lowest, cutoff if outcome.bound == math.inf else min(outcome.bound, cost))
            sizes, errors = self._network.sizes(), self._errors(box) if outcome else {}
            if outcome and outcome.bound < math.inf:
                cost = attempt(sizes, self._network.schedule())
            log.debug("box %s: at least %.8g, against %.8g, after %d iterations", box, lowest, cost, work)
            halves = self._halves(box, sizes if outcome else {}, errors, effort.gap * abs(lowest) / 10)
            halves = halves or [box] * (early and any(unit.segments for unit in self._hulls.values()))
            settled = settled if halves and lowest < cutoff else min(settled, lowest)
            for half in halves if lowest < cutoff else ():
                heapq.heappush(boxes, (lowest, next(turn), half))
        return min([settled, *(lowest for lowest, *_ in boxes)])

    def _first_box(self) -> Box:
        box = {}
        for name, unit in self._network.equipment.items():
            low, high = unit.sizes
            ceiling = high if high < math.inf else max(_LARGEST * unit.typical["capacity"], low)
            if name in self._hulls or self._line(name, low, ceiling)[2] > 1e-9:
                box[name] = low, ceiling
            else:
                self._set_line(name, low, ceiling)
        return box

    def _price(self, name: str, size: float) -> float:
        return float(value(self._network.places[name].investment(size)))

    def _line(self, name: str, low: float, high: float) -> tuple[float, float, float]:
        """The intercept and slope of a line below the price in a range, and its greatest relative miss."""
        sizes = np.linspace(low, high, _SAMPLES)
        prices = np.array([self._price(name, size) for size in sizes.tolist()])
        slope = (prices[-1] - prices[0]) / (high - low) if high > low else 0.0
        above = prices - slope * sizes
        return float(above.min()), float(slope), float(np.ptp(above) / max(prices.max(), 1.0))

    def _set_line(self, name: str, low: float, high: float) -> None:
        for parameter, number in zip(self._lines[name], self._line(name, low, high), strict=False):
            parameter.set_value(number)

    def _solve(self, box: Box, cutoff: float, ends: float, *, segmented: bool) -> Outcome:
        effort = self._effort
        for name, (low, high) in box.items():
            self._network.units[name].capacity.bounds = low, high
            self._set_line(name, low, high)
            if name in self._hulls:
                self._hulls[name].narrow(low, high)
        options = {name: entry for name, entry in HIGHS.items() if name != "mip_max_nodes"}
        options |= {"mip_rel_gap": effort.gap / 4}
        whole = [
            variable for unit in self._hulls.values() for variable in unit.whole + unit.segments * segmented
        ]
        options |= {"objective_bound": cutoff} if whole else {}
        if effort.seconds:
            options["time_limit"] = max(
                min(ends - time.perf_counter(), effort.seconds / (4 if box else 1)), 0.1
            )
        else:
            options["mip_max_nodes"] = _MOST_NODES
        return solve_milp(self._compiled, whole, options)

    def _errors(self, box: Box) -> dict[str, float]:
        """About how much of the cost, at the MILP's point, each size's range leaves out."""
        network, errors = self._network, {}
        for name in box:
            unit, (fixed, slope) = network.units[name], self._lines[name]
            size = unit.capacity.value
            errors[name] = self._charge * (self._price(name, size) - fixed.value - slope.value * size)
            if name in self._hulls:
                burnt = network.yearly(network.flows()[name]["fuel"])
                errors[name] += (
                    burnt * network.inputs.prices.gas * (unit.most_fuel.value / unit.least_fuel.value - 1)
                )
        return errors

    def _halves(
        self, box: Box, sizes: Mapping[str, float], errors: Mapping[str, float], least: float
    ) -> list[Box]:
        """Split the size that leaves out most; or else that of a switched unit, which eases the MILP."""
        name = max(errors, key=errors.__getitem__, default=None)
        if name is None or errors[name] <= least:
            widths = {
                n: 1 - box[n][0] / box[n][1]
                for n, unit in self._hulls.items()
                if unit.whole and sizes.get(n, box[n][1])
            }
            name = max(widths, key=widths.__getitem__, default=None)
            if name is None or widths[name] < 0.02:
                return []
        low, high = box[name]
        size = sizes.get(name, (low + high) / 2)
        middle = float(
            np.clip(
                2 * size if 4 * size < high - low and size > low else size,
                low + 0.01 * (high - low),
                high - 0.3 * (high - low),
            )
        )
        middle = middle if size > low + 0.1 * (high - low) or 4 * low < high else (low + high) / 2
        return [box | {name: (low, middle)}, box | {name: (middle, high)}]


def _within(cost: float, gap: float) -> float:
    return cost - gap * abs(cost) if math.isfinite(cost) else cost
