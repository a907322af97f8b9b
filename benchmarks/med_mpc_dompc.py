"""The predictive controller's step beside do-mpc's, on the same equations, horizon and plant.

python benchmarks/med_mpc_dompc.py [--quick]

do-mpc has neither a control horizon nor rate limits, so polydesal runs with every move free and no rate
limit. Both use backward Euler, the same weights, soft limits, Ipopt and tolerance, and warm starts.
"""

import argparse
import time
import warnings

import casadi
import numpy as np

import polydesal
from polydesal.flowsheets.med.dynamic import DynamicMed
from polydesal.optimization.med_control.loop import Decision, Loop, Regulator
from polydesal.optimization.med_control.predictive import Predictive, make_stage
from polydesal.solver.horizon import BREACH_PRICE, COST_PERIOD_S
from polydesal.solver.integrator import semi_explicit

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about do-mpc's optional parts
    import do_mpc

warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")  # do-mpc calls NumPy on symbols

SAMPLES = 20
QUIET = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0, "ipopt.tol": 1e-6}
WARM = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-5,
    "ipopt.nlp_scaling_method": "none",
    "ipopt.mumps_permuting_scaling": 0,
    "ipopt.mumps_scaling": 0,
    **{f"ipopt.warm_start_{name}_push": 1e-6 for name in ("bound", "slack_bound", "mult_bound")},
}


class DoMpc(Regulator):
    """do-mpc on the reduced differential-algebraic equations of polydesal's element."""

    def __init__(self, loop, stage, options):
        self.moves, self.stage, element = loop.settings.moves, stage, stage.element
        self.point, self.equations = element.reference, semi_explicit(element, element.reference)
        function, model = self.equations.function, do_mpc.model.Model("continuous", "SX")
        x, z = (model.set_variable(f"_{name}", name, function.size_in(i)) for i, name in enumerate("xz"))
        u = model.set_variable("_u", "u", (len(self.moves), 1))
        inputs = casadi.SX(model.set_variable("_tvp", "inputs", function.size_in(2)))
        inputs[stage.moved] = u * stage.scales
        rates, residuals, signals = function(x, z, inputs)
        model.set_rhs("x", rates)
        model.set_alg("residuals", residuals)
        model.set_expression("signals", signals[[element.signal_names.index(g.signal) for g in stage.goals]])
        model.setup()

        self.mpc = mpc = do_mpc.controller.MPC(model)
        mpc.set_param(
            n_horizon=SAMPLES, t_step=loop.settings.sample_time, collocation_deg=1, nlpsol_opts=options
        )
        mpc.set_param(nl_cons_check_colloc_points=True)
        self.add_goals(model.aux["signals"], loop)
        self.given = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self.given)
        mpc.setup()
        mpc.x0, mpc.u0 = np.ones(x.numel()), np.ones(u.numel())
        mpc.z0 = self.equations.system.reduction.start(self.point)
        mpc.set_initial_guess()

    def add_goals(self, signals, loop):
        mpc, level, period = self.mpc, self.stage.goals[0], loop.settings.sample_time / COST_PERIOD_S
        error = (signals[0] - loop.schedule.nominal["level_set_point"]) / level.scale
        mpc.set_objective(mterm=casadi.DM(0), lterm=period * level.weight * error**2)
        mpc.set_rterm(u=np.array([move.weight for move in self.stage.moves]))
        mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = 0.5, 1.5
        for i, goal in enumerate(self.stage.goals):
            for bound, sign in ((goal.lower, -1), (goal.upper, 1)):
                if np.isfinite(bound):
                    excess = sign * (signals[i] - bound) / goal.scale
                    mpc.set_nl_cons(f"limit_{i}_{sign + 1}", excess, 0, not goal.hard, period * BREACH_PRICE)

    def decide(self, reading):
        element, target = self.stage.element, self.point.copy()
        target[element.states[-1]], target[element.inputs[-1]] = reading.states, list(reading.inputs.values())
        self.point = element.consistent.follow(self.point, target)
        self.given["_tvp", :, "inputs"] = self.point[element.inputs[-1]]
        moves = self.mpc.make_step(self.point[element.final] / self.equations.sizes).ravel()
        stats = self.mpc.solver_stats
        return Decision(moves * self.stage.scales, stats["iter_count"], "" if stats["success"] else "failed")


def measure(name, loop, build):
    began = time.process_time()
    controller, seconds = build(), []
    built, decide = time.process_time() - began, controller.decide

    def timed(reading):
        began = time.process_time()
        decision = decide(reading)
        seconds.append(time.process_time() - began)
        return decision

    controller.decide = timed
    metrics = loop.run(controller).metrics
    print(
        f"{name:34}{built + seconds[0]:10.2f}{1e3 * np.median(seconds):12.1f}"
        f"{1e3 * np.mean(seconds[1:]):10.1f}{1e3 * metrics['mean_level_error_m']:17.3f}"
        f"{metrics['failed_steps']:8}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the first disturbance only")
    changes = {f"controller.{name}.max_rate": "100 %/s" for name in ("seawater_flow", "feed_flow")}
    changes |= {"controller.estimator_gain": 0} | (
        {"scenario.duration": "600 s"} if parser.parse_args().quick else {}
    )
    plant = DynamicMed(polydesal.load("tripoli-control", changes).inputs)
    loop = Loop(plant, plant.inputs.controller)
    stage = make_stage(loop)
    print(
        f"{'CPU time':34}{'set-up, s':>10}{'median, ms':>12}{'mean, ms':>10}"
        f"{'level error, mm':>17}{'failed':>8}"
    )
    measure("polydesal", loop, lambda: Predictive(loop, SAMPLES, SAMPLES))
    measure("do-mpc, its own Ipopt options", loop, lambda: DoMpc(loop, stage, QUIET))
    measure("do-mpc, polydesal's Ipopt options", loop, lambda: DoMpc(loop, stage, QUIET | WARM))


if __name__ == "__main__":
    main()
