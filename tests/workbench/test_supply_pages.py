"""The charts, the diagram and the two pages of a supply plant, on loads whose sums are known."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex, to_rgb

import polydesal
from polydesal import timeline
from polydesal.records import Chart, Panel
from polydesal.reporting.style import DARK, LIGHT, PALETTE, Colours
from tests.workbench.made_up import MARKUP, made_up, said

STEP_H, START = 6, "2025-03-20"
# Machado, Oliveira and Fernandes (2009), in linear RGB: no deficiency, protanopia, deuteranopia, tritanopia.
VISION = [
    np.eye(3),
    [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """From 20 March to 31 July: 100 kW of power, and 200 kW of heat that doubles from 18:00 to midnight."""
    times = pd.date_range(START, "2025-07-31 23:00", freq=f"{STEP_H}h")
    file = tmp_path_factory.mktemp("site") / "loads.csv"
    loads = {"timestamp": times, "power_kw": 100, "heat_kw": np.where(times.hour == 18, 400, 200)}
    pd.DataFrame(loads).to_csv(file, index=False)
    return polydesal.load(
        {
            "plant": "supply",
            "title": MARKUP,
            "demand": {"file": file},
            "prices": {"gas": "0.03 USD/kWh", "grid": "0.1 USD/kWh"},
            "boiler": {"capacity": "260 kW", "part_load": "constant"},
            "heat_store": {"capacity": "1500 kWh"},
        }
    )


@pytest.fixture(scope="module")
def result(plant):
    return plant.simulate()


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("pages")).parent


def test_the_months_hold_their_own_hours(result):
    days = np.array([12, 30, 31, 30, 31])
    assert result.months["month"].tolist() == ["Mar (12 days)", "Apr", "May", "Jun", "Jul"]
    assert result.months["grid_power_mwh"].tolist() == pytest.approx(days * 24 * 0.1)
    assert result.months["heat_demand_mwh"].tolist() == pytest.approx(days * 24 * 0.25)


def test_the_items_of_the_baseline_add_up_to_it(result):
    items = result.baseline_costs.set_index("item")["annual_cost_usd"]
    assert items.sum() == pytest.approx(result.baseline_cost_usd)
    assert items["grid"] == pytest.approx(100 * 8760 * 0.1)


def test_the_weight_of_a_default_price_is_what_solving_again_gives(plant, result):
    dearer = plant.replace({"heat_store.unit_cost": "33 USD/kWh"}).simulate()
    share = result.details.elasticities["annual_cost_usd"]["heat_store.unit_cost"]
    assert 0.1 * share == pytest.approx(dearer.annual_cost_usd / result.annual_cost_usd - 1, rel=1e-3)
    assert "heat store unit cost (30 USD/kWh)" in said(result)


def test_the_weeks_are_those_of_the_seasons_that_the_series_holds(result):
    weeks = [axes.get_title(loc="left") for axes in result.plot("seasons_heat").axes]
    assert weeks == ["14 to 20 April", "14 to 20 July"]  # Mondays of 2025


def test_a_map_has_the_days_across_and_the_hours_up(result):
    image = next(a for a in result.plot("maps").axes if "store" in a.get_title(loc="left")).images[0]
    content = result.schedule["heat_store_content_kwh"].to_numpy()
    assert np.array_equal(image.get_array(), content.reshape(-1, 24 // STEP_H).T)


def test_a_duration_curve_counts_the_hours_of_a_year(result):
    curve = next(c for c in result.plot("durations").axes[1].lines if c.get_label() == "Heat demand")
    hours, heat = curve.get_data()
    assert hours[np.argmax(heat < 400)] == pytest.approx(8760 / 4)
    assert hours[-1] == pytest.approx(8760)


def test_a_unit_has_one_colour_everywhere(result):
    def colours(name):
        pairs = [
            p for axes in result.plot(name).axes for p in zip(*axes.get_legend_handles_labels(), strict=True)
        ]
        parts = [part[0] if isinstance(part, tuple) else part for part, text in pairs if text == "Heat store"]
        return {
            to_hex(p.get_color() if hasattr(p, "get_color") else np.ravel(p.get_facecolor())) for p in parts
        }

    (own,) = colours("dispatch")
    assert colours("months") == colours("durations") == colours("seasons_heat") == {own}
    baseline, plant = result.plot("costs").axes
    bars = dict(zip((text.get_text() for text in baseline.get_yticklabels()), plant.patches, strict=True))
    assert to_hex(bars["Heat store"].get_facecolor()) == own != to_hex(bars["Boiler"].get_facecolor())
    drawn = list(ElementTree.fromstring(result.diagram()))
    label = next(index for index, part in enumerate(drawn) if part.text == "Heat store")
    assert (drawn[label - 1].get("fill"), drawn[label + 1].text) == (own, "1,500 kWh")


@pytest.mark.parametrize("vision", VISION)
def test_colour_blind_readers_can_tell_the_colours_apart(vision):
    def lab(colour):
        rgb = np.array(to_rgb(colour))
        linear = np.clip(vision @ np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4), 0, 1)
        xyz = (
            np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]) @ linear
        )
        xyz /= [0.9505, 1, 1.089]
        x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
        return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])

    pairs = itertools.combinations([*PALETTE, LIGHT, DARK], 2)
    assert min(np.linalg.norm(lab(a) - lab(b)) for a, b in pairs) > 15  # that of Okabe and Ito's own six


def test_more_units_than_colours_still_differ():
    colours = Colours(tuple(f"unit{index}" for index in range(15)))
    assert len({(colours.colour(name), colours.hatched(name)) for name in colours.units}) == 15


def test_loads_without_dates_begin_on_a_monday_at_their_own_hour(tmp_path):
    rows = "".join(f"{(6 + hour) % 24:02}:00,100\n" for hour in range(48))
    (tmp_path / "loads.csv").write_text(f"time,power_kw\n{rows}")
    prices = {"gas": "0.03 USD/kWh", "grid": "0.1 USD/kWh"}
    site = {"plant": "supply", "demand": {"file": tmp_path / "loads.csv", "step": "1 h"}, "prices": prices}
    result = polydesal.load(site).simulate()
    assert f"{timeline.dates(result.schedule)[0]:%a %d %b %H:%M}" == "Mon 01 Jan 06:00"
    assert "no equipment of its own" in said(result)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_answers_on_its_first_screen_and_fits_its_width(folder, page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto((folder / "report.html").as_uri())
    assert page.locator("script, b, img[src=x]").count() == 0
    assert page.locator("dl > div").count() <= 6
    assert page.evaluate("document.querySelector('.answer').getBoundingClientRect().bottom <= innerHeight")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_nothing_runs_off_a_printed_sheet(med, folder, page, tmp_path):
    for report in (folder / "report.html", med.simulate().exergy().save(tmp_path)):
        page.goto(report.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins
        sizes = "[...document.querySelectorAll('table, img, svg')].map(e => e.getBoundingClientRect().right)"
        assert max(page.evaluate(sizes)) <= 680
        assert page.evaluate("[...document.querySelectorAll('figure')].every(e => e.clientHeight < 1000)")


@pytest.mark.slow
def test_the_schedule_zooms_offline(result, folder, page):
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.goto((folder / "schedule.html").as_uri())
    page.wait_for_selector(".plot >> nth=2 >> .scatterlayer .trace", state="attached")
    heat = page.evaluate("document.querySelectorAll('.plot')[1].data.map(t => [t.name, t.y, t.x[0]])")
    assert heat[-1] == ["Heat demand", result.schedule["heat_demand_kw"].tolist(), f"{START} 00:00"]

    box = page.locator(".plot .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.5, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.55, box["y"] + 50, steps=3)
    page.mouse.up()
    spans = "[...document.querySelectorAll('.js-plotly-plot')].map(plot => plot.layout.xaxis.range[0])"
    for _ in range(100):
        if all(start.startswith("2025-05") for start in page.evaluate(spans)):
            break
        page.wait_for_timeout(200)
    assert [start[:7] for start in page.evaluate(spans)] == ["2025-05"] * 3
    assert (requests, faults) == ([(folder / "schedule.html").as_uri()], [])


@pytest.mark.slow
def test_text_stays_text_in_the_schedule(page, tmp_path):
    table = pd.DataFrame(
        {"time_s": [0.0, 1, 0, 1], MARKUP: [1, np.nan, np.inf, 2], "run": [MARKUP] * 2 + ["b"] * 2}
    )
    charts = [Chart("own", MARKUP, [Panel("log", "time_s", [MARKUP], group="run")])]
    made_up({}, case={"title": MARKUP}, tables={"log": table}, details={"charts": charts}).save(tmp_path)
    page.goto((tmp_path / "schedule.html").as_uri())
    page.wait_for_selector(".legendtext", state="attached")
    assert page.locator(".legendtext").all_text_contents() == [f"{MARKUP}, {MARKUP}", f"{MARKUP}, b"]
    assert page.locator("b, img[src=x]").count() == 0
    assert page.title() == MARKUP


def test_a_steady_result_has_no_schedule_and_clears_an_earlier_one(tmp_path):
    made_up({}, tables={"log": pd.DataFrame({"time_s": [0, 1], "x_kw": [1, 2]})}).save(tmp_path)
    assert (tmp_path / "schedule.html").exists()
    assert "schedule.html" not in made_up({}).save(tmp_path).read_text("utf-8")
    assert not (tmp_path / "schedule.html").exists()
