"""No false ``optimal``, from any start.

Expected values are Hock and Schittkowski's published optima, and sums by hand. An answer that is not the
published one must be a local optimum: feasible, and such that SciPy's SLSQP, kept near it, finds no better.
"""

import math
import shutil
import sysconfig

import casadi
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from polydesal.solver import CompiledModel, Status, use_solver
from polydesal.solver.program import Program
from tests.solver.hock_schittkowski import PROBLEMS

POUNCE = shutil.which("pounce", path=sysconfig.get_path("scripts"))
FACTORS = [10.0**power for power in range(-4, 5)]
each_solver = pytest.mark.parametrize("solver", ["polydesal", POUNCE], ids=["embedded", "executable"])


def is_optimum(problem, x):
    def part(name):
        return lambda y: np.array(problem.terms(name, y, np), dtype=float)

    def violation(y):
        return max([0, *np.abs(part("equalities")(y)), *-part("inequalities")(y)])

    cost, x = part("objective")(x)[0], np.array(x)
    if violation(x) > 1e-5:
        return False
    if cost == pytest.approx(problem.optimum, rel=1e-5, abs=1e-5):
        return True
    reach = 0.02 * np.maximum(np.abs(x), 1)
    limits = np.array(problem.limits(), dtype=float)
    low, high = np.fmax(x - reach, limits[:, 0]), np.fmin(x + reach, limits[:, 1])
    kinds = {"eq": "equalities", "ineq": "inequalities"}
    rows = [{"type": kind, "fun": part(name)} for kind, name in kinds.items() if getattr(problem, name)]
    for start in np.random.default_rng(0).uniform(low, high, (4, len(x))):
        near = minimize(
            lambda y: part("objective")(y)[0], start, bounds=np.c_[low, high], constraints=rows, tol=1e-12
        )
        if violation(near.x) < 1e-8 and near.fun < cost - 1e-5 * max(abs(cost), 1):
            return False
    return True


def unscaled_ipopt(problem, factor):
    """The answer of Ipopt with its own defaults, called without polydesal; None unless it claims one."""
    symbols = casadi.SX.sym("x", len(problem.start))
    x = casadi.vertsplit(symbols)
    zero, positive = (problem.terms(part, x, casadi) for part in ("equalities", "inequalities"))
    nlp = {"x": symbols, "f": problem.terms("objective", x, casadi)[0], "g": casadi.vertcat(*zero, *positive)}
    quiet = {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver, limits = casadi.nlpsol("plain", "ipopt", nlp, quiet), np.array(problem.limits(), dtype=float)
    found = solver(
        x0=factor * np.array(problem.start),
        lbx=np.nan_to_num(limits[:, 0], nan=-np.inf),
        ubx=np.nan_to_num(limits[:, 1], nan=np.inf),
        lbg=0,
        ubg=[0] * len(zero) + [np.inf] * len(positive),
    )
    return found["x"].nonzeros() if solver.stats()["success"] else None


@pytest.mark.parametrize("number", PROBLEMS)
def test_no_false_optimum_and_no_more_failures_than_unscaled_ipopt(number):
    problem, failed, failed_unscaled = PROBLEMS[number], [], []
    for factor in FACTORS:
        m = problem.model(factor)
        if pyo.check_optimal_termination(pyo.SolverFactory("polydesal").solve(m)):
            x = [v.value for v in m.x.values()]
            assert is_optimum(problem, x), (factor, x, m.cost())
        else:
            failed.append(factor)
            plain = unscaled_ipopt(problem, factor)
            failed_unscaled += [factor] * (plain is None or not is_optimum(problem, plain))
        if factor == 1:
            assert m.cost() == pytest.approx(problem.optimum, rel=1e-6, abs=1e-6)
    assert failed == failed_unscaled


def small(start, objective=None, *rules):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(start)), initialize=dict(enumerate(start)))
    m.rows = pyo.ConstraintList()
    for rule in rules:
        m.rows.add(rule(*m.x.values()))
    if objective:
        m.cost = pyo.Objective(expr=objective(*m.x.values()))
    return m


def bowl(x, y):
    return (x - 1) ** 2 + (y - 2) ** 2


def rosenbrock(x, y):
    return 100 * (y - x**2) ** 2 + (1 - x) ** 2


@each_solver
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (([20], None, lambda x: pyo.exp(x) == 2), [math.log(2)]),
        (([1], None, lambda x: 1e24 * x**2 == 9), [3e-12]),
        (([1e5, 1e5], bowl, lambda x, y: x + y >= 4), [1.5, 2.5]),
        (([-120, 100], rosenbrock), [1, 1]),
        (([-120, 14400], rosenbrock), [1, 1]),
        (([1, 1e-12], bowl), [1, 2]),
        (([5, 5], lambda x, y: 1e-12 * bowl(x, y)), [1, 2]),
        (([5, 5], lambda x, y: 1e9 * x + (y - 2) ** 4 + y**2 - 4 * y, lambda x, y: x >= 0), [0, 2]),
    ],
)
def test_an_answer_is_right_at_its_own_scale(model, expected, solver):
    m = small(*model)
    with use_solver(solver):
        CompiledModel(m).solve().require()
    found = [x.value for x in m.x.values()]
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-6 * max(expected))


def test_many_rescalings_and_a_huge_objective():
    far, huge = small([300], None, lambda x: pyo.exp(x) == 2), small([5, 5], lambda x, y: 1e12 * bowl(x, y))
    for m in (far, huge):
        CompiledModel(m).solve().require()
    assert [far.x[0].value, huge.x[0].value, huge.x[1].value] == pytest.approx([math.log(2), 1, 2])


@pytest.mark.parametrize(
    ("start", "solver"), [(1e-6, "polydesal"), (1e6, "polydesal"), (1e12, "polydesal"), (1e6, POUNCE)]
)
def test_no_root_is_found_where_there_is_none(start, solver):
    m = small([start], None, lambda x: x**2 == -2)
    with use_solver(solver):
        solution = CompiledModel(m).solve()
    assert not solution.converged
    assert solution.status is Status.INFEASIBLE or solver != "polydesal"
    assert m.x[0].value == start


def test_a_start_on_a_summit_is_not_an_optimum():
    m = small([0], lambda x: (x**2 - 1) ** 2)
    assert CompiledModel(m).solve().require().objective == pytest.approx(0, abs=1e-9)
    assert not CompiledModel(small([0], lambda x: -(x**2))).solve().converged


@settings(max_examples=20)
@given(st.lists(st.floats(-6, 6), min_size=2, max_size=4))
def test_a_warm_solve_follows_a_parameter_over_any_range(exponents):
    """x^2 = p^2; and the point of x + y >= 4 p that is nearest to (p, 2 p) is (1.5 p, 2.5 p)."""
    root, nearest = small([1]), small([1, 1])
    for m in (root, nearest):
        m.p = pyo.Var(initialize=1.0)
        m.p.fix()
    root.rows.add(root.x[0] ** 2 == root.p**2)
    nearest.rows.add(nearest.x[0] + nearest.x[1] >= 4 * nearest.p)
    nearest.cost = pyo.Objective(expr=bowl(*(x / nearest.p for x in nearest.x.values())))
    compiled = [CompiledModel(m, [m.p]) for m in (root, nearest)]
    for p in (10.0**exponent for exponent in exponents):
        for m, each in zip((root, nearest), compiled, strict=True):
            m.p.fix(p)
            each.solve(warm=True).require()
        assert abs(root.x[0].value) == pytest.approx(p, rel=1e-5, abs=1e-7)
        assert [x.value / p for x in nearest.x.values()] == pytest.approx([1.5, 2.5], rel=1e-4)


def test_a_time_step_or_a_plan_that_was_scaled_elsewhere_is_judged_too():
    """These come scaled at a plant's design point. Here that is exp(x) = p, scaled at x = 40."""
    x, p = casadi.SX.sym("x"), casadi.SX.sym("p")
    step = Program({"x": x, "p": p, "f": 0, "g": (casadi.exp(x) - p) / math.exp(40)}, {"tol": 1e-12})
    answer = step.run(x0=40, p=2, lbg=0, ubg=0)
    assert answer.converged
    assert answer.x == pytest.approx([math.log(2)])
    assert not step.run(x0=40, p=-2, lbg=0, ubg=0).converged
