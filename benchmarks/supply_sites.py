"""Generated supply sites, each held to what a true optimum obeys.

Arguments: the first seed, the count and the number of processes. In the environment, MOST_STEPS shortens
them, and TIME_LIMIT gives each search that many seconds.
Sites with an odd seed also have sun, wind, batteries, heat from power and reserve.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import loky
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
MOST_STEPS = int(os.environ.get("MOST_STEPS", 700))
TIME_LIMIT = os.environ.get("TIME_LIMIT")


def trial(seed: int) -> dict:
    """The outcome of one site and its variants."""
    from tests.supply.sites import examine, site, sunny_site

    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        try:
            case = (sunny_site if seed % 2 else site)(seed, Path(folder), MOST_STEPS)
            case["optimize"] |= {"time_limit": f"{TIME_LIMIT} s"} if TIME_LIMIT else {}
            best, faults = examine(case, seed)
        except Exception as error:
            best, faults = None, [f"{type(error).__name__}: {str(error)[:200]}"]
    row = {"seed": seed, "cpu_s": round(time.process_time() - began, 1), "faults": faults}
    if best is not None:
        above = any("ruled out" in warning for warning in best.warnings)
        row |= {"steps": best.steps, "gap": round(best.optimality_gap, 4), "above": above}
    return row


if __name__ == "__main__":
    first, count, jobs = [*map(int, sys.argv[1:]), *(0, 200, 2)[len(sys.argv) - 1 :]]
    rows = []
    for row in (loky.get_reusable_executor(jobs).map if jobs > 1 else map)(
        trial, range(first, first + count)
    ):
        rows.append(row)
        print(row, flush=True)
    solved = [row for row in rows if "gap" in row]
    print(
        f"{len(rows)} sites: {len(solved)} solved, {sum(bool(row['faults']) for row in rows)} with a fault, "
        f"{sum(row['above'] for row in solved)} above the default gap; the largest gap is "
        f"{max(row['gap'] for row in solved):.2%}; "
        f"median {np.median([row['cpu_s'] for row in rows]):.0f} CPU s"
    )
