"""The dispatch benchmark beside pymoo's genetic algorithm, as the published study ran it: 300 x 1000.

The GA has polydesal's freedom: it chooses three sizes, 24 turbine loads and 24 boiler loads, so the boiler
may charge the store. The boiler also makes up any shortfall, which keeps the population feasible. The whole
population is evaluated at once. polydesal also finds the plant without a store. Times are CPU seconds.
"""

import argparse
import time

import numpy as np
import pandas as pd
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import polydesal
import polydesal.optimization.supply

LAPS = 3
"""Of each day, after which the store repeats itself."""


class Dispatch(Problem):
    def __init__(self, file):
        table = pd.read_csv(file, comment="#")
        self.power, self.heat = (table[name].to_numpy().reshape(2, 12) for name in ("power_kw", "heat_kw"))
        super().__init__(
            n_var=51,
            n_obj=1,
            xl=[100, 0, 0] + [0] * 24 + [-1] * 24,
            xu=[5000, 5000, 10000] + [100] * 24 + [1] * 24,
        )

    def _evaluate(self, x, out, *args, **kwargs):
        turbine, boiler, store = (x[:, i, None, None] for i in range(3))
        load, chosen = x[:, 3:27].reshape(-1, 2, 12), boiler * np.maximum(x[:, 27:], 0).reshape(-1, 2, 12)
        on, load = load >= 20, np.maximum(load, 20)
        nominal = 1.22 * (-9.2e-8 * turbine**2 + 0.001724 * turbine + 18.1) / 100
        fuel = on * turbine / nominal * (0.4772 * np.exp(0.007565 * load) - 0.2123 * np.exp(-0.02677 * load))
        power = fuel * nominal * (-0.00255 * load**2 + 1.135 * load + 11.71) / 100
        surplus = 2 * (0.9 * fuel * (1.598 * load**-0.6553 + 0.3903) - self.heat)
        content, duty = np.zeros((len(x), 2)), np.zeros_like(surplus)
        for slot in [*range(12)] * LAPS:
            content = 0.9 * content + surplus[..., slot]
            duty[..., slot] = np.maximum(-content / 2, chosen[..., slot])
            content = np.clip(content + 2 * duty[..., slot], 0, store[..., 0])
        share = np.minimum(duty / np.maximum(boiler, 1e-9), 1)
        fuel = fuel + duty / (0.8 * (0.0951 + 1.525 * share - 0.624 * share**2))
        broken = np.maximum(power - self.power, 0) + np.maximum(duty - boiler, 0)
        hourly = 0.071667 * np.maximum(self.power - power, 0) + (0.01054 + 0.02086 * 0.145) * fuel + broken
        invested = (600 - 0.014 * turbine) * turbine + 205 * boiler**0.87 + 16.5 * store
        out["F"] = 0.1739 * 1.05 * invested.ravel() + 365 * hourly.sum(axis=(1, 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="50 generations")
    generations = 50 if parser.parse_args().quick else 1000

    began = time.process_time()
    plant = polydesal.load("dispatch-benchmark")
    result = plant.optimize()
    ours = time.process_time() - began
    began = time.process_time()
    found = minimize(Dispatch(plant.inputs.demand.file), GA(pop_size=300), ("n_gen", generations), seed=1)
    theirs = time.process_time() - began

    print(f"{'method':<24}{'USD a year':>12}{'turbine':>9}{'boiler':>8}{'store':>8}{'CPU s':>8}")
    sizes = result.turbine_kw, result.boiler_kw, result.heat_store_kwh
    for name, cost, (turbine, boiler, store), seconds in (
        ("polydesal", result.annual_cost_usd, sizes, ours),
        (f"pymoo GA, 300 x {generations}", found.F[0], found.X[:3], theirs),
    ):
        print(f"{name:<24}{cost:>12,.0f}{turbine:>9.0f}{boiler:>8.0f}{store:>8.0f}{seconds:>8.2f}")
    saving = 1 - result.annual_cost_usd / found.F[0]
    print(f"polydesal is {theirs / ours:.1f} times sooner and {saving:.2%} cheaper")


if __name__ == "__main__":
    main()
