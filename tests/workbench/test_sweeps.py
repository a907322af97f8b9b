"""Sweeps: their points, their summaries, and going on after processes or workers are lost."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import polydesal
from polydesal import InputError
from polydesal.flowsheets.core import equations
from polydesal.optimization import continuous
from polydesal.optimization.sweep import pools
from polydesal.optimization.sweep.journal import Journal
from polydesal.optimization.sweep.plan import make_plan
from polydesal.optimization.sweep.summary import summarize

SEA = "seawater.temperature"
GRID = {SEA: "20:28:20", "recovery": "0.25:0.35:10"}


def plan(med, vary, samples=None, seed=0):
    return make_plan(med.case, med.inputs, vary, samples, seed)


@pytest.fixture(scope="module")
def serial(med):
    return med.sweep(GRID, jobs=1)


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("effects", "4:10:3", [4, 7, 10]),
        ("effects", np.arange(4, 6), [4, 5]),
        ("recovery", "0.3, 0.35", [0.3, 0.35]),
        ("recovery", "30,35 %", ["30 %", "35 %"]),
        (SEA, "20,25", ["20 degC", "25 degC"]),
        (SEA, "20:30:11", [f"{t} degC" for t in range(20, 31)]),
        (SEA, "20 °C:303.15 K:3", ["20 °C", "25 °C", "30 °C"]),
        ("feed_arrangement", "forward,parallel", ["forward", "parallel"]),
        ("title", '"a,b","8:00"', ["a,b", "8:00"]),
    ],
)
def test_values_are_read_and_written_back(med, key, given, values):
    first = plan(med, {key: given})
    assert [point[key] for point in first.points] == values
    assert plan(med, {key: first.options()[1].partition("=")[2]}).points == first.points


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"efects": "4,5"}, "Did you mean effects"),
        ({SEA: "1 bar,2 bar"}, "wrong kind of unit"),
        ({"effects": "4:10:5"}, "whole numbers"),
        ({"recovery": "0.3:0.4"}, "from:to:count"),
        ({"recovery": "0.3:0.4:0"}, "count must be"),
        ({"recovery": "0.3,nan"}, "finite numbers"),
        ({"recovery": "0.3,,0.4"}, "is empty"),
        ({"recovery": "0:1:1000000000"}, "the limit is 100,000"),
        ({"recovery": "0:1:1000", SEA: "20:30:1000"}, "1,000,000 points"),
    ],
)
def test_a_wrong_sweep_fails_at_once(med, vary, message):
    with pytest.raises(InputError, match=message):
        med.sweep(vary)


def test_a_latin_hypercube_has_one_point_in_each_stratum(med):
    vary = {"recovery": (0.2, 0.4), "effects": (4, 8), "feed_arrangement": ["forward", "parallel"]}
    points = plan(med, vary, 20, seed=3).points
    assert sorted(int((point["recovery"] - 0.2) / 0.01) for point in points) == list(range(20))
    assert sorted(point["effects"] for point in points) == sorted([4, 5, 6, 7, 8] * 4)
    assert sum(point["feed_arrangement"] == "forward" for point in points) == 10
    assert points == plan(med, vary, 20, seed=3).points != plan(med, vary, 20, seed=4).points


@pytest.mark.parametrize("samples", [None, 30])
def test_the_tornado_recovers_known_effects(med, samples):
    design = plan(med, {"effects": [4, 6, 8], "recovery": "0.2:0.4" + ("" if samples else ":5")}, samples)
    figures = [point["effects"] ** 2 - 500 * point["recovery"] for point in design.points]
    outcomes = [{"status": "solved", "metrics": {"y": y}, "closure": {}, "warnings": []} for y in figures]
    tables = summarize(design, outcomes, []).make_details().tables
    recovery, effects = tables["tornado"].itertuples()
    span = np.ptp([point["recovery"] for point in design.points])
    assert (recovery.key, recovery.at_high - recovery.at_low) == ("recovery", pytest.approx(-500 * span))
    assert (effects.low, effects.high, effects.swing) == ("4", "8", pytest.approx(64 - 16))
    assert tables["percentiles"].loc[0, ["p5", "p50"]].tolist() == pytest.approx(
        np.percentile(figures, [5, 50])
    )


def test_points_share_compiled_models_and_match_single_runs(med, monkeypatch):
    compiled, real = [], equations.CompiledModel
    monkeypatch.setattr(equations, "CompiledModel", lambda *a, **k: compiled.append(1) or real(*a, **k))
    sweep = med.sweep({"recovery": [0.3, 2, 0.9, 0.35], SEA: [26]}, effects=[3, 4])
    assert len(compiled) == 2
    assert sweep["status"].value_counts().to_dict() == {"solved": 4, "bad_input": 2, "infeasible": 2}
    assert "recovery = 2" in sweep["reason"][2]
    assert sweep["gor"][sweep["status"] != "solved"].isna().all()
    single = med.replace({SEA: "26 degC"}, recovery=0.35, effects=3).simulate()
    assert sweep.to_dict()["points"][6]["metrics"] == pytest.approx(single.metrics, rel=1e-6)


def test_the_command_saves_a_sweep_that_opens_and_repeats(command):
    words = ["--set", "effects=3", "--vary", "recovery=0.3:0.35", "--samples", 3, "--exergy", "--out", "run"]
    run = command("sweep", "med-tvc", *words, "--metric", "exergy_efficiency")
    assert run.exit_code == 0
    assert "Exergy efficiency" in run.stdout
    assert not list(Path("run").glob("unfinished*"))
    os.chdir("run")
    repeat = shlex.split(Path("resolved.toml").read_text().splitlines()[0].partition("polydesal")[2])
    points = json.loads(command(*repeat, "--json").stdout)["points"]
    opened = polydesal.open_result(".")
    assert opened["exergy_efficiency"].tolist() == pytest.approx(
        [p["metrics"]["exergy_efficiency"] for p in points]
    )


def test_a_sweep_of_optima_compiles_each_structure_once(med, monkeypatch):
    plant = med.replace({"optimize.vary": {"recovery": [0.2, 0.5], "effects": [2, 3]}})
    alone = plant.replace({"limits.brine_salinity": "70 g/kg"}).optimize()
    compiled, real = [], continuous.CompiledModel
    monkeypatch.setattr(continuous, "CompiledModel", lambda *a, **k: compiled.append(1) or real(*a, **k))
    sweep = plant.sweep({"limits.brine_salinity": "60,70 g/kg"}, study="optimize", jobs=1)
    assert len(compiled) == 2
    assert sweep["water_cost_usd_m3"][1] == pytest.approx(alone.water_cost_usd_m3, rel=1e-7)
    assert sweep["design.recovery"][0] < sweep["design.recovery"][1]
    assert sweep["water_cost_usd_m3"][0] > sweep["water_cost_usd_m3"][1]


@pytest.mark.parametrize(("vary", "status"), [("recovery=2,3", 2), ("recovery=0.9,0.95", 3)])
def test_all_points_failing_is_a_failure(command, vary, status):
    run = command("sweep", "med-tvc", "--set", "effects=3", "--vary", vary, "--json", "--out", "run")
    assert run.exit_code == status
    assert all(point["error"] for point in json.loads(run.stdout)["points"])
    assert not list(Path().iterdir())


def test_a_fault_in_one_point_is_reported_and_not_hidden(med, monkeypatch):
    monkeypatch.setattr(polydesal.Plant, "simulate", lambda *_, **__: 1 / 0)
    sweep = med.sweep(recovery=[0.3])
    assert (sweep.status, sweep["reason"][0]) == ("error", "ZeroDivisionError: division by zero")


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def process(*words):
    child = subprocess.Popen([sys.executable, "-m", *map(str, words)], stderr=subprocess.DEVNULL)
    try:
        yield child
    finally:
        child.kill()
        child.wait()


def is_gone(child):
    try:
        return child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="stops processes by signal")
@pytest.mark.slow
def test_a_killed_sweep_resumes_without_losing_or_repeating_a_point(med, serial, tmp_path, monkeypatch):
    words = [word for key, text in GRID.items() for word in ("--vary", f"{key}={text}")]
    with process(
        "polydesal", "sweep", "med-tvc", "--set", "effects=4", *words, "--jobs", 2, "--out", tmp_path
    ) as run:
        wait_for(lambda: any(path.read_text().count("\n") > 20 for path in tmp_path.glob("*.jsonl")))
        children = psutil.Process(run.pid).children()
    wait_for(lambda: all(map(is_gone, children)), 60)
    (journal,) = tmp_path.iterdir()
    finished = {entry["point"] for entry in map(json.loads, journal.read_text().split("\n")[1:])}
    journal.write_text(journal.read_text() + '\n{"point": 200, "outc')

    solved, solve = [], pools.solve_point
    monkeypatch.setattr(
        pools, "solve_point", lambda changes, job: solved.append(changes) or solve(changes, job)
    )
    resumed = med.sweep(GRID, jobs=1, out=tmp_path)
    assert 20 < len(finished) < 200
    assert solved == [p for n, p in enumerate(plan(med, GRID).points, 1) if n not in finished]
    assert resumed["gor"].tolist() == pytest.approx(serial["gor"].tolist(), rel=1e-6)
    assert not journal.exists()


def test_another_sweep_does_not_take_up_an_unfinished_one(med, tmp_path, monkeypatch):
    monkeypatch.setattr(Journal, "discard", lambda _: None)
    monkeypatch.setattr(polydesal.Result, "save", lambda *_: None)
    plants = (med, med.replace({SEA: "20 degC"}))
    assert len({plant.sweep(recovery=[0.3], out=tmp_path)["gor"][0] for plant in plants}) == 2


def after_points(monkeypatch, count, action):
    """Do something once so many points have come back."""
    seen = []
    monkeypatch.setattr(Journal, "add", lambda _, i, __: seen.append(i) or (len(seen) == count and action()))
    return seen


@pytest.mark.slow
def test_a_local_process_that_dies_is_replaced(med, serial, monkeypatch):
    started, start = [], pools._process
    monkeypatch.setattr(pools, "_process", lambda: started.append(start()) or started[-1])
    seen = after_points(monkeypatch, 20, lambda: os.kill(next(iter(started[0]._processes)), signal.SIGTERM))
    assert med.sweep(GRID, jobs=2)["gor"].tolist() == pytest.approx(serial["gor"].tolist(), rel=1e-6)
    assert (sorted(seen), len(started)) == (list(range(200)), 3)


@pytest.mark.slow
def test_a_dask_cluster_finishes_when_one_of_its_two_workers_is_killed(med, serial, tmp_path, monkeypatch):
    from distributed import Client

    card = tmp_path / "scheduler.json"
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    ]
    with ExitStack() as stack:
        stack.enter_context(process("distributed.cli.dask_scheduler", "--port", 0, *local))
        options = ["--no-nanny", "--nthreads", 2, "--local-directory", tmp_path]
        workers = [
            stack.enter_context(process("distributed.cli.dask_worker", *options, *local)) for _ in "ab"
        ]
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        seen = after_points(monkeypatch, 20, workers[0].kill)
        sweep = med.sweep(GRID, scheduler=address)
        assert workers[0].poll() is not None
    assert sorted(seen) == list(range(200))
    assert sweep["gor"].tolist() == pytest.approx(serial["gor"].tolist(), rel=1e-6)

    monkeypatch.setattr(pools, "_CONNECT_S", 0.2)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        med.sweep(GRID, scheduler=address)


@pytest.fixture
def nested_site(tmp_path):
    """A supply case whose rating and curves are cases that extend others, in a folder of their own."""
    folder = tmp_path / "client"
    (folder / "base").mkdir(parents=True)
    for name, text in {
        "base/ro.toml": 'extends = "ro"\n[pumps]\nefficiency = 0.7',
        "ro.toml": 'extends = "base/ro.toml"',
        "base/turbine.toml": 'extends = "gas-turbine"',
        "turbine.toml": 'extends = "base/turbine.toml"',
        "a.csv": "power_kw,water_kg_s\n900,5\n700,4",
        "b.csv": "power_kw,water_kg_s\n1900,5\n700,4",
        "base/site.toml": 'plant = "supply"\nprices = { gas = "0.02 USD/kWh", grid = "0.2 USD/kWh" }',
        "site.toml": 'extends = "base/site.toml"\ndemand = { file = "a.csv", step = "1 h" }\n'
        'ro.rating_file = "ro.toml"\nturbine.curves_file = "turbine.toml"',
    }.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.slow
def test_a_dask_worker_needs_none_of_the_clients_files(nested_site, tmp_path, monkeypatch):
    card, on_cluster = tmp_path / "scheduler.json", pools.on_cluster
    local = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", card]

    def without_the_folder(*arguments):
        nested_site.rename(tmp_path / "hidden")
        return on_cluster(*arguments)

    with (
        process("distributed.cli.dask_scheduler", "--port", 0, *local),
        process("distributed.cli.dask_worker", "--no-nanny", "--local-directory", tmp_path, *local),
    ):
        monkeypatch.chdir(nested_site)
        plant, vary = polydesal.load("site.toml"), {"demand.file": ["a.csv", "b.csv"]}
        expected = plant.sweep(vary, study="optimize", jobs=1)["annual_cost_usd"].tolist()
        monkeypatch.setattr(pools, "on_cluster", without_the_folder)
        monkeypatch.setattr(Path, "cwd", lambda: nested_site)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        sweep = plant.sweep(vary, study="optimize", scheduler=json.loads(card.read_text())["address"])
    assert sweep["annual_cost_usd"].tolist() == pytest.approx(expected, rel=1e-6)
    assert expected[1] > expected[0]


def test_a_saved_result_holds_the_files_that_its_files_name(nested_site, tmp_path):
    result = polydesal.load(nested_site / "site.toml").optimize()
    result.save(tmp_path / "saved")
    nested_site.rename(tmp_path / "hidden")
    again = polydesal.load(tmp_path / "saved/resolved.toml").optimize()
    assert again.annual_cost_usd == pytest.approx(result.annual_cost_usd, rel=1e-6)
