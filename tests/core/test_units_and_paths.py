"""Units and paths as engineers type them. The factors are those of NIST's Guide to the SI."""

import pytest

import polydesal
from polydesal import InputError
from polydesal.inputs import Case, convert
from polydesal.inputs.case import _parsed, parse_setting

TON_KW = 3.516853


@pytest.mark.parametrize(
    ("units", "target", "expected"),
    [
        ("W/m2K|W/m²K|W/m2-K|W/m2·K|W/m2°C|W/(m2K)|W/m^2K|W/m2/K|w/m2k", "W/(m2 K)", 1),
        ("m2K/W|m2-K/W|m²·K/W", "m2 K/W", 1),
        ("kJ/kgK|kJ/kg-K|kJ/kg°C", "J/(kg K)", 1000),
        ("Btu/h-ft2-F|BTU/hr ft2 °F", "W/(m2 K)", 5.678263),
        ("L/m2h", "LMH", 1),
        ("kPa(g)|kPag|kPa (G)|kPa g|kPa gauge", "Pa", 102_325),
        ("bar(g)|barg|Bar(G)|bar-g", "bar", 2.01325),
        ("MPa(g)", "MPa", 1.101325),
        ("kg/cm2(g)", "kPa", 199.3915),
        ("kPa(a)|kPaa|kPa abs|kPa", "Pa", 1000),
        ("mt/h|MT/h|t/h|tonne/hr|metric tons/h", "kg/h", 1000),
        ("short_ton/h|short ton/h", "kg/h", 907.1847),
        ("TR|RT", "kW", TON_KW),
        ("kBtu/h", "W", 293.0711),
        ("MMBtu/h|mmbtu/hr", "kW", 293.0711),
    ],
)
def test_spellings(units, target, expected):
    for unit in units.split("|"):
        assert convert(1.0, unit, target) == pytest.approx(expected, rel=1e-6), unit


@pytest.mark.parametrize(
    ("case", "key", "text", "offered"),
    [
        ("hotel", "boiler.capacity", "5 MBtu/h", "kBtu/h.*MMBtu/h"),
        ("hotel", "boiler.capacity", "5 MBH", "kBtu/h.*MMBtu/h"),
        ("hotel", "prices.gas", "5 USD/mbtu", "USD/kBtu.*USD/MMBtu"),
        ("hotel", "prices.co2", "50 USD/ton", "USD/t .*USD/short_ton"),
        ("med-tvc", "distillate", "200 ton/h", "t/h .*short_ton/h"),
        ("med-tvc", "distillate", "2000 Tons/day", "t/day .*short_ton/day"),
        ("hotel", "boiler.capacity", "5 tons", "ambiguous"),
    ],
)
def test_an_ambiguous_unit_is_refused_with_both_spellings(case, key, text, offered):
    with pytest.raises(InputError, match=f"{key}.*{offered}"):
        polydesal.load(case, {key: text})


@pytest.mark.parametrize("unit", ["tons", "ton", "TR", "RT"])
def test_a_ton_of_cooling(unit):
    chiller = {"capacity": f"100 {unit}", "unit_cost": f"{100 * TON_KW} USD/{unit}"}
    inputs = polydesal.load("hotel", electric_chiller=chiller, cold_store={"capacity": f"10 {unit}-h"}).inputs
    found = inputs.electric_chiller.capacity, inputs.electric_chiller.unit_cost, inputs.cold_store.capacity
    assert found == pytest.approx((100 * TON_KW, 100, 10 * TON_KW), rel=1e-6)
    assert polydesal.load("absorption-chiller", cooling=f"1 {unit}").inputs.cooling == pytest.approx(
        1e3 * TON_KW
    )
    cooling = polydesal.load("cchp-hybrid", {"demand.cooling": f"1 {unit}"}).inputs.demand.cooling
    assert cooling == pytest.approx(1e3 * TON_KW)


def test_tons_in_a_demand_file(tmp_path):
    path, case = tmp_path / "loads.csv", {"plant": "supply", "electric_chiller": {}}
    case |= {
        "prices": {"gas": "0.03 USD/kWh", "grid": "0.1 USD/kWh"},
        "demand": {"file": path, "step": "1 h"},
    }
    path.write_text("cooling [tons]\n100\n50\n")
    assert polydesal.load(case).optimize().electric_chiller_kw == pytest.approx(100 * TON_KW, rel=1e-5)
    path.write_text("power_kw,heat (MBtu/h)\n100,3\n50,3\n")
    with pytest.raises(InputError, match=r"kBtu/h.*MMBtu/h"):
        polydesal.load(case).optimize()


def test_a_gauge_key_converts_an_absolute_pressure():
    def plant(text):
        return polydesal.load("ro", {"recovery": None, "ro.recovery": None, "ro.pressure": text})

    for text in ("60 bar", "60 barg", "61.01325 bara", "61.01325 bar(a)", "6101.325 kPa abs"):
        assert plant(text).inputs.ro.pressure == pytest.approx(60e5), text
    best = plant("60 bar").optimize("recovery", vary={"ro.pressure": ("56 bara", "58 bara")}, maximize=True)
    assert float(best.design["ro.pressure"].removesuffix(" bara")) == pytest.approx(
        best.ro_pressure_bar + 1.01325
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"\\server\share\loads.csv"', "//server/share/loads.csv"),
        (r'"\\\\server\\share\\loads.csv"', "//server/share/loads.csv"),
        (r"'\\server\share\loads.csv'", "//server/share/loads.csv"),
        (r'"C:\temp\new\u2024.csv"', "C:/temp/new/u2024.csv"),
        (r'"caf\u00e9.csv"', "caf\u00e9.csv"),
    ],
)
def test_windows_paths(typed, meant):
    tables = (_parsed(text) for text in (f"[demand]\nfile = {typed}", f"demand = {{ file = {typed} }}"))
    paths = [*(table["demand"]["file"] for table in tables), parse_setting(f"demand.file={typed}")[1]]
    assert [path.replace("\\", "/") for path in paths] == [meant] * 3
    if meant.startswith("//"):
        assert Case.open({"file": paths[0]}).files()["file"].as_posix() == meant
