"""Results side by side: what differs, what does not, and the page."""

import json
from pathlib import Path

import pytest

import polydesal
from polydesal import InputError
from tests.workbench.made_up import MARKUP, costs, currency, made_up

FORMAT_1 = Path(__file__).parent / "saved" / "format-1.json"


def plant(gas, cost, **more):
    case = {"prices": {"gas": gas}, "title": f"at {gas}", **more.pop("case", {})}
    tables = {"costs": costs(gas=cost - 400, upkeep=400.0), **more.pop("tables", {})}
    metrics = {"annual_cost_usd": cost, "power_kw": 50.0, **more.pop("metrics", {})}
    return made_up(metrics, case=case, tables=tables, **more)


def test_only_what_differs_is_listed():
    cheap, dear = plant("0.02 USD/kWh", 1000.0), plant("0.03 USD/kWh", 1300.0, metrics={"co2_t": 7.0})
    found = polydesal.compare(cheap, dear, names=["cheap", "dear"])
    assert found.inputs.to_dict("index") == {"prices.gas": {"cheap": "0.02 USD/kWh", "dear": "0.03 USD/kWh"}}
    assert found.to_dict()["metrics"] == {"annual_cost_usd": [1000, 1300], "co2_t": [None, 7]}
    assert found.costs.to_dict("index") == {"gas": {"cheap": 600, "dear": 900}}
    assert found.answer() == (
        "dear against cheap. The annual cost is 30 % higher: 1,300 USD against 1,000 USD. Of the annual "
        "cost, gas (+300 USD) moved. They differ in gas price (0.02 USD/kWh to 0.03 USD/kWh)."
    )


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("25 degC", "298.15 K", True),
        ("25 degC", "25 K", False),
        ("2 MW", "2000 kW", True),
        ("7 %", 0.07, True),
        (0.0, "0 kW", True),
        (["1 bar", 3], ["100 kPa", 3], True),
        ("2 MW", "2 MWh", False),
        ("2 MW", 2, False),
        ("forward", "parallel", False),
        (0.3, 0.3000001, False),
    ],
)
def test_a_quantity_is_the_same_in_any_unit(one, other, same):
    assert polydesal.compare(*(made_up({}, case={"key": v}) for v in (one, other))).inputs.empty == same


def test_a_default_counts_as_an_input():
    taken = made_up({}, defaults={"rate": "7 %"})
    assert polydesal.compare(taken, made_up({}, case={"rate": 0.07})).inputs.empty
    assert "7 % (default)" in polydesal.compare(taken, made_up({}, case={"rate": "5 %"}))._repr_html_()
    with_table = made_up({}, case={"battery": {}}, defaults={"rate": "7 %", "battery.loss": 0.0})
    assert list(polydesal.compare(taken, with_table).inputs.index) == ["battery"]


def test_data_files_are_compared_by_their_content(tmp_path):
    for folder, name, content in (("a", "loads", "1"), ("b", "renamed", "1"), ("c", "loads", "2")):
        (file := tmp_path / f"{name}.csv").write_text(content)
        made_up({}, case={"demand": {"file": file}}).save(tmp_path / folder)
    assert polydesal.compare(tmp_path / "a", tmp_path / "b").inputs.empty
    assert polydesal.compare(tmp_path / "a", tmp_path / "c").inputs.loc["demand.file"].nunique() == 2
    (tmp_path / "c/resolved-data/loads.csv").unlink()
    assert "is missing" in polydesal.compare(tmp_path / "a", tmp_path / "c").to_dict()["warnings"][0]


def test_a_difference_within_the_gap_proves_nothing():
    gap = {"optimality_gap": 0.02}
    near, far = (plant("1 USD/kWh", cost, metrics=gap) for cost in (1010.0, 1100.0))
    assert "does not prove" in polydesal.compare(plant("1 USD/kWh", 1000.0), near).answer()
    assert "does not prove" not in polydesal.compare(plant("1 USD/kWh", 1000.0), far).answer()


def test_money_is_in_the_shared_currency_or_else_in_dollars():
    euros, more, yen = (
        plant("1 USD/kWh", cost, tables={"currency": currency(*money)})
        for cost, money in ((1000.0, ("EUR", 0.9)), (2000.0, ("EUR", 0.9)), (2000.0, ("JPY", 150.0, 2020)))
    )
    assert "1,800 EUR against 900 EUR" in polydesal.compare(euros, more).answer()
    mixed = polydesal.compare(euros, yen)
    assert "2,000 USD against 1,000 USD" in mixed.answer()
    assert ["currencies" in w or "cost years" in w for w in mixed.to_dict()["warnings"]] == [True, True]


def test_a_result_of_the_first_release_stands_beside_one_of_today(med):
    old, new = polydesal.open_result(FORMAT_1), med.simulate()
    found = polydesal.compare(FORMAT_1, new, names=["old", "new"])
    assert found.metrics.loc["specific_energy_kwh_m3"].tolist() == [
        old.specific_power_kwh_m3,
        new.specific_energy_kwh_m3,
    ]
    assert "specific_power_kwh_m3" not in found.metrics.index
    assert found.inputs.loc["costs.basis"].tolist() == ["area", "capacity"]


def test_the_command_prints_and_writes_a_page(command):
    plant("0.02 USD/kWh", 1000.0).save("2024/site")
    plant("0.03 USD/kWh", 1300.0).save("2025/site")
    for _ in range(2):
        run = command("compare", "2024/site", "2025/site", "--out", "both")
        assert run.exit_code == 0
    assert "2025/site against 2024/site" in run.stdout
    assert all(text in run.stdout for text in ("prices.gas", "+30 %", "+50 %"))
    assert [path.name for path in Path("both").iterdir()] == ["comparison.html"]
    printed = json.loads(command("compare", "2024/site", "2024/site/result.json", "--json").stdout)
    assert (printed["results"], printed["inputs"], printed["metrics"]) == (["site (1)", "site (2)"], {}, {})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a"], "at least two results, and got 1"),
        (["a", "nowhere"], "cannot read"),
        (["a", "a", "--out", "a/report.html"], "not from an earlier comparison"),
        (["a", "a", "--out", "a/result.json"], "is a file"),
    ],
)
def test_bad_arguments_get_a_short_error(command, words, message):
    before = made_up({"x_kw": 1.0}).save("a").read_bytes()
    run = command("compare", *words)
    assert (run.exit_code, Path("a/report.html").read_bytes()) == (2, before)
    assert message in run.stderr


def test_python_refuses_what_is_no_result():
    with pytest.raises(InputError, match="not a int"):
        polydesal.compare(made_up({}), 3)
    with pytest.raises(InputError, match="2 different names"):
        polydesal.compare(made_up({}), made_up({}), names=["a", "a"])


def test_text_stays_text_on_the_page(page, tmp_path):
    one = plant(MARKUP, 1000.0, warnings=[MARKUP], tables={"currency": currency(MARKUP, 2.0)})
    other = plant("1 USD/kWh", 2000.0, tables={"currency": currency(MARKUP, 2.0)})
    page.goto(polydesal.compare(one, other, names=[MARKUP, "b"]).save(tmp_path).as_uri())
    assert page.locator("script, b, img[src=x]").count() == 0
    assert MARKUP in page.inner_text("h1")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
