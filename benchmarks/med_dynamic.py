"""Speed and memory of the dynamic distiller, and its controllers' errors on the combined disturbance.

python benchmarks/med_dynamic.py [--quick]
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import polydesal
import polydesal.optimization.med_control  # so that no import is timed


def timed(study):
    wall, cpu = time.perf_counter(), time.process_time()
    result = study()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def start_up():
    print(f"{'start-up of 3600 s':34}{'wall, s':>9}{'CPU, s':>9}{'x real time':>13}")
    plant = polydesal.load("tripoli-startup")
    runs = {
        "from the case file": plant.simulate,
        "again, on the compiled model": plant.simulate,
        "8 effects, from the case file": polydesal.load("med-tvc").dynamic(start="cold").simulate,
    }
    for name, study in runs.items():
        result, wall, cpu = timed(study)
        print(f"{name:34}{wall:9.2f}{cpu:9.2f}{result.duration_s / wall:13.0f}")


def controllers(quick):
    print(
        f"\n{'combined disturbance':34}{'integrated level error, m s':>29}{'median step, s':>16}{'failed':>8}"
    )
    plant = polydesal.load("tripoli-control", {"scenario.duration": "1020 s"} if quick else {})
    for kind in ("none", "fuzzy", "pi", "mpc"):
        result = plant.update({"controller.kind": kind}).control()
        error = result.mean_level_error_m * result.duration_s
        print(f"{kind:34}{error:29.1f}{result.median_step_s:16.4f}{result.failed_steps:8}")


def peak_memory(kind, duration):
    """MB, in a fresh process, with a disturbance every 300 s and the same number of result rows."""
    changes = [
        {"time": f"{t} s", "seawater_temperature": f"{25 if t % 600 else 31.5} degC"}
        for t in range(300, duration, 300)
    ]
    scenario = {"duration": f"{duration} s", "report_interval": f"{duration / 100} s", "changes": changes}
    plant = polydesal.load("tripoli-control", {"scenario": scenario, "controller.kind": kind})
    plant.simulate() if kind == "none" else plant.control()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory(quick):
    print(f"\n{'peak memory':34}{'run, s':>9}{'MB':>9}{'10 x run, MB':>14}{'ratio':>8}")
    for kind, duration in {"none": 600}.items() if quick else {"none": 3600, "mpc": 900}.items():
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            short, long = pool.map(peak_memory, [kind] * 2, [duration, 10 * duration])
        name = "open loop" if kind == "none" else kind
        print(f"{name:34}{duration:9}{short:9.0f}{long:14.0f}{long / short:8.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="shorter runs")
    quick = parser.parse_args().quick
    memory(quick)  # first, as a child's peak starts from its parent's
    start_up()
    controllers(quick)
