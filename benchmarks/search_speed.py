"""The wall time of the design searches, beside release 0.1.0 in the same run.

It needs a git clone, from which the release is unpacked. Each run is a fresh process, imports included.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT, RELEASE = Path(__file__).parents[1], "5ed5eea"


def timed(source, case):
    command = [sys.executable, "-m", "polydesal", "optimize", case, "--json"]
    began = time.perf_counter()
    run = subprocess.run(
        command, cwd=source, env=os.environ | {"PYTHONPATH": str(source)}, capture_output=True, check=True
    )
    result = json.loads(run.stdout)
    return time.perf_counter() - began, result["timing"]["total_s"], result["metrics"]["water_cost_usd_m3"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["med-tvc", "nf-ro-med"])
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "polydesal"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", release, ROOT / "polydesal"], check=True)
        for case in options.cases:
            runs = [(timed(release, case), timed(ROOT, case)) for _ in range(options.repeats)]
            before, now = (min(side) for side in zip(*runs, strict=True))
            print(f"{case}: {before[2]:.6f} USD/m3 in 0.1.0, and {now[2]:.6f} now")
            for words, old, new in zip(("the command", "the study alone"), before, now, strict=False):
                print(f"  {words}: {old:.1f} s, now {new:.1f} s, {old / new:.2f} times faster", flush=True)


if __name__ == "__main__":
    main()
