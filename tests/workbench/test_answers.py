"""The top of a report and the terminal's summary: sentences that follow from the result, then six figures."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import polydesal
from polydesal.records import ActiveLimit
from polydesal.reporting.answer import answer
from polydesal.reporting.labels import heading, key_words, rounded, setting
from tests.workbench.made_up import costs, currency, made_up, said

EQUIPMENT = pd.DataFrame(
    [
        ("wave mill", "plant", "new", 2, 512.345678, "kW"),
        ("flywheel", "store", "new", 1, 4000.0, "kWh"),
        ("engine", "plant", "existing", 1, 300.0, "kW"),
        ("boiler", "plant", "not built", 1, 0.0, "kW"),
    ],
    columns=["unit", "role", "status", "count", "size", "size_unit"],
)
RUNNERS_UP = pd.DataFrame(
    {"units": ["wave mill, flywheel, engine", "wave mill, engine, boiler"], "annual_cost_usd": [8.1e5, 8.5e5]}
)
SITE = {
    "annual_cost_usd": 8e5,
    "investment_usd": 3.2e6,
    "flywheel_kw": 900.0,
    "fuel_mwh": 10.0,
    "baseline_cost_usd": 1e6,
    "baseline_saving_usd": 2e5,
    "payback_years": 6.54321,
    "irr": 0.1234,
    "optimality_gap": 0.0042,
}
OTHER_METRICS = """
running_cost_usd_day saving_usd_day duration_s distillate_t steam_t settling_time_s plain_settling_time_s gor
mean_level_error_m largest_level_error_m failed_steps product_m3_day specific_energy_kwh_m3 power_kw
electrical_efficiency margin_usd
"""


def site(metrics=(), **tables):
    return made_up(
        SITE | dict(metrics),
        "optimize",
        case={"economics": {"lifetime": "20 years"}},
        defaults={"flywheel.unit_cost": "250 USD/kWh", "economics.upkeep": 0.001},
        tables={
            "equipment": EQUIPMENT,
            "runners_up": RUNNERS_UP,
            "costs": costs(wave_mill=5e5, flywheel=3e5, gas=2e5, export=-2e5),
            **tables,
        },
        details={
            "elasticities": {
                "annual_cost_usd": {
                    "flywheel.unit_cost": 0.375,
                    "economics.lifetime": -0.5,
                    "economics.upkeep": 0.004,
                }
            }
        },
        objective=("annual_cost_usd", False),
        design={"wave_mill.capacity": "512.345678 kW"},
        active_limits=[
            ActiveLimit("grid.max_export", "upper", 200.0, "kW", -1.0),
            ActiveLimit("wave_mill.max_capacity", "upper", 512.0, "kW", -45.0),
        ],
        warnings=["the sea is rough"],
    )


def test_a_site_says_what_to_build_what_it_costs_what_holds_it_and_how_sure_that_is():
    text, place = said(site()), 0
    for expected in (
        "For the least annual cost, build the wave mill (2 \N{MULTIPLICATION SIGN} 512.3 kW) and the "
        "flywheel (4,000 kWh, 900 kW). Keep the engine (300 kW). Leave out the boiler.",
        "an investment of 3.2 million USD, and costs 800,000 USD a year",
        "200,000 USD (20 %) less than the baseline, and the extra investment pays back in 6.54 years",
        "a return of 12.3 %",
        "wave mill (50 %), flywheel (30 %) and gas (20 %)",
        "with the boiler, and without the flywheel, costs about 40,000 USD a year more",
        "wave mill max capacity (at most 512 kW) and grid max export (at most 200 kW)",
        "by 10 kW would lower the annual cost by about 450 USD",
        "no plant is more than 0.42 % cheaper",
        "only a default: flywheel unit cost (250 USD/kWh). A tenth more would change the annual cost by "
        "about +3.8 %",
        "There is 1 warning",
        "Annual cost 800,000 USD",
        "Warning: The sea is rough",
    ):
        assert expected in text[place:]
        place = text.index(expected, place)


def test_a_plant_that_is_dearer_than_the_baseline_or_unfinished_says_so():
    text = said(site({"baseline_cost_usd": 6.4e5, "baseline_saving_usd": -1.6e5, "out_of_time": 1}))
    assert "160,000 USD (25 %) more than the baseline." in text
    assert "pays back" not in text
    assert "cut short" in text


def test_money_is_shown_in_the_currency_and_stored_in_dollars(command):
    flow = pd.DataFrame({"year": [0, 1], "net_usd": [-100.0, 60.0], "cumulative_usd": [-100.0, -40.0]})
    result = site(currency=currency("AED", 4.0), cash_flow=flow)
    text = said(result)
    for expected in ("in AED of 2025, at 4 AED to the dollar", "3.2 million AED a year", "about 1,800 AED"):
        assert expected in text
    assert re.findall(r"\S+ USD\S*", text) == ["(250 USD/kWh)."]  # as the default is written
    axes = result.plot("cash_flow").axes[0]
    assert [bar.get_height() for bar in axes.patches] == [-400, 240]
    assert axes.get_ylabel() == "Cash flow [AED]"
    page = result.save("run").read_text("utf-8")
    assert "2,000,000</td>" in page
    assert pd.read_csv("run/tables/costs.csv")["annual_cost_usd"][0] == 5e5
    assert polydesal.open_result("run").annual_cost_usd == 8e5
    assert "USD" not in command("show", "run", "--all").stdout.partition("All figures")[2]


def test_an_axis_of_large_sums_counts_in_billions():
    axes = site(currency=currency("IRR", 42000.0)).plot("costs").axes[0]
    assert axes.get_xlabel() == "Annual cost [billion IRR]"
    assert axes.patches[0].get_width() == pytest.approx(21)


def test_a_day_is_told_from_its_metrics_alone():
    metrics = {
        "running_cost_usd_day": 900.0,
        "saving_usd_day": 100.0,
        "failed_steps": 2,
        "median_step_s": 0.25,
    }
    text = said(made_up(metrics, "control"))
    assert "costs 900 USD a day. That saves 100 USD a day (10 %)" in text
    assert "2 steps of the controller failed" in text


def test_a_plant_with_names_of_its_own_gets_a_first_screen():
    metrics = {f"figure_{index}_kw": 1234.5678 * index for index in range(1, 20)}
    plain = made_up(metrics)
    assert "Its figure 1 is 1,235 kW, its figure 2 is 2,469 kW and" in said(plain)
    assert [figure.name for figure in answer(plain._document()).figures] == list(metrics)[:6]

    own = made_up(metrics, details={"sentences": ["The lift holds."], "key_figures": ["figure_9_kw"]})
    assert "What it does. The lift holds. How sure" in said(own)
    assert [figure.value for figure in answer(own._document()).figures] == ["11,110"]


def test_what_a_plant_says_of_itself_is_saved(tmp_path):
    own = made_up({"a_kw": 1.0, "b_kw": 2.0}, details={"sentences": ["It holds."], "key_figures": ["b_kw"]})
    for result in (own, site()):
        assert polydesal.open_result(result.save(tmp_path).parent).answer() == result.answer()


def test_the_next_best_design_is_one_that_was_solved():
    tried = pd.DataFrame(
        {
            "effects": [7, 8, 9, 10],
            "status": ["solved", "solved", "solved", "infeasible"],
            "gor": [7.0, 8.0, 8.5, np.nan],
            "reason": ["", "", "a bound, with fractional whole numbers", "too hot"],
        }
    )
    options = {"tables": {"candidates": tried}, "design": {"effects": 8}, "objective": ("gor", True)}
    text = said(made_up({"gor": 8.0}, "optimize", **options))
    assert "For the greatest gain ratio (GOR), choose 8 effects." in text
    assert "The next best, with 7 effects, gives 7." in text
    assert "local" in text


def test_the_weight_of_a_default_is_what_solving_again_gives(med):
    result = med.simulate()
    dearer = med.replace({"costs.unit_cost": f"{1814 * 1.1} USD/(m3/day)"}).simulate()
    change = 100 * (dearer.water_cost_usd_m3 / result.water_cost_usd_m3 - 1)  # it is linear in that price
    assert "unit cost (1,814 USD/(m³/day))" in said(result)
    assert f"{change:+.1f} %" in said(result)
    assert "unit cost" not in said(dearer)


def test_the_terminal_answers_in_one_screen_and_all_gives_the_rest(command):
    brief = command("simulate", "med-tvc", "--set", "effects=3", "--out", "run").stdout
    assert len(brief.splitlines()) <= 24
    assert "5,000 m³/day of fresh water" in brief
    assert not re.search(r"[a-z]_[a-z]|\d\.\d{5}", brief)
    everything = command("show", "run", "--all").stdout
    assert everything.startswith(brief.partition("Solved in")[0].rstrip())
    assert all(name in everything for name in ("gor", "condenser_pressure_kpa", "Effects", "Costs"))


def test_a_result_of_the_first_release_is_told_too():
    old = polydesal.open_result(Path(__file__).parent / "saved" / "format-1.json")
    assert f"{rounded(old.water_cost_usd_m3)} USD/m³" in said(old)
    assert "What holds it there" in said(old)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("prices.gas", "gas price"),
        ("med.train.heating.steam_temperature", "MED heating steam temperature"),
        ("economics.interest_rate", "interest rate"),
        ("med: effect[1] salinity", "MED effect 1 salinity"),
    ],
)
def test_keys_become_words(key, words):
    assert key_words(key) == words


def test_names_and_values_as_they_are_shown():
    assert heading("seawater.temperature [degC]") == ("Seawater temperature", "°C")
    assert heading("fit_error_distillate_m3_day_percent") == ("Fit error in distillate", "%")
    assert heading("my Column") == ("my Column", "")
    assert [setting(v) for v in ("1036.80001 m3/day", 0.327725581993, True)] == [
        "1,037 m³/day",
        "0.3277",
        "yes",
    ]


@settings(max_examples=300, derandomize=True)
@given(st.floats(1e-12, 1e18), st.sampled_from([1, -1]))
def test_a_number_keeps_three_or_four_figures(size, sign):
    text = rounded(sign * size)
    assert float(text.replace(",", "")) == pytest.approx(sign * size, rel=5.01e-3)
    assert size == round(size) < 1e6 or len(re.sub(r"\D", "", text.partition("e")[0]).strip("0")) <= 4


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.sampled_from(["simulate", "optimize", "control", "calibrate"]),
    st.dictionaries(
        st.sampled_from([*SITE, *OTHER_METRICS.split()]),
        st.sampled_from([0.0, -5.0, 5.0, 1e9, np.nan, np.inf]),
    ),
)
def test_any_metrics_give_an_answer(study, metrics):
    found = answer(made_up(metrics, study)._document())
    assert len(found.figures) <= 6
    assert not re.search(r"\b(nan|None|undefined)\b|_", " ".join(found.paragraphs.values()))
