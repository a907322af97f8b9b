"""Optimal control over many copies of one compiled element, solved all at once.

The derivatives are compiled for one element and assembled for the rest, so a longer horizon costs no
more to build. Which moves are free is a matter of bounds, so the control horizon can change at will.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from polydesal.solver.dae import Element
from polydesal.solver.program import Answer, Program

COST_PERIOD_S = 60.0
"""Goals are integrated over time in units of this."""
BREACH_PRICE = 10.0
"""Cost of passing a soft limit by the goal's scale, for one period."""

_OPTIONS = {"tol": 1e-6, "constr_viol_tol": 1e-8, "acceptable_iter": 0}
_COLD = {"mu_init": 1e-2, "bound_push": 1e-4, "bound_frac": 1e-4}
_WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-5,
    **{f"warm_start_{name}_push": 1e-6 for name in ("bound", "slack_bound", "mult_bound")},
}


@dataclass(frozen=True)
class Goal:
    """Costs ``weight ((signal - target) / scale)^2 + price signal``. Limits hold at each element's end."""

    signal: str
    scale: float
    weight: float = 0.0
    price: float = 0.0
    lower: float = -np.inf
    upper: float = np.inf
    hard: bool = False
    """Only for a signal that depends on the inputs alone; other limits may be passed, at a price."""

    @property
    def limited(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).any())


@dataclass(frozen=True)
class Move:
    """An input to set, constant over each element. A change costs ``weight (step / scale)^2``."""

    name: str
    scale: float
    weight: float


@dataclass(frozen=True, eq=False)
class Outlook:
    """What one solve is given. The first axis of the last five arrays runs over the elements."""

    point: np.ndarray
    """The present inventories, biases and inputs, at the end of the element."""
    targets: np.ndarray
    offsets: np.ndarray
    """Added to each goal's signal."""
    lengths: np.ndarray
    inputs: np.ndarray
    """At each collocation point; those of the moves are ignored."""
    lowest: np.ndarray
    highest: np.ndarray
    reach: np.ndarray
    """The largest change of each move. Zero holds it."""


@dataclass(frozen=True, eq=False)
class Plan:
    """``moves`` is elements by moves. Check ``answer.converged`` before using them."""

    moves: np.ndarray
    answer: Answer


class Stage:
    """One element as a piece of a horizon: its cost and rows, with their derivatives.

    Its variables are the inventories and moves that it takes over, then its own: the changes of the moves,
    the element's unknowns, the breaches of soft limits, and the inventories and moves that it hands on.
    """

    def __init__(self, element: Element, moves: Sequence[Move], goals: Sequence[Goal]) -> None:
        self.element, self.moves, self.goals = element, moves, goals
        self._signals = [element.signal_names.index(goal.signal) for goal in goals]
        self._reduction = element.whole(self._signals)
        self.moved = [element.input_names.index(move.name) for move in moves]
        self.scales = np.array([move.scale for move in moves])
        self._sizes = np.where(
            element.reference[element.final] == 0, 1.0, np.abs(element.reference[element.final])
        )
        self.soft = sum(goal.limited and not goal.hard for goal in goals)
        self.carried = len(self._sizes) + len(moves)
        self.own = len(moves) + self._reduction.unknowns.numel() + self.soft + self.carried
        self.hard = np.array(
            [g.hard for g in goals for bound in (g.lower, g.upper) if np.isfinite(bound)], bool
        )
        """Of each limit's row. They follow the equations, and must not be negative."""
        self.functions = self._compile()
        self.rows = self.functions["rows"].numel_out(0)

    def handed_on(self, point: np.ndarray) -> np.ndarray:
        element = self.element
        return np.concatenate(
            [point[element.final] / self._sizes, point[element.inputs[-1, self.moved]] / self.scales]
        )

    def start(self, previous: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The stage's own variables at a solution of the element, which follows the one before."""
        changes = (self.handed_on(point) - self.handed_on(previous))[-len(self.moves) :]
        signals = zip(self.goals, self.element.signals(point)[-1, self._signals], strict=True)
        breaches = [
            max(g.lower - y, y - g.upper, 0.0) / g.scale for g, y in signals if g.limited and not g.hard
        ]
        return np.concatenate([changes, self._reduction.start(point), breaches, self.handed_on(point)])

    def _compile(self) -> dict[str, casadi.Function]:
        element, reduction, symbol = self.element, self._reduction, casadi.SX.sym
        before, after = (symbol(name, len(self._sizes)) for name in ("before", "after"))
        last, change, move = (symbol(name, len(self.moves)) for name in ("last", "change", "move"))
        length, breaches = symbol("length"), symbol("breach", self.soft)
        targets, offsets = symbol("target", len(self.goals)), symbol("offset", len(self.goals))
        biases, given = symbol("bias", len(element.biases)), symbol("input", *element.inputs.T.shape)
        inputs = casadi.SX(given)
        inputs[self.moved, :] = casadi.repmat(move * self.scales, 1, inputs.size2())

        outputs = casadi.reshape(element.problem.y, len(element.signal_names), -1)[self._signals, :]
        final = element.problem.x[element.final.tolist()]
        residuals, signals, final = casadi.substitute(
            [reduction.residuals, reduction.express(outputs), reduction.express(final)],
            [reduction.known],
            [casadi.vertcat(before * self._sizes, casadi.vec(inputs), biases, length)],
        )
        signals += casadi.repmat(offsets, 1, signals.size2())
        cost = length / COST_PERIOD_S * self._running_cost(signals, targets, breaches)
        cost += casadi.dot(casadi.DM([m.weight for m in self.moves]), change**2)
        links = [after - final / self._sizes, move - last - change]
        cost, rows = casadi.cse(
            [cost, casadi.vertcat(residuals, *links, *self._limits(signals[:, -1], breaches))]
        )
        x = casadi.vertcat(before, last, change, reduction.unknowns, breaches, after, move)
        return _derivatives(
            x, casadi.vertcat(length, casadi.vec(given), biases, targets, offsets), cost, rows
        )

    def _running_cost(self, signals: casadi.SX, targets: casadi.SX, breaches: casadi.SX) -> casadi.SX:
        cost = BREACH_PRICE * casadi.sum1(breaches + breaches**2)
        for i, goal in enumerate(self.goals):
            rate = goal.weight * ((signals[i, :] - targets[i]) / goal.scale) ** 2 + goal.price * signals[i, :]
            cost += rate @ self.element.weights
        return cost

    def _limits(self, signals: casadi.SX, breaches: casadi.SX) -> list[casadi.SX]:
        rows, spare = [], iter(casadi.vertsplit(breaches))
        for i, goal in enumerate(self.goals):
            breach = next(spare) if goal.limited and not goal.hard else 0
            for bound, sign in ((goal.lower, 1), (goal.upper, -1)):
                if np.isfinite(bound):
                    rows.append(sign * (signals[i] - bound) / goal.scale + breach)
        return rows


class Horizon:
    """A chain of ``count`` stages. ``options`` are Ipopt's."""

    def __init__(self, stage: Stage, count: int, options: Mapping[str, Any] | None = None) -> None:
        self.stage, self.count, self._options = stage, count, {**_OPTIONS, **(options or {})}

    def solve(self, outlook: Outlook, start: Plan | Sequence[np.ndarray]) -> Plan:
        """Optimise from an earlier plan with its multipliers, or from one solution of the element for each
        stage."""
        stage = self.stage
        shared = np.concatenate([outlook.point[stage.element.biases], outlook.targets, outlook.offsets])
        given = np.column_stack(
            [outlook.lengths, outlook.inputs.reshape(self.count, -1), [shared] * self.count]
        )
        arguments = {"p": given.ravel(), **self._bounds(outlook)}
        if isinstance(start, Plan):
            known = start.answer
            answer = self._warm.run(x0=known.x, lam_x0=known.lam_x, lam_g0=known.lam_g, **arguments)
        else:
            own = map(stage.start, [outlook.point, *start], start)
            guess = np.concatenate([stage.handed_on(outlook.point), *own])
            answer = self._cold.run(x0=guess, **arguments)
        moves = answer.x[stage.carried :].reshape(self.count, -1)[:, -len(stage.moves) :]
        return Plan(moves * stage.scales, answer)

    def shifted(self, plan: Plan) -> Plan:
        """The plan one element later, with its last element repeated."""
        own, rows, answer = self.stage.own, self.stage.rows, plan.answer

        def later(series: np.ndarray, width: int) -> np.ndarray:
            return np.concatenate([series[width:], series[-width:]])

        answer = replace(
            answer, x=later(answer.x, own), lam_x=later(answer.lam_x, own), lam_g=later(answer.lam_g, rows)
        )
        return Plan(np.vstack([plan.moves[1:], plan.moves[-1:]]), answer)

    def _bounds(self, outlook: Outlook) -> dict[str, np.ndarray]:
        """A held move has no limits of its own: they would repeat those before it."""
        stage, moves, free = self.stage, len(self.stage.moves), outlook.reach > 0
        lower, upper = np.full((self.count, stage.own), -np.inf), np.full((self.count, stage.own), np.inf)
        lower[:, :moves], upper[:, :moves] = -outlook.reach / stage.scales, outlook.reach / stage.scales
        lower[:, stage.own - stage.carried - stage.soft : -stage.carried] = 0.0
        lower[:, -moves:] = np.where(free, outlook.lowest / stage.scales, -np.inf)
        upper[:, -moves:] = np.where(free, outlook.highest / stage.scales, np.inf)
        row_lower, row_upper = np.zeros((self.count, stage.rows)), np.zeros((self.count, stage.rows))
        limits = slice(stage.rows - len(stage.hard), None)
        row_lower[:, limits] = np.where(stage.hard & ~free.any(axis=1, keepdims=True), -np.inf, 0.0)
        row_upper[:, limits] = np.inf
        present = stage.handed_on(outlook.point)
        return {
            "lbx": np.concatenate([present, lower.ravel()]),
            "ubx": np.concatenate([present, upper.ravel()]),
            "lbg": row_lower.ravel(),
            "ubg": row_upper.ravel(),
        }

    @cached_property
    def _cold(self) -> Program:
        return Program(self._problem[0], _COLD | self._options, **self._problem[1])

    @cached_property
    def _warm(self) -> Program:
        return Program(self._problem[0], _WARM | self._options, **self._problem[1])

    @cached_property
    def _problem(self) -> tuple[dict[str, Any], dict[str, casadi.Function]]:
        stage, count = self.stage, self.count
        size, rows, width = stage.carried + count * stage.own, count * stage.rows, stage.carried + stage.own
        x, p = casadi.MX.sym("x", size), casadi.MX.sym("p", count * stage.functions["cost"].numel_in(1))
        cost_weight, row_weights = casadi.MX.sym("lam_f"), casadi.MX.sym("lam_g", rows)
        places = (np.arange(width) + stage.own * np.arange(count)[:, None]).ravel().tolist()
        local = casadi.reshape(x[places], width, count), casadi.reshape(p, -1, count)

        def chained(name: str, shape: tuple[int, int], strides: tuple[int, int], *more: Any) -> casadi.MX:
            function = stage.functions[name]
            return _assembled(
                function.map(count)(*local, *more), function.sparsity_out(0), shape, strides, count
            )

        cost = casadi.densify(chained("cost", (1, 1), (0, 0)))
        g = casadi.densify(chained("rows", (rows, 1), (stage.rows, 0)))
        gradient = casadi.densify(chained("gradient", (size, 1), (stage.own, 0)))
        jacobian = chained("jacobian", (rows, size), (stage.rows, stage.own))
        weights = cost_weight, casadi.reshape(row_weights, -1, count)
        hessian = chained("hessian", (size, size), (stage.own, stage.own), *weights)
        return {"x": x, "p": p, "f": cost, "g": g}, {
            "grad_f": casadi.Function("grad_f", [x, p], [cost, gradient]),
            "jac_g": casadi.Function("jac_g", [x, p], [g, jacobian]),
            "hess_lag": casadi.Function("hess_lag", [x, p, cost_weight, row_weights], [hessian]),
        }


def _derivatives(x: casadi.SX, p: casadi.SX, cost: casadi.SX, rows: casadi.SX) -> dict[str, casadi.Function]:
    weights = [casadi.SX.sym("lam_f"), casadi.SX.sym("lam_g", rows.numel())]
    hessian = casadi.triu(casadi.hessian(weights[0] * cost + casadi.dot(weights[1], rows), x)[0])
    plain = {
        "cost": cost,
        "rows": rows,
        "gradient": casadi.gradient(cost, x),
        "jacobian": casadi.jacobian(rows, x),
    }
    functions = {name: casadi.Function(f"stage_{name}", [x, p], [result]) for name, result in plain.items()}
    return functions | {"hessian": casadi.Function("stage_hessian", [x, p, *weights], [hessian])}


def _assembled(
    blocks: casadi.MX, pattern: casadi.Sparsity, shape: tuple[int, int], strides: tuple[int, int], count: int
) -> casadi.MX:
    """The sum of blocks that stand side by side, each moved down and right of the last by the strides."""
    steps = np.arange(count)[:, None]
    rows, columns = (
        np.array(at, dtype=int) + stride * steps
        for at, stride in zip(pattern.get_triplet(), strides, strict=True)
    )
    places, slots = np.unique((columns * shape[0] + rows).ravel(), return_inverse=True)
    adding = sparse.csc_matrix(
        (np.ones(slots.size), (slots, np.arange(slots.size))), shape=(places.size, slots.size)
    )
    whole = casadi.Sparsity.triplet(*shape, (places % shape[0]).tolist(), (places // shape[0]).tolist())
    return casadi.sparsity_cast(
        casadi.DM(adding) @ casadi.sparsity_cast(blocks, casadi.Sparsity.dense(slots.size)), whole
    )
