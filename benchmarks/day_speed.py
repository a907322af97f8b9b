"""The plants over a day, each study from cold, in CPU seconds without imports.

To time release 0.1.0, run it with that release first on PYTHONPATH and with --case nf-ro-med-day.
"""

import argparse
import time

import polydesal


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", nargs="+", default=["nf-ro-med-day", "cchp-tes-day"])
    parser.add_argument("--study", nargs="+", default=["simulate", "optimize"])
    chosen = parser.parse_args()
    print(f"{'':28}{'seconds':>8}{'USD/day':>10}{'closure':>10}")
    for case in chosen.case:
        for study in chosen.study:
            plant, began = polydesal.load(case), time.process_time()
            result = getattr(plant, study)()
            seconds, cost = time.process_time() - began, result.metrics["running_cost_usd_day"]
            print(f"{case:18}{study:10}{seconds:8.1f}{cost:10.2f}{max(result.closure.values()):10.0e}")


if __name__ == "__main__":
    main()
