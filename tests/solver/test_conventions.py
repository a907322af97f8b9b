"""Inside someone else's program. Pyomo's own ``ipopt`` interface, driving POUNCE, is the reference."""

import os
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from polydesal.optimization.supply import windows
from polydesal.optimization.supply.ipopt_options import IPOPT
from polydesal.solver import CompiledModel, use_solver
from tests.solver.test_solver import POUNCE, box, chain, hs71, root

# Those that polydesal sets, as the option list of Ipopt 3.11.9, which is older still, has them.
OLD_IPOPT_OPTIONS = """acceptable_constr_viol_tol acceptable_tol bound_frac bound_push
bound_relax_factor constr_viol_tol honor_original_bounds max_cpu_time max_iter min_refinement_steps mu_init
mu_strategy nlp_scaling_method slack_bound_push tol"""


def with_suffixes(m):
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(
            name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT if name == "dual" else pyo.Suffix.IMPORT)
        )
    return m


def outcome(m):
    variables = list(m.component_data_objects(pyo.Var))
    duals = [m.dual[row] for row in m.component_data_objects(pyo.Constraint)]
    bounds = [m.ipopt_zL_out.get(v, 0) + m.ipopt_zU_out.get(v, 0) for v in variables]
    return [v.value for v in variables] + duals + bounds


@pytest.mark.parametrize("make", [hs71, lambda: box(pyo.maximize), root])
@pytest.mark.parametrize("deferred", [False, True])
def test_values_and_suffixes_equal_those_of_pyomos_own_interface(make, deferred):
    found = []
    for solver in (pyo.SolverFactory("ipopt", executable=POUNCE), pyo.SolverFactory("polydesal")):
        m = with_suffixes(make())
        start = [v.value for v in m.component_data_objects(pyo.Var)]
        results = solver.solve(m, load_solutions=not deferred)
        pyo.assert_optimal_termination(results)
        assert results.solver.message and results.solver.time > 0
        if deferred:
            assert [v.value for v in m.component_data_objects(pyo.Var)] == start
            m.solutions.load_from(results)
        found.append([*outcome(m), results.problem.number_of_constraints])
    assert found[1] == pytest.approx(found[0], rel=1e-5, abs=1e-5)


def test_the_settings_of_one_call_do_not_stay(capsys, tmp_path):
    solver = pyo.SolverFactory("polydesal", options={"tol": "1e-9", "halt_on_ampl_error": "yes"})
    limited = solver.solve(chain(50), options={"max_iter": 2}, tee=True, logfile=tmp_path / "log")
    assert limited.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "Maximum Number of Iterations" in capsys.readouterr().out
    assert "Maximum Number of Iterations" in (tmp_path / "log").read_text()
    timed = solver.solve(chain(200), timelimit=1e-6)
    assert timed.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    pyo.assert_optimal_termination(solver.solve(chain(50), keepfiles=False, symbolic_solver_labels=True))
    assert capsys.readouterr().out == ""
    assert dict(solver.options) == {"tol": "1e-9", "halt_on_ampl_error": "yes"}


def test_the_results_object():
    results = SolverFactory("polydesal").solve(root())
    assert results.incumbent_objective is None
    assert "Number of Iterations" in results.solver_log
    m = root()
    m.impossible = pyo.Constraint(expr=m.target <= 1)
    results = SolverFactory("polydesal").solve(m, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.provenInfeasible


def test_a_warm_start_reads_the_suffixes():
    m, solver = with_suffixes(hs71()), SolverFactory("polydesal")
    cold = solver.solve(m).extra_info.iteration_count
    m.ipopt_zL_in, m.ipopt_zU_in = (pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(2))
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    warm = solver.solve(m, solver_options={"warm_start_init_point": "yes", "mu_init": 1e-8})
    assert warm.extra_info.iteration_count <= 3 < cold


@pytest.mark.skipif(os.name != "posix", reason="uses a shell script")
def test_an_old_ipopt_gets_only_its_own_options_and_in_a_file(tmp_path):
    executable, seen = tmp_path / "a folder" / "ipopt", tmp_path / "seen"
    executable.parent.mkdir()
    executable.write_text(
        '#!/bin/sh\n[ "$#:$3" = 3:option_file_name=ipopt.opt ] || exit 1\n'
        f'cat ipopt.opt >> "{seen}"\nexec "{POUNCE}" "$@"\n'
    )
    executable.chmod(0o755)
    with use_solver(str(executable)):
        compiled = CompiledModel(hs71(), options=IPOPT)
        compiled.solve(time_limit=100).require()
        compiled.solve(warm=True, options=windows._FROM_THE_MILP).require()
    names = {line.split()[0] for line in seen.read_text().splitlines()}
    assert {"slack_bound_push", "max_cpu_time"} <= names <= set(OLD_IPOPT_OPTIONS.split())


def test_highs_may_be_used_before_and_after_with_other_thread_counts():
    code = """
import highspy, polydesal
def theirs():
    h = highspy.Highs(); h.silent(); h.setOptionValue("threads", 3)
    h.minimize(h.addIntegral(lb=0.5, ub=4))
    assert h.getObjectiveValue() == 1
theirs()
changes = {"med": None, "ro.specific_energy": "3.5 kWh/m3", "demand.days": 1}
assert polydesal.load("resort-cchp", changes).optimize().engine_kw > 0
theirs()
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
