"""A step, compiled: the map from its profiles, settings and first holdups to all that follows from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from polydesal.errors import ConvergenceError, SpecificationError
from polydesal.flowsheets.core.assembly import TIME
from polydesal.flowsheets.core.checks import check_closure, check_limits
from polydesal.flowsheets.core.day.step import Step
from polydesal.flowsheets.core.start import name_misspecification
from polydesal.limits import Limit, display_factor
from polydesal.properties.base import Term
from polydesal.solver.link import Link
from polydesal.solver.steps import StepSystem
from polydesal.unit_models.store import StoreData
from polydesal.unit_models.topology import Topology

BROKEN = 5e-7
"""The relative breach from which a limit is not kept. It is below that which a result is refused for."""


class Side(NamedTuple):
    """One side of a limit that binds an optimiser. Its room is measured in ``size``."""

    limit: Limit
    side: Literal["lower", "upper"]
    number: int
    size: float


class StepEquations:
    """A point is one solved step. Its given values are, in order, ``profiles``, ``settings``,
    ``shortfalls``, ``sizes`` and ``holdups``; each of those is a slice of them."""

    def __init__(self, step: Step, topology: Topology) -> None:
        self.step, self.topology = step, topology
        self.stores = [unit for unit in topology.units if isinstance(unit, StoreData)]
        first = [v for store in self.stores for v in store.held(store.clock.first())]
        for variable in first:
            variable.fix()
        tables = step.profiles, step.settings, step.shortfalls, step.sizes
        groups = [*([entry[0] for entry in table.values()] for table in tables), first]
        edges = np.cumsum([0, *map(len, groups)]).tolist()
        self.profiles, self.settings, self.shortfalls, self.sizes, self.holdups = map(slice, edges, edges[1:])
        self.lower, self.upper = (np.array([s[i] for s in step.settings.values()], float) for i in (1, 2))
        """The ends of the settings."""
        self.spans = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        self.limits = [*step.limits, *topology.limits(TIME)]
        self._terms: list[Term] = []
        with PauseGC():
            self._list_outputs()
            self.system = StepSystem(step.model, [v for group in groups for v in group], self._terms)
        self._require_square()
        self._links: dict[tuple[str, ...], Link] = {}

    # Points

    def given(self, point: np.ndarray) -> np.ndarray:
        return point[self.system.given]

    def given_at(self, index: int, point: np.ndarray, holdups: np.ndarray) -> np.ndarray:
        """The given values of a point, but with these holdups and the profiles of this step of the day."""
        given = self.given(point)
        given[self.profiles], given[self.holdups] = self.series[index % self.step.count], holdups
        return given

    @cached_property
    def series(self) -> np.ndarray:
        """The profiles, a line for each step."""
        return np.array([p.values for p in self.step.profiles.values()]).reshape(-1, self.step.count).T

    @cached_property
    def typical(self) -> np.ndarray:
        """The size of each given value."""
        sizes = np.abs(self.given(self.system.reference))
        sizes[self.settings] = self.spans
        return np.where(sizes > 0, sizes, 1.0)

    def ends(self, point: np.ndarray) -> np.ndarray:
        """The holdups that a step leaves."""
        return self.system.outputs(point)[self._ends]

    def row(self, point: np.ndarray) -> dict[str, float]:
        """A step's line of the schedule."""
        return dict(zip(self.columns, self.system.outputs(point).tolist(), strict=False))

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """The derivatives of the outputs, which begin with the ``columns``: a line for each setting."""
        return self.system.output_slopes(point, range(self.settings.start, self.settings.stop), self.spans)

    def sizes_at(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(self.step.sizes, self.given(point)[self.sizes].tolist(), strict=True))

    def bills(self, points: Sequence[np.ndarray]) -> dict[str, float]:
        """The mean of each running cost, in USD an hour."""
        means = np.mean([self.system.outputs(point)[self._bills] for point in points], axis=0)
        return dict(zip(self.step.bills, means.tolist(), strict=True))

    def filled(self, holdups: np.ndarray, share: float) -> np.ndarray:
        """The holdups of the same stores, each with this share of its usable content."""
        numbers, found = iter(holdups.tolist()), []
        for store in self.stores:
            found += store.filled([next(numbers) for _ in store.held(store.clock.first())], share)
        return np.array(found)

    def store_of(self, holdup: int) -> str:
        names = [self.topology.name(s) for s in self.stores for _ in s.held(s.clock.first())]
        return names[holdup]

    # Checks

    def closure(self, points: Sequence[np.ndarray], *, repeats: bool) -> dict[str, float]:
        """The error of each balance over all the steps. If they repeat, no store may explain any."""
        outputs = np.array([self.system.outputs(point) for point in points])
        terms = {name: outputs[:, places].ravel().tolist() for name, places in self._balances.items()}
        for name, places in {} if repeats else self._gains.items():
            terms[name].append(-outputs[:, places].sum())
        return check_closure(terms)

    def check(self, points: Iterable[np.ndarray], first: int = 0) -> list[str]:
        """Raise for the first physical limit that a step breaks, and return the other breaches."""
        found = []
        for index, point in enumerate(points, first):
            quantity, lower, upper = figures = self.figures(point)
            edges = np.array([limit.edge for limit in self.limits], dtype=bool)
            for number in np.flatnonzero(~((lower <= quantity) & (quantity <= upper)) | edges):
                limit, (now, *ends) = self.limits[number], figures[:, number].tolist()
                least, most = (None if np.isinf(end) else end for end in ends)
                name = f"{limit.name} at {self.step.clock(index)}"
                found.append(replace(limit, name=name, quantity=now, lower=least, upper=most))
        return check_limits(found)

    def figures(self, point: np.ndarray) -> np.ndarray:
        """Three lines, with each limit's quantity, its lower bound and its upper bound."""
        return np.where(self._places < 0, self._constants, self.system.outputs(point)[self._places])

    @cached_property
    def sides(self) -> list[Side]:
        """The sides of the limits that bind an optimiser."""
        figures = self.figures(self.system.reference)
        return [
            Side(limit, side, number, max(abs(figures[line, number]), 1 / display_factor(limit.unit)))
            for number, limit in enumerate(self.limits)
            for line, side in enumerate(_SIDES, 1)
            if limit.kind != "range" and getattr(limit, side) is not None
        ]

    def rooms(self, point: np.ndarray) -> np.ndarray:
        """How far within each of the ``sides`` a point lies."""
        matrix, offsets = self._rooms
        return np.asarray(matrix @ self.system.outputs(point) + offsets)

    # For an optimiser

    def link(self, columns: Iterable[str]) -> Link:
        """The rows of a step, whose results are its last holdups and then these columns."""
        key = tuple(columns)
        if key not in self._links:
            (matrix, offsets), kept = self._rooms, self.enforced
            results = [*self._ends, *(list(self.columns).index(name) for name in key)]
            margins = np.array([self.sides[k].limit.margin / self.sides[k].size for k in kept])
            self._links[key] = Link(
                self.system, results, matrix[kept], margins - offsets[kept], self.settings.start
            )
        return self._links[key]

    @cached_property
    def enforced(self) -> list[int]:
        """The sides that a link has rows for: at first, those of the plant and its stores that the settings
        can reach by their slopes. The others wait until ``enforce_more`` finds them broken.
        """
        point = self.system.reference
        reach = np.abs(self._rooms[0] @ self.slopes(point).T) @ self.spans
        rooms = self.rooms(point)
        stores = tuple(f"{self.topology.name(store)} " for store in self.stores)
        shares = [
            1.0 if s.number < len(self.step.limits) or s.limit.name.startswith(stores) else _CLOSE
            for s in self.sides
        ]
        guards = np.array([side.limit.margin < 0 for side in self.sides], dtype=bool)
        near = (rooms < shares * reach) & (reach > _UNMOVED) & ~guards
        return list(np.flatnonzero(near | (rooms < -BROKEN)).tolist())

    def enforce_more(self, points: Iterable[np.ndarray]) -> bool:
        """Give later links a row for each limit that a point breaks; say whether that adds any."""
        rooms = np.min([self.rooms(point) for point in points], axis=0)
        broken = set(np.flatnonzero(rooms < -BROKEN).tolist()) - set(self.enforced)
        if broken:
            self.enforced, self._links = sorted({*self.enforced, *broken}), {}
        return bool(broken)

    # Construction

    def _add(self, terms: Iterable[Term]) -> list[int]:
        """List some outputs, and return their places."""
        start = len(self._terms)
        self._terms += terms
        return list(range(start, len(self._terms)))

    def _list_outputs(self) -> None:
        step = self.step
        self.columns = step.columns | {"running_cost_usd_h": sum(step.bills.values())}
        self._add(self.columns.values())
        self._bills = self._add(step.bills.values())
        self._ends = self._add(v for store in self.stores for v in store.held(store.clock.last()))
        self._balances = {name: self._add(terms) for name, terms in self.topology.balances(TIME).items()}
        self._gains: dict[str, list[int]] = {}
        for name, gain in (entry for store in self.stores for entry in store.accumulation(TIME).items()):
            self._gains.setdefault(name, []).extend(self._add([gain]))
        self._places = np.full((3, len(self.limits)), -1)
        self._constants = np.tile([[0.0], [-np.inf], [np.inf]], len(self.limits))
        known: dict[int, int] = {}
        for number, limit in enumerate(self.limits):
            for line, term in enumerate((limit.quantity, limit.lower, limit.upper)):
                if isinstance(term, int | float):
                    self._constants[line, number] = term
                elif term is not None:
                    known[id(term)] = known[id(term)] if id(term) in known else self._add([term])[0]
                    self._places[line, number] = known[id(term)]

    @cached_property
    def _rooms(self) -> tuple[sparse.csr_matrix, np.ndarray]:
        """The rooms of the ``sides``, as a matrix on the outputs and a constant."""
        matrix = sparse.lil_matrix((len(self.sides), self.system.problem.y.numel()))
        offsets = np.zeros(len(self.sides))
        for row, side in enumerate(self.sides):
            for line, factor in _weights(side):
                if (place := self._places[line, side.number]) < 0:
                    offsets[row] += factor * self._constants[line, side.number]
                else:
                    matrix[row, place] += factor
        return matrix.tocsr(), offsets

    def _require_square(self) -> None:
        compiled = self.system.compiled
        for row in (row for row in compiled.problem.constraints if not row.equality):
            raise SpecificationError(f"{row.name} is an inequality: a plant over a day states it as a Limit")
        if compiled.degrees_of_freedom():
            names: Mapping[int, str] = {id(s.variable): name for name, s in self.step.settings.items()}
            raise SpecificationError(f"a step of the day has {name_misspecification(compiled, names)}")

    def start(self) -> None:
        """Solve the step as it was built, at the design point."""
        if not self.system.start():
            raise ConvergenceError("the plant as built did not converge at its design point")


_SIDES: tuple[Literal["lower", "upper"], ...] = ("lower", "upper")
_CLOSE = 0.02
"""The share of that reach within which any other unit's limit has a row from the first."""
_UNMOVED = 1e-6
"""A room that the settings change by less than this is taken not to depend on them."""


def _weights(side: Side) -> Iterator[tuple[int, float]]:
    sign = (1 if side.side == "lower" else -1) / side.size
    yield from ((0, sign), (1 if side.side == "lower" else 2, -sign))
