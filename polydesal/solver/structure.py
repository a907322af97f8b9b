"""Which variables a system of equations leaves open, and which fixed ones it cannot meet."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from polydesal.solver.compiled import CompiledModel


def misspecified(compiled: CompiledModel) -> tuple[int, list[Any], int, list[Any]]:
    """The Dulmage-Mendelsohn parts of a model whose fixed variables are parameters.

    These are the number of missing specifications, the free variables that could supply them, the number of
    surplus ones, and the fixed variables among which those lie.
    """
    point, variables = compiled.tangent()[0], compiled.problem.variables
    pattern = compiled.jacobian()
    pattern.data[:] = 1.0
    equations, free = pattern.tocsr()[point.equalities], np.flatnonzero(point.free)
    incidence = equations[:, free].tocsr()
    row_of, column_of = np.full(len(free), -1), maximum_bipartite_matching(incidence, perm_type="column")
    row_of[column_of[column_of >= 0]] = np.flatnonzero(column_of >= 0)
    loose = _reached(incidence.T.tocsr(), row_of, column_of)
    tight = np.unique(equations[_reached(incidence, column_of, row_of)].indices)
    return (
        int((row_of < 0).sum()),
        [variables[column] for column in free[loose]],
        int((column_of < 0).sum()),
        [variables[column] for column in tight if variables[column].fixed],
    )


def _reached(neighbours: sparse.csr_matrix, partner: np.ndarray, back: np.ndarray) -> list[int]:
    """The nodes of one side that alternating paths lead to from those without a partner."""
    found = set(waiting := np.flatnonzero(partner < 0).tolist())
    while waiting:
        node = waiting.pop()
        onward = back[neighbours.indices[neighbours.indptr[node] : neighbours.indptr[node + 1]]]
        waiting += (new := set(onward[onward >= 0].tolist()) - found)
        found |= new
    return sorted(found)
