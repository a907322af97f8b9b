"""Rows that are alike in every step are written, translated and differentiated once, for one step."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi
import numpy as np
from pyomo.core import ConcreteModel, Constraint, Var
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from polydesal.solver.translation import Translation


class Stencil:
    """One step of ``count``, written on stand-ins for the variables and the numbers that each step has.

    Its rows may also use any scalar variable of the model itself. ``cost`` is what a step adds to the
    model's objective.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.block = ConcreteModel()
        self.cost: Any = 0.0
        self.members: dict[int, Sequence[VarData] | np.ndarray] = {}
        """What each stand-in is in every step, by its ``id``."""
        self._stand_ins: dict[Hashable, VarData] = {}

    def stand_in(self, key: Hashable, members: Callable[[], Sequence[VarData] | np.ndarray]) -> VarData:
        """The symbol for a variable or a number of each step. The same ``key`` gives the same symbol."""
        if key not in self._stand_ins:
            symbol = self._stand_ins[key] = Var(initialize=1.0)
            self.block.add_component(f"_{len(self._stand_ins)}", symbol)
            self.members[id(symbol)] = members()
        return self._stand_ins[key]

    def add_rows(self, name: str, relation: Any) -> Constraint:
        """A constraint that stands for one row in each step. Deactivating it deactivates them all."""
        self.block.add_component(name.replace(".", "_"), rows := Constraint(expr=relation))
        return rows


@dataclass(frozen=True, eq=False)
class Piece:
    """A cost ``f`` and rows ``g`` of the symbols ``x`` and ``numbers``, once for each row of ``columns``."""

    x: casadi.SX
    numbers: casadi.SX
    f: casadi.SX
    g: casadi.SX
    columns: np.ndarray
    """For each copy, the model's column behind each of ``x``."""
    values: np.ndarray
    """For each copy, the ``numbers``."""
    first_row: int
    derived: dict[str, Any] = field(default_factory=dict)
    """Its functions, by name, each with its entries' rows and columns. Those left out are derived."""


class RepeatedTranslation(Translation):
    """A block, followed by the rows of a stencil step after step. ``x``, ``f`` and ``g`` are the block's."""

    def __init__(self, block: BlockData, parameters: Iterable[Any], stencil: Stencil) -> None:
        parameters, count = list(parameters), stencil.count
        super().__init__(block, parameters)
        step = Translation(stencil.block, [p for p in parameters if not p.is_indexed()], [stencil.cost])
        own, self.first_repeated = len(self.variables), len(self.constraints)
        self.rows_a_step = len(step.constraints)
        places = {id(variable): column for column, variable in enumerate(self.variables)}
        symbols, columns, numbers, values = [], [], [], []
        for position, variable in enumerate(step.variables):
            members = stencil.members.get(id(variable), [variable])
            if isinstance(members, np.ndarray):
                numbers.append(position)
                values.append(members)
                continue
            found = [places.setdefault(id(member), len(places)) for member in members]
            fresh = dict(zip(found, members, strict=True))
            self.variables += [fresh[column] for column in range(len(self.variables), len(places))]
            symbols.append(position)
            columns.append(np.broadcast_to(found, count))
        behind = np.array(columns, dtype=int).reshape(-1, count).T
        series = np.reshape(values, (-1, count)).T
        self.pieces = [
            Piece(self.x, casadi.SX(0, 1), self.f, self.g, np.arange(own)[None], np.zeros((1, 0)), 0),
            Piece(
                step.x[symbols, 0], step.x[numbers, 0], step.y, step.g, behind, series, self.first_repeated
            ),
        ]
        self._unused = np.concatenate([self._unused, np.zeros(len(places) - own, dtype=bool)])
        self._unused[behind] = False
        self._row_lower = np.concatenate([self._row_lower, np.tile(step._row_lower, count)])
        self._row_upper = np.concatenate([self._row_upper, np.tile(step._row_upper, count)])
        self.constraints += step.constraints * count
        self._step = step

    def rows(self, constraint: Any) -> np.ndarray:
        place = self._step.row(constraint)
        if place is None:
            return super().rows(constraint)
        return np.arange(self.first_repeated + place, len(self.constraints), self.rows_a_step)


def scaled_functions(problem: RepeatedTranslation) -> tuple[casadi.Function, dict[str, casadi.Function]]:
    """The NLP, and the functions that CasADi would derive from it for Ipopt, by their names there.

    The parameter ``p`` holds the scale factors: of the variables, of the rows, and of the objective.
    """
    n, m = len(problem.variables), len(problem.constraints)
    x, p = casadi.MX.sym("x", n), casadi.MX.sym("p", n + m + 1)
    lam_f, lam_g = casadi.MX.sym("lam_f"), casadi.MX.sym("lam_g", m)
    sizes, factors = p[:n], p[n : n + m]
    copies = [
        _Copies(piece, x * sizes, lam_f * p[-1], lam_g * factors)
        for piece in problem.pieces
        if piece.x.numel()
    ]
    f, g = sum(c.f for c in copies) * p[-1], casadi.vertcat(casadi.MX(0, 1), *(c.g for c in copies)) * factors
    gradient = casadi.densify(_summed([c.gradient() for c in copies], (n, 1))) * sizes * p[-1]
    across = casadi.diag(sizes)
    jacobian = _summed([c.jacobian() for c in copies], (m, n), casadi.diag(factors), across)
    hessian = _summed([c.hessian() for c in copies], (n, n), across, across)

    def function(name: str, results: dict[str, casadi.MX], **more: casadi.MX) -> casadi.Function:
        inputs = {"x": x, "p": p, **more}
        return casadi.Function(name, [*inputs.values()], [*results.values()], [*inputs], [*results])

    derived = [
        function("nlp_f", {"f": f}),
        function("nlp_g", {"g": g}),
        function("nlp_grad_f", {"f": f, "grad_f_x": gradient}),
        function("nlp_jac_g", {"g": g, "jac_g_x": jacobian}),
        function("nlp_hess_l", {"triu_hess_gamma_x_x": hessian}, lam_f=lam_f, lam_g=lam_g),
    ]
    return function("nlp", {"f": f, "g": g}), {each.name(): each for each in derived}


_Entries = tuple[np.ndarray, np.ndarray, casadi.MX]
"""The rows, columns and values of a matrix's entries. One with a negative row is left out."""


class _Copies:
    """A piece's values and derivatives in all its copies, at an unscaled point."""

    def __init__(self, piece: Piece, point: casadi.MX, lam_f: casadi.MX, lam_g: casadi.MX) -> None:
        self._piece, (self._count, width) = piece, piece.columns.shape
        self._height = piece.g.numel()
        gathered = casadi.reshape(point[piece.columns.ravel().tolist()], width, self._count)
        self._inputs = [(piece.x, gathered), (piece.numbers, casadi.MX(casadi.DM(piece.values.T)))]
        own = lam_g[piece.first_row : piece.first_row + self._height * self._count, 0]
        self._weights = lam_f, casadi.reshape(own, self._height, self._count)
        self.f = casadi.sum1(self._entries("f", lambda: casadi.densify(piece.f))[2])
        self.g = self._entries("g", lambda: casadi.densify(piece.g))[2]

    def gradient(self) -> _Entries:
        _, columns, slopes = self._entries("gradient", lambda: casadi.jacobian(self._piece.f, self._piece.x))
        return columns, 0 * columns, slopes

    def jacobian(self) -> _Entries:
        piece = self._piece
        rows, columns, slopes = self._entries("jacobian", lambda: casadi.jacobian(piece.g, piece.x))
        firsts = piece.first_row + self._height * np.arange(self._count)
        return (firsts[:, None] + rows).ravel(), columns, slopes

    def hessian(self) -> _Entries:
        piece, weights = self._piece, [casadi.SX.sym("lam_f"), casadi.SX.sym("lam_g", self._height)]
        own, columns, bends = self._entries(
            "hessian",
            lambda: casadi.hessian(weights[0] * piece.f + casadi.dot(weights[1], piece.g), piece.x)[0],
            *zip(weights, self._weights, strict=True),
        )
        rows = piece.columns[:, own].ravel()
        return np.where(rows <= columns, rows, -1), columns, bends

    def _entries(
        self, name: str, make: Callable[[], casadi.SX], *more: tuple[casadi.SX, casadi.MX]
    ) -> _Entries:
        """Each entry's row within the piece; and in every copy, its column in the model and its value."""
        piece, (symbols, values) = self._piece, zip(*self._inputs, *more, strict=True)
        if name not in piece.derived:
            matrix = make()
            terms = casadi.vec(matrix.nz[:])  # a part that is there once does not repay cse
            terms = casadi.densify(terms if self._count == 1 else casadi.cse(terms))
            places = [np.array(part, dtype=int) for part in matrix.sparsity().get_triplet()]
            piece.derived[name] = *places, casadi.Function("step", list(symbols), [terms])
        rows, columns, once = piece.derived[name]
        each = casadi.vec(once.map(self._count)(*values)) if rows.size else casadi.MX(0, 1)
        return rows, piece.columns[:, columns].ravel(), each


def _summed(
    parts: Sequence[_Entries], shape: tuple[int, int], left: Any = None, right: Any = None
) -> casadi.MX:
    """The sparse matrix in which entries at the same place are added up, between two diagonal ones."""
    rows, columns = (np.concatenate([part[i] for part in parts]) for i in (0, 1))
    kept = rows >= 0
    places, place = np.unique(columns[kept] * shape[0] + rows[kept], return_inverse=True)
    if not places.size:
        return casadi.MX(*shape)
    adding = casadi.Sparsity(len(places), len(rows), [0, *np.cumsum(kept).tolist()], place.tolist())
    at_column, at_row = np.divmod(places, shape[0])
    pattern = casadi.Sparsity(
        *shape, np.searchsorted(at_column, np.arange(shape[1] + 1)).tolist(), at_row.tolist()
    )
    values = casadi.mtimes(casadi.DM(adding, 1.0), casadi.vertcat(*(part[2] for part in parts)))
    matrix = casadi.sparsity_cast(values, pattern)
    return matrix if left is None else casadi.mtimes(casadi.mtimes(left, matrix), right)
