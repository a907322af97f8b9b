"""The folder that --out writes: what it holds, that it opens and repeats, and that it is never half there."""

import json
import os
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import polydesal
from polydesal import InputError
from polydesal.inputs import Case
from polydesal.records import Details, Record
from polydesal.result import Result

TITLE = '=HYPERLINK("x") <script>document.title = "run"</script> <b>$5 & $6</b> آب\x07'
FORMAT_1 = Path(__file__).parent / "saved" / "format-1.json"


@pytest.fixture(scope="module")
def result(med):
    return med.replace(title=TITLE).simulate()


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("saved") / "new" / "run").parent


def made_up(tables, **case):
    record = Record({"gor": 2.5, "undefined_kw": float("nan")}, make_details=lambda: Details(tables))
    return Result(record, Case.open({"plant": "med", **case}), "simulate", {"total_s": 1.0})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_saved_result_opens_as_it_was(result, folder, command):
    opened = polydesal.open_result(folder)
    assert opened.to_dict() == result.to_dict()
    assert opened.case == result.case
    assert opened.diagram() == result.diagram()
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(opened.tables[name], table)
    assert json.loads(command("show", folder, "--json").stdout) == result.to_dict()


def test_a_result_of_format_1_still_opens(tmp_path):
    """The file was written by the first release, and must never be written again."""
    opened = polydesal.open_result(FORMAT_1)
    stored = json.loads(FORMAT_1.read_text())
    assert opened.metrics == stored["metrics"]
    assert opened.design == stored["design"]
    assert opened.active_limits[0].name == stored["active_limits"][0]["name"]
    assert opened.effects["effect"].tolist() == [1, 2]
    assert "<svg" in opened.save(tmp_path).read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read"),
        ('{"format": 1, "sta', "damaged"),
        ("[]", "damaged"),
        ('{"format": 2}', "format 2"),
    ],
)
def test_what_is_no_saved_result_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        polydesal.open_result(tmp_path)


def test_the_cases_in_the_folder_repeat_the_run_and_its_optimum(command):
    vary = "optimize.vary.recovery=[0.2, 0.38]"
    first = command("optimize", "med-tvc", "--set", "effects=3", "--set", vary, "--out", "run", "--json")
    metrics = json.loads(first.stdout)["metrics"]
    os.chdir("run")
    for name in ("resolved.toml", "optimum.toml", "rating.toml"):
        words = shlex.split(Path(name).read_text().splitlines()[0].partition("polydesal")[2])
        again = json.loads(command(*words, "--json").stdout)["metrics"]
        for metric in ("gor", "recovery", "water_cost_usd_m3"):
            assert again[metric] == pytest.approx(metrics[metric], rel=1e-6)


def test_data_files_travel_with_the_case(tmp_path):
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "loads.csv").write_text(name)
    made_up({}, demand={"file": tmp_path / "a/loads.csv"}, x_file=tmp_path / "b/loads.csv").save(
        tmp_path / "run"
    )
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    for case in (Case.open(moved / "resolved.toml"), polydesal.open_result(moved).case):
        assert all(path.is_relative_to(moved) for path in case.files().values())
        assert {key: path.read_text() for key, path in case.files().items()} == {
            "demand.file": "a",
            "x_file": "b",
        }


def test_the_workbook_and_csv_hold_the_numbers_and_keep_text_as_text(result, folder):
    book = openpyxl.load_workbook(folder / "result.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert book["about"]["B2"].value == TITLE.replace("\x07", "\N{REPLACEMENT CHARACTER}")
    for read in (
        pd.read_excel(folder / "result.xlsx", "streams"),
        pd.read_csv(folder / "tables/streams.csv"),
    ):
        assert read["flow_kg_s"].tolist() == pytest.approx(result.streams["flow_kg_s"].tolist(), rel=1e-12)


def test_odd_cells_survive(tmp_path):
    table = pd.DataFrame(
        {
            "name": ["=1+1", "-5 degC", "@آب"],
            "size_kw": [np.nan, np.inf, -1.5],
            "when": pd.to_datetime(["2025-01-01", None, "2025-01-03"]),
            "on": [True, False, True],
        }
    )
    made_up({"odd/name": table, "empty": pd.DataFrame()}).save(tmp_path)
    opened = polydesal.open_result(tmp_path)
    pd.testing.assert_frame_equal(opened.tables["odd/name"], table)
    assert np.isnan(opened.undefined_kw)
    assert pd.read_csv(tmp_path / "tables/odd_name.csv")["name"].tolist() == ["'=1+1", "-5 degC", "'@آب"]


def test_a_failed_run_leaves_the_earlier_result_whole(command, folder):
    before = contents(folder)
    for out in (folder, "fresh"):
        assert command("simulate", "med-tvc", "--set", "recovery=2", "--out", out).exit_code == 2
    assert contents(folder) == before
    assert not Path("fresh").exists()


@pytest.mark.parametrize("fault", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
def test_a_write_that_stops_midway_is_undone(tmp_path, monkeypatch, fault):
    """As when Excel holds the workbook open on Windows."""
    made_up({"one": pd.DataFrame({"x": [1]})}).save(tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def locked(self, target):
        if target.name == "result.xlsx":
            raise fault
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises((InputError, KeyboardInterrupt)):
        made_up({"two": pd.DataFrame({"x": [2]})}, title="new").save(tmp_path)
    assert contents(tmp_path) == before


def test_a_new_result_clears_the_old_one_but_nothing_of_the_users(tmp_path):
    made_up({name: pd.DataFrame({"x": [1]}) for name in ("old", "annotated")}).save(tmp_path)
    (tmp_path / "tables/annotated.csv").write_text("my notes")
    (tmp_path / "tables/mine.csv").write_text("mine")
    made_up({}).save(tmp_path)
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == {"key_figures", "annotated", "mine"}
    with pytest.raises(InputError, match=r"mine\.csv is not from an earlier result"):
        made_up({"mine": pd.DataFrame({"x": [1]})}).save(tmp_path)


@pytest.mark.parametrize(("out", "message"), [("report.html/run", "is a file"), (".", "not from an earlier")])
def test_an_unusable_folder_is_noticed_before_the_solve(command, monkeypatch, out, message):
    Path("report.html").write_text("mine")
    monkeypatch.delattr(polydesal.Plant, "simulate")
    run = command("simulate", "med-tvc", "--out", out)
    assert run.exit_code == 2
    assert message in run.stderr


def test_the_page_in_a_browser(result, folder, page, tmp_path):
    alone = tmp_path / "report.html"
    alone.write_bytes((folder / "report.html").read_bytes())
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(alone.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert not faults
    assert page.locator("script, b").count() == 0
    assert page.inner_text("h1").startswith(TITLE[:-1])
    assert page.inner_text('[title="gor"] dd').strip() == f"{result.gor:.4g}"
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True, True]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator("svg title").count() == len(result.streams)
    for part in ("Streams", "Defaults"):
        page.click(f"summary:text-is('{part}')")
    text = page.inner_text("body")
    for expected in ("seawater.salinity", "economics.lifetime", "ejector.motive_inlet", "Closure", "pyomo"):
        assert expected in text
