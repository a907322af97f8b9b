"""The command's contract: exit status, what goes to which stream, and no files from a failed run."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import polydesal
from polydesal.cli import app
from polydesal.inputs import Case


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture
def case(station, tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(Case("station", station).to_toml())
    return path


def test_json_is_one_object_and_progress_goes_elsewhere(case):
    done = run("optimize", case, "--set", "flow=720 t/h", "--json")
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["format"], printed["status"]) == (0, 1, "solved")
    assert {"metrics", "closure", "warnings", "active_limits"} <= printed.keys()
    timing = printed["timing"]
    assert timing["build_s"] + timing["solve_s"] == pytest.approx(timing["total_s"])
    hydraulic_kw = printed["metrics"]["power_kw"] * printed["design"]["efficiency"]
    # Two pumps of 30 bar; the second draws water that is 0.12 % denser.
    assert hydraulic_kw == pytest.approx(200 * 3e3 * (1 / 1023.6 + 1 / 1024.8), rel=1e-4)
    assert "pumps = 2" in done.stderr


def test_text_of_the_user_is_not_markup(case):
    assert "[bold]A[/b]" in run("simulate", case, "--set", "title=[bold]A[/b]").stdout


@pytest.mark.parametrize(
    ("arguments", "exit_status", "status", "message"),
    [
        (["--set", "flw=1 kg/s"], 2, "bad_input", "Did you mean flow?"),
        (["--set", "efficency="], 2, "bad_input", "Did you mean efficiency?"),
        (["--set", "flow"], 2, "bad_input", "must be KEY=VALUE"),
        (["--set", "plant=mde"], 2, "bad_input", "Did you mean med?"),
        (["--set", "rise=90 bar"], 3, "infeasible", "the pipe would burst"),
        (["--solver", "no-such-solver"], 2, "solver_unavailable", "was not found"),
    ],
)
def test_a_failure_is_named_and_writes_nothing(case, tmp_path, arguments, exit_status, status, message):
    done = run("simulate", case, "--json", "--out", tmp_path / "out", *arguments)
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (exit_status, status)
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == [case]


def test_a_study_that_does_not_apply(case):
    done = run("control", case)
    assert done.exit_code == 2
    assert "does not apply" in done.stderr


def test_a_misspelt_case_gets_a_suggestion():
    assert "Did you mean hotel?" in run("optimize", "hotle").stderr


@pytest.mark.parametrize("name", polydesal.examples())
def test_every_example_is_listed_and_loads_from_a_copy(name, tmp_path):
    assert polydesal.examples()[name] in run("examples").stdout
    assert run("examples", name, "--to", tmp_path).exit_code == 0
    plant = polydesal.load(tmp_path / f"{name}.toml")
    assert all(path.is_relative_to(tmp_path) for path in plant.case.files().values())


def test_a_copy_never_overwrites_the_users_edits(tmp_path):
    (tmp_path / "hotel.toml").write_text("mine")
    assert run("examples", "hotel", "--to", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_doctor():
    done = run("doctor", "--json")
    assert (done.exit_code, json.loads(done.stdout)["solvers"]["polydesal"]) == (0, "works")
    assert run("doctor", "--solver", "no-such-solver").exit_code == 2


def test_help_loads_nothing_heavy():
    code = "import sys, polydesal.cli; print({'pyomo', 'pandas', 'numpy', 'pint'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
