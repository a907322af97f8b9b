"""Shrink a translated square system to the few unknowns that a solver has to iterate on.

Most equations of a flowsheet only pass a value along an arc, or define one variable outright. They are
substituted into the others, and equations that nothing wanted depends on are left out.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi
import numpy as np
from pyomo.environ import Var
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from polydesal.solver.tearing import Pivots, tear
from polydesal.solver.translation import Translation

_SIZES_IN_RANGE = 25
_FALSE_ROOT = -0.01


@dataclass(frozen=True)
class Hints:
    """What the author of a model knows about which substitutions are safe."""

    first: Sequence[int] = ()
    """Columns that stay unknowns."""
    positive: Sequence[int] = ()
    """They stay unknowns too, and are clearly negative only at a false root of the equations."""
    gains: Sequence[int] = ()
    """Columns of accumulation. Their balances are solved for nothing else: a flow that is taken from a
    balance is far off as long as the accumulation is only a guess."""
    quotients: Sequence[tuple[int, int]] = ()
    """Each (row, column) is solved by dividing, although the slope is not a constant."""


class Reduction:
    """The equations that determine the ``wanted`` columns from the ``given`` ones.

    ``released`` columns count as free although their variables are fixed; any other fixed variable keeps
    the number it has in ``values``. ``ignored`` rows are left out.

    ``residuals`` and ``results`` are expressions of the symbols ``unknowns`` and ``known``. The unknowns
    and the residuals are scaled at ``values``; ``results`` holds every column in ``solved``, unscaled.
    """

    def __init__(
        self,
        problem: Translation,
        values: np.ndarray,
        given: Sequence[int],
        wanted: Iterable[int],
        hints: Hints,
        *,
        released: Iterable[int] = (),
        ignored: Iterable[int] = (),
    ) -> None:
        self.problem, self.given = problem, np.array(given, dtype=int)
        free = np.array([not variable.fixed for variable in problem.variables])
        free[list(released)], free[self.given] = True, False
        rows, self.solved = _needed(problem, free, wanted, ignored)

        self.known = casadi.SX.sym("known", len(self.given))
        self._symbols = symbols = casadi.SX.sym("solved", len(self.solved))
        self._point = casadi.SX(values)
        self._point[self.given.tolist()], self._point[self.solved.tolist()] = self.known, symbols
        equations = casadi.substitute(problem.g[rows.tolist()], problem.x, self._point)
        equations -= casadi.DM(problem.read_row_bounds()[0][rows])

        pivots, first, last = self._pivots(equations, rows, hints)
        torn, definitions = tear(pivots, first, last)
        self.columns = self.solved[torn]
        self.sizes = np.array([_size(problem.variables[column], values[column]) for column in self.columns])
        self.floors = np.where(np.isin(self.columns, hints.positive), _FALSE_ROOT, -np.inf)
        """Of the scaled unknowns."""
        self.unknowns = casadi.SX.sym("unknown", len(torn))
        left = sorted(set(range(len(rows))) - {row for row, _ in definitions})
        solutions = [casadi.substitute(equations[r], symbols[c], 0) / -pivots[r][c] for r, c in definitions]
        _, replaced = casadi.substitute_inplace(
            [symbols[[*torn, *(column for _, column in definitions)]]],
            [casadi.vertcat(self.unknowns * self.sizes, *solutions)],
            [equations[left], symbols],
            False,
        )
        residuals, self.results = casadi.cse(list(replaced))
        self.residuals = residuals * self._row_factors(residuals, values)

    def express(self, expressions: casadi.SX) -> casadi.SX:
        """Expressions of the translated variables, in terms of ``unknowns`` and ``known``."""
        at_point = casadi.substitute(expressions, self.problem.x, self._point)
        return casadi.substitute(at_point, self._symbols, self.results)

    def start(self, values: np.ndarray) -> np.ndarray:
        """The scaled unknowns at a point."""
        return values[self.columns] / self.sizes

    def _pivots(
        self, equations: casadi.SX, rows: np.ndarray, hints: Hints
    ) -> tuple[Pivots, list[int], list[int]]:
        """The arguments of ``tear``."""
        problem, quotients, gains = self.problem, set(hints.quotients), set(hints.gains)
        is_balance = casadi.which_depends(problem.g, problem.x[list(gains), 0], 1, True) if gains else None
        jacobian = casadi.jacobian(equations, self._symbols)
        pivots: Pivots = [{} for _ in rows]
        for i, j, slope in zip(*jacobian.sparsity().get_triplet(), jacobian.nonzeros(), strict=True):
            row, column = rows[i], self.solved[j]
            allowed = not (is_balance and is_balance[row]) or column in gains
            usable = (allowed and slope.is_constant() and not slope.is_zero()) or (row, column) in quotients
            pivots[i][j] = slope if usable else None
        first, last = (
            np.isin(self.solved, columns)
            for columns in ([*hints.first, *hints.positive], [c for _, c in quotients])
        )
        return pivots, np.flatnonzero(first).tolist(), np.flatnonzero(last).tolist()

    def _row_factors(self, residuals: casadi.SX, values: np.ndarray) -> np.ndarray:
        slopes = casadi.jacobian(residuals, self.unknowns)
        function = casadi.Function("slopes", [self.unknowns, self.known], [slopes])
        largest = np.abs(function(self.start(values), values[self.given]).full()).max(axis=1)
        return 1 / np.where(largest > 0, largest, 1.0)


def columns_of(problem: Translation, expressions: casadi.SX) -> np.ndarray:
    """The columns that expressions depend on."""
    return np.flatnonzero(casadi.which_depends(expressions, problem.x, 1, False))


def _size(variable: Var, number: float) -> float:
    """Its magnitude, unless its bounds show that it moves much less than that, as a temperature does."""
    lower, upper = variable.bounds
    room = np.inf if lower is None or upper is None else (upper - lower) / _SIZES_IN_RANGE
    return float(min(abs(number) or 1.0, room))


def _needed(
    problem: Translation, free: np.ndarray, wanted: Iterable[int], ignored: Iterable[int]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and free columns upstream of the wanted ones."""
    kept = np.setdiff1d(np.arange(len(problem.constraints)), list(ignored))
    at_row, at_column = map(np.array, casadi.jacobian_sparsity(problem.g, problem.x).get_triplet())
    entries = free[at_column], (at_row, at_column)
    incidence = sparse.csr_matrix(entries, shape=(len(problem.constraints), len(free)))[kept]
    incidence.eliminate_zeros()
    row_of = maximum_bipartite_matching(incidence, perm_type="row")
    surplus = np.setdiff1d(np.flatnonzero(np.diff(incidence.indptr)), row_of)
    if surplus.size:
        raise ValueError(f"too much is given: {problem.constraints[kept[surplus[0]]].name} is one too many")

    found, waiting = set(), [int(column) for column in wanted if free[column]]
    while waiting:
        column = waiting.pop()
        if column not in found:
            found.add(column)
            row = row_of[column]
            if row < 0:
                raise ValueError(f"too little is given: {problem.variables[column].name} is undetermined")
            waiting += incidence.indices[incidence.indptr[row] : incidence.indptr[row + 1]].tolist()
    columns = np.array(sorted(found))
    return kept[row_of[columns]], columns
