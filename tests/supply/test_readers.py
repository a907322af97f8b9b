"""A known series, written in many dresses, is read back with its units and its calendar."""
# ruff: noqa: RUF001

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import polydesal
from polydesal import InputError
from polydesal.cli import app
from polydesal.flowsheets.supply.demand import read_site

PEAK = [{"hours": [16, 21], "days": "weekdays", "grid": "0.3 USD/kWh"}]
PRICES = {"gas": "0.03 USD/kWh", "grid": "0.1 USD/kWh"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("readers")


@pytest.fixture(scope="module")
def plant(folder):
    def plant(text, prices=None, **demand):
        (folder / "loads.csv").write_text(text, encoding="utf-8")
        demand = {"file": str(folder / "loads.csv"), **demand}
        return polydesal.load({"plant": "supply", "demand": demand, "prices": PRICES | (prices or {})})

    return plant


@pytest.fixture(scope="module")
def site(plant):
    return lambda *given, **demand: read_site(plant(*given, **demand).inputs)


def series(header, values, step="h", start="2025-03-03"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return pd.DataFrame({"time": times, header: values}).to_csv(index=False)


def wave(count):
    return 200.0 + 10 * (np.arange(count) * 7 % 11)


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("power_kw", "Plant:Meter [J](TimeStep)", 2 / 1800 / 1000),
        ("power_kw", "[MW] north", 2000),
        ("power_kw", "Load MW avg", 2000),
        ("power_kw", "MW_total", 2000),
        ("power_kw", "Load (avg MW)", 2000),
        ("power_kw", "Load in Megawatts", 2000),
        ("power_kw", "Load (east) [W]", 0.002),
        ("power_kw", "Import KWH", 4),
        ("power_kw", "Import (kWh per 30 minutes)", 4),
        ("power_kw", "Import (Wh/interval)", 0.004),
        ("power_kw", "IMPORT (KWH/30MIN)", 4),
        ("power_kw", "LoadMW", 2000),
        ("power_kw", "負荷MW", 2000),
        ("power_kw", "Load <MW>", 2000),
        ("power_kw", "RT load", 2),
        ("power_kw", "مصرف (کیلووات\u200cساعت)", 4),
        ("power_kw", "الحمل بالميغاواط", 2000),
        ("power_kw", "Мощность, МВт", 2000),
        ("power_kw", "负荷\uff08兆瓦\uff09", 2000),
        ("heat_kw", "Heat (MMBtu)", 4 * 293.071),
        ("cooling_kw", "Chiller (ton-hours)", 4 * 3.516853),
        ("cooling_kw", "chiller_tons", 2 * 3.516853),
        ("water_kg_s", "Use (gallons)", 2 * 3.785412 / 1800),
        ("water_kg_s", "آب (متر مکعب بر ساعت)", 2 / 3.6),
        ("water_kg_s", "flow_m3_h_avg", 2 / 3.6),
        ("grid_price_usd_kwh", "Spot $/MWh (day ahead)", 0.002),
        ("grid_price_usd_kwh", "Tariff (c/kWh)", 0.02),
        ("grid_price_usd_kwh", "Tariff cents per kWh", 0.02),
        ("ambient_temperature_c", "Air (°F) roof", -50 / 3),
    ],
)
def test_the_unit_is_found_anywhere_in_a_header(site, name, header, expected):
    text = series(header, [2, 2], "30min").replace("\n", ",1\n").replace(",1\n", ",steam_kw\n", 1)
    assert site(text, columns={name: header}).series[name] == pytest.approx([expected] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "header"),
    [
        *(
            ("power_kw", f"Load {text}")
            for text in ("(east)", "kVA", "(x1000 kW)", "[kW] (MW)", "(MBtu)", "(A)")
        ),
        *(("grid_price_usd_kwh", f"Spot {text}") for text in ("€/MWh", "AED", "(p/kWh)", "(ریال)", "A$/MWh")),
        ("grid_price_usd_kwh", "price_eur_mwh"),
        ("water_kg_s", "Use tons"),
    ],
)
def test_a_doubtful_unit_is_refused_with_the_line_to_add(site, name, header):
    text = series(header, [2, 2]).replace("\n", ",1\n").replace(",1\n", ",steam_kw\n", 1)
    with pytest.raises(InputError, match=f"write {name} = {{ column = .*unit = "):
        site(text, columns={name: header})


def test_a_consumption_without_a_unit_is_pointed_out_unless_it_is_hourly(site):
    for step, warned in (("15min", True), ("h", False)):
        read = site(series("Consumption", [1, 2], step), columns={"power_kw": "Consumption"})
        assert ("has no unit" in read.notes[0]) == warned


def test_a_price_in_euros_takes_the_rate_of_the_case(site):
    text = "hour,power_kw,Spot (EUR/MWh)\n0,1,50\n1,1,80\n"
    column = {"column": "Spot", "unit": "USD/MWh", "scale": 1.25}
    assert site(text, columns={"grid_price_usd_kwh": column}).series["grid_price_usd_kwh"] == pytest.approx(
        [0.0625, 0.1]
    )


DRESSES = {
    "local": lambda a, b: {"time": a.strftime("%d.%m.%Y %H:%M")},
    "offsets": lambda a, b: {"time": [t.isoformat() for t in a]},
    "utc": lambda a, b: {"time": a.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")},
    "utc in the header": lambda a, b: {"Time (UTC)": a.tz_convert("UTC").strftime("%Y/%m/%d %H:%M")},
    "unix": lambda a, b: {"timestamp": [int(t.timestamp()) for t in a]},
    "ending": lambda a, b: {"IntervalEnd": b.strftime("%Y-%m-%d %H:%M")},
    "ending with offsets": lambda a, b: {"period_end": [t.isoformat() for t in b]},
    "span": lambda a, b: {"MTU": a.strftime("%d.%m.%Y %H:%M - ") + b.strftime("%d.%m.%Y %H:%M")},
    "span of times": lambda a, b: {
        "day": a.strftime("%d-%b-%Y"),
        "t": a.strftime("%H:%M-") + b.strftime("%H:%M"),
    },
    "marked": lambda a, b: {"time": a.strftime("%Y-%m-%d %I:%M %p %Z")},
    "parts": lambda a, b: {
        "Year": a.year,
        "Month": a.month,
        "Day": a.day,
        "Hour": a.hour,
        "Minute": a.minute,
    },
    "up to 24:00": lambda a, b: {
        "Date": a.strftime("%Y-%m-%d"),
        "Hour Ending": [f"{m // 60}:{m % 60:02}" for m in 60 * a.hour + a.minute + (b - a).seconds // 60],
    },
}


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    st.sampled_from(list(DRESSES)),
    st.sampled_from(["Europe/Madrid", "America/New_York", "Australia/Sydney", "Asia/Kolkata"]),
    st.sampled_from(["2024-02-28", "2025-03-08", "2025-03-29", "2025-04-05", "2025-10-25", "2025-11-01"]),
    st.integers(0, 23),
    st.sampled_from([15, 30, 60]),
    st.sampled_from([("kW", 1, 0), ("MW", 1e-3, 0), ("kWh", 1, 1), ("J", 3.6e6, 1)]),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_a_series_in_any_dress_keeps_its_loads_and_its_tariff(
    site, dress, zone, day, hour, minutes, unit, separator, backwards
):
    step = pd.Timedelta(minutes=minutes)
    times = pd.date_range(f"{day} {hour}:00", periods=70 * 60 // minutes, freq=step, tz=zone)
    load, header = wave(len(times)), f"Site [{unit[0]}] - all"
    table = pd.DataFrame(
        DRESSES[dress](times, times + step) | {header: load * unit[1] * (minutes / 60) ** unit[2]}
    )
    text = table[:: -1 if backwards else 1].to_csv(index=False, sep=separator, float_format="%.5f")
    read = site(text, {"periods": PEAK}, time_zone=zone, columns={"power_kw": header})
    assert read.demand("power") == pytest.approx(load)
    assert read.labels["timestamp"].tolist() == times.strftime("%Y-%m-%d %H:%M").tolist()
    peak = (times.hour >= 16) & (times.hour < 21) & (times.day_of_week < 5)
    assert read.series["grid_price_usd_kwh"] == pytest.approx(np.where(peak, 0.3, 0.1))


def test_a_first_date_and_a_weekend(site):
    """2 January 2025 was a Thursday."""
    text, prices = "power_kw\n" + "5\n" * 4, {"periods": [{"days": "weekends", "factor": 2}]}
    read = site(text, prices | {"weekend": ["Fri", "saturday"]}, step="24 h", start="2025-01-02")
    assert read.series["grid_price_usd_kwh"] == pytest.approx([0.1, 0.2, 0.2, 0.1])
    assert "set demand.start" in site(text, prices, step="24 h").notes[0]
    yearless = site("time,power_kw\n06/30 23:00,1\n07/01 00:00,1\n", start="2023-06-30")
    assert yearless.labels["timestamp"][1] == "2023-07-01 00:00"
    with pytest.raises(InputError, match="begins on 2025-03-03"):
        site(series("power_kw", [1, 2]), start="2025-03-04")


def test_times_without_dates_keep_their_hour_and_days_of_the_year_their_date(site):
    read = site("time,power_kw\n15:00,1\n16:00,1\n", {"periods": [{"hours": [16, 21], "factor": 2}]})
    assert read.series["grid_price_usd_kwh"] == pytest.approx([0.1, 0.2])
    read = site("YEAR,DOY,Hour_End,power_kw\n2024,60,24,1\n2024,61,1,1\n")
    assert read.labels["timestamp"].tolist() == ["2024-02-29 23:00", "2024-03-01 00:00"]


def test_a_running_total_is_refused_or_differenced(site):
    text = series("Power [kWh]", 5000 + np.append(0, np.cumsum(wave(47))))
    with pytest.raises(InputError, match=r"rows 2 to 49.*running total.*cumulative = true"):
        site(text)
    read = site(text, columns={"power_kw": {"column": "Power", "cumulative": True}})
    assert read.demand("power")[:47] == pytest.approx(wave(47))


def test_codes_dead_spells_and_totals_are_named_with_their_rows(site):
    load = wave(96)
    load[3] = 99999
    with pytest.raises(InputError, match=r"row 5: power_kw is 99999\.0, a code"):
        site(series("power_kw", load))
    load[40:60] = 0
    read = site(series("power_kw", load) + "Avg,210\n", fill_gaps="1 h")
    assert read.demand("power")[3] == (load[2] + load[4]) / 2
    for words in ('row 98 ("Avg")', "codes in row 5", "zero for 20 h (rows 42 to 61)"):
        assert words in " ".join(read.notes)
    nightly = np.where(np.arange(96) % 24 < 8, 0, wave(96))
    assert len(site(series("power_kw", nightly)).notes) == 1  # that it is shorter than a year


DAY = ",".join(map(str, wave(24)))
LAYOUTS = {
    "spaces": "time  Power [kW]\n" + series("x", wave(24)).replace(",", "  ").partition("\n")[2],
    "legend": series("power_kw", wave(24)) + "\npower_kw: drawn, in kW\nA service, 2025\n",
    "no header": series("x", wave(24)).partition("\n")[2],
    "a row a day": f"Power [kWh]\nDate,{','.join(f'H{h}' for h in range(1, 25))},Total\n2025-03-03,{DAY},9\n",
    "NEM12": f"100,NEM12,1,A,B\n200,N,E1,E1,E1,N1,M,KWH,60,\n300,20250303,{DAY},A,,,1,\n900\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(site, text):
    read = site(text, columns={"power_kw": 2})
    assert read.demand("power") == pytest.approx(wave(24))
    assert read.labels["timestamp"][23] == "2025-03-03 23:00"


@pytest.mark.parametrize(
    ("step", "heat", "expected"), [("30min", [9, 9, 1, 2, 3, 5], [3, 8]), ("2h", [9, 8], [4.5, 4])]
)
def test_a_file_of_its_own_is_matched_by_time_and_keeps_its_energy(site, folder, step, heat, expected):
    (folder / "heat.csv").write_text(series("Heat [kWh]", heat, step, "2025-03-02 23:00"))
    columns = {"heat_kw": {"file": str(folder / "heat.csv"), "column": "Heat"}}
    assert site(series("power_kw", [1, 1]), columns=columns).demand("hot_water") == pytest.approx(expected)
    with pytest.raises(InputError, match=r"heat\.csv does not cover .* no value for 2025-03-03 0"):
        site(series("power_kw", [1] * 5), columns=columns)


def test_typical_days_are_billed_by_the_months_that_they_stand_for(plant, site):
    """Six months at 1000 kW and six at 600 kW, for 20 USD/kW."""
    text = "day,start_hour,months,power_kw\n" + "".join(
        f"{day},0,{months},100\n{day},12,{months},{peak}\n"
        for day, months, peak in (
            ("work", "4 5 6 7 8 9", 1000),
            ("cold", "Oct-Mar", 600),
            ("rest", "1-12", 300),
        )
    )
    charge = {"demand_charge": "20 USD/kW"}
    costs = [plant(text, prices).simulate().annual_cost_usd for prices in (charge, {})]
    assert costs[0] - costs[1] == pytest.approx(20 * 6 * 1600)
    summer = site(text, {"periods": [{"months": [7, 8, 9], "factor": 2}]})
    assert summer.series["grid_price_usd_kwh"][::2] == pytest.approx([0.15, 0.1, 0.125])
    assert "add a column months" in site(text.replace("months", "note"), charge).notes[-1]
    with pytest.raises(InputError, match="no day stands for month 3"):
        site(text.replace("Mar", "Feb").replace("1-12", "1"))


def test_check_and_the_report_show_what_was_read(plant, folder):
    case = plant(series("Power [MW]", [1, 3]))
    (folder / "case.toml").write_text(case.case.to_toml())
    shown = json.loads(CliRunner().invoke(app, ["check", str(folder / "case.toml"), "--json"]).stdout)
    row = shown["columns"][0]
    assert [row[key] for key in ("header", "unit_taken", "last", "mean", "yearly_total")] == [
        "Power [MW]",
        "MW",
        "2025-03-03 01:00",
        2000,
        "17,520.0 MWh",
    ]
    assert shown["defaults"]["prices.weekend"] == ["saturday", "sunday"]
    assert "17,520.0 MWh" in CliRunner().invoke(app, ["check", str(folder / "case.toml")]).stdout
    assert case.simulate().tables["data_read"].to_dict("records") == [row]


@pytest.mark.parametrize(("encoding", "name"), [("cp932", "電力"), ("gbk", "用电"), ("cp1256", "برق")])
def test_a_case_in_a_code_page_names_its_file_and_column(tmp_path, encoding, name):
    (tmp_path / f"{name}.csv").write_text(series(f"{name} [MW]", [1, 2]), encoding="utf-8")
    text = (
        f'plant = "supply"\ntitle = "{name}"\nprices = {{ gas = "0 USD/kWh", grid = "51 USD/kWh" }}\n'
        f'[demand]\nfile = "{name}.csv"\nstart = 2025-03-03\ncolumns.power_kw = "{name}"\n'
    )
    (tmp_path / "case.toml").write_bytes(text.encode(encoding))
    plant = polydesal.load(tmp_path / "case.toml")
    assert (plant.inputs.title, plant.check().columns[0].mean) == (name, 1500)
    assert 'prices.grid = "51 USD/kWh" is far above' in plant.check().warnings[0]
