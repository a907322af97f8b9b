"""The two ways to carry out an analysis: in numbers, or as equations that an optimiser can use.

Either way, each choice of the analysis (what is fuel, what is product) follows the model's present values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables
from pyomo.environ import ConstraintList, VarList, value
from scipy import sparse
from scipy.sparse.linalg import spsolve

from polydesal.properties.base import Term


class Transfer(NamedTuple):
    """``target`` receives ``share`` times what ``source`` holds."""

    source: str
    target: str
    share: Term


def smaller(one: Term, other: Term) -> Term:
    """The one that is less at present."""
    return one if value(one) <= value(other) else other


def ratio(above: Term, below: Term) -> Term:
    """Undefined unless ``below`` is positive at present."""
    return above / below if value(below) > 0 else float("nan")


def shares(weights: Mapping[Any, Term]) -> dict[Any, Term]:
    """The weights, scaled to add up to 1."""
    total = sum(weights.values())
    return {key: weight / total if len(weights) > 1 else 1.0 for key, weight in weights.items()}


class Numbers:
    """Every quantity is a float."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, float]] = {}

    def read(self, quantity: Term) -> Term:
        """A quantity of the model."""
        if id(quantity) not in self._known:
            self._known[id(quantity)] = quantity, float(value(quantity))
        return self._known[id(quantity)][1]

    def hold(self, quantity: Term, least_size: float) -> Term:
        """A result that will be used many times, and whose changes are of ``least_size`` or more."""
        return quantity

    def solve(
        self, nodes: Sequence[str], transfers: Sequence[Transfer], given: Mapping[str, Term]
    ) -> dict[str, Term]:
        """What each node holds: what it is ``given`` and what it receives."""
        place = {node: position for position, node in enumerate(nodes)}
        cells = [place[t.target] for t in transfers], [place[t.source] for t in transfers]
        matrix = sparse.csc_matrix(([value(t.share) for t in transfers], cells), shape=(len(nodes),) * 2)
        known = np.array([value(given.get(node, 0.0)) for node in nodes], dtype=float)
        held = spsolve(sparse.identity(len(nodes), format="csc") - matrix, known)
        return dict(zip(nodes, held.tolist(), strict=True))


class Equations(Numbers):
    """Quantities are Pyomo expressions. ``require`` puts on ``block`` the equations that they rest on."""

    def __init__(self, block: BlockData) -> None:
        super().__init__()
        self._block = block
        block.unknown, block.definition = VarList(), ConstraintList()
        self._definitions: dict[int, Term] = {}

    def read(self, quantity: Term) -> Term:
        return quantity

    def hold(self, quantity: Term, least_size: float) -> Term:
        if isinstance(quantity, int | float):
            return quantity
        variable, held = self._unknown(value(quantity), least_size)
        self._definitions[id(variable)] = held - quantity
        return held

    def solve(
        self, nodes: Sequence[str], transfers: Sequence[Transfer], given: Mapping[str, Term]
    ) -> dict[str, Term]:
        present = super().solve(nodes, transfers, given)
        least_size = 1e-3 * max(map(abs, present.values())) or 1.0
        unknowns = {node: self._unknown(present[node], least_size) for node in nodes}
        received: dict[str, Term] = defaultdict(float, given)
        for source, target, share in transfers:
            received[target] = received[target] + share * unknowns[source][1]
        for node, (variable, held) in unknowns.items():
            self._definitions[id(variable)] = held - received[node]
        return {node: held for node, (_, held) in unknowns.items()}

    def require(self, quantities: Iterable[Term]) -> None:
        waiting = list(quantities)
        while waiting:
            for variable in identify_variables(waiting.pop()):
                residual = self._definitions.pop(id(variable), None)
                if residual is not None:
                    self._block.definition.add(residual == 0)
                    waiting.append(residual)

    def _unknown(self, present: float, least_size: float) -> tuple[Any, Term]:
        """A variable that starts at 1, since the solver scales by start values, and what it stands for."""
        variable = self._block.unknown.add()
        variable.set_value(1.0)
        return variable, present + max(abs(present), least_size) * (variable - 1)
