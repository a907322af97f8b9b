"""The front of water cost against exergy efficiency on ``med-exergy``, beside pymoo's NSGA-II.

NSGA-II drives polydesal's own simulation over the same keys and ranges, with one compiled model kept for each
number of effects. It runs until it matches the hypervolume, or for ``--factor`` times the front's time.
The front is timed by the wall clock, and NSGA-II, which uses one core, by its CPU time.
"""

import argparse
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.indicators.hv import HV

import polydesal
import polydesal.optimization.design

CASE = {"optimize.limits": None}
KEYS = {
    "heating.steam_temperature": (55, 75, "degC"),
    "last_effect_temperature": (37, 50, "degC"),
    "preheaters.approach": (2, 8, "K"),
}
EFFECTS = (3, 20)


class Distiller(ElementwiseProblem):
    """A design counts if it solves and breaks no rating, as in the optimiser."""

    def __init__(self):
        lower, upper = zip(
            (EFFECTS[0] - 0.499, EFFECTS[1] + 0.499), *(ends[:2] for ends in KEYS.values()), strict=True
        )
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=1, xl=np.array(lower), xu=np.array(upper))
        self.plants, self.found, self.calls = {}, [], 0

    def _evaluate(self, x, out, *arguments, **options):
        effects, self.calls = round(x[0]), self.calls + 1
        keys = {key: f"{number} {ends[2]}" for (key, ends), number in zip(KEYS.items(), x[1:], strict=True)}
        out["F"], out["G"] = [1e3, 0.0], [10.0]
        try:
            if effects not in self.plants:
                self.plants[effects] = polydesal.load("med-exergy", CASE | keys, effects=effects)
            result = self.plants[effects].update(keys).simulate().exergy()
        except polydesal.PolydesalError:
            return
        broken = sum("extrapolated" not in warning for warning in result.warnings)
        out["F"], out["G"] = [result.water_cost_usd_m3, -result.exergy_efficiency], [float(broken)]
        if not broken:
            self.found.append(out["F"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=40, help="of the front, and of the population")
    parser.add_argument("--factor", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    began = time.perf_counter()
    settings = {"maximize": "exergy_efficiency", "points": options.points}
    front = polydesal.load("med-exergy", CASE | {"optimize.front": settings}).optimize().front
    seconds, ours = (
        time.perf_counter() - began,
        np.column_stack([front.water_cost_usd_m3, -front.exergy_efficiency]),
    )
    ideal, span = ours.min(axis=0), np.ptp(ours, axis=0)

    def volume(points):
        return HV(ref_point=np.array([1.1, 1.1]))((np.array(points) - ideal) / span) if len(points) else 0.0

    print(f"front: {len(ours)} designs in {seconds:.1f} s, hypervolume {volume(ours):.4f}", flush=True)
    problem, search, began = Distiller(), NSGA2(pop_size=options.points), time.process_time()
    search.setup(problem, termination=("n_gen", 10**6), seed=options.seed)
    theirs = spent = 0.0
    while theirs < volume(ours) and spent < options.factor * seconds:
        search.next()
        theirs = volume([each.F for each in search.opt if each.feas])
        spent = time.process_time() - began
        if search.n_gen % 10 == 0:
            print(f"  generation {search.n_gen}: {spent:.0f} s, hypervolume {theirs:.4f}", flush=True)
    print(
        f"NSGA-II: {problem.calls} calls in {spent:.0f} s ({spent / seconds:.1f} times), "
        f"hypervolume {theirs:.4f}; of all the designs that it saw, {volume(problem.found):.4f}"
    )


if __name__ == "__main__":
    main()
