"""The lower bound, the plants that it finds, and what any true optimum obeys."""

import numpy as np
import pytest

import polydesal
from polydesal import ConvergenceError, InfeasibleError
from polydesal.correlations import part_load
from polydesal.optimization.supply.relaxation import Relaxation
from polydesal.unit_models.supply.hull import _generous_corners
from tests.supply.audit import audit
from tests.supply.sites import site, variants


@pytest.fixture
def engine_under_a_cap(demand_file):
    """Each MWh from the engine saves 120 - 50 USD, and emits 0.5 t."""
    return {
        "plant": "supply",
        "demand": {"file": demand_file({"power_kw": [500] * 12}, days=1)},
        "prices": {"gas": "0.02 USD/kWh", "grid": "0.12 USD/kWh"},
        "emissions": {"gas": "0.2 kg/kWh", "grid": "0 kg/kWh"},
        "engine": {
            "capacity": "700 kW",
            "existing": True,
            "efficiency": 0.4,
            "part_load": "constant",
            "min_load": 0.5,
        },
    }


@pytest.mark.parametrize("cap", [700, 1500, 1e6])
def test_an_engine_runs_up_to_the_cap(engine_under_a_cap, cap):
    result = polydesal.load(engine_under_a_cap, {"emissions.cap": f"{cap} t/year"}).optimize()
    least = 500 * 8760 * 0.12 - 140 * min(cap, 500 * 8.76 * 0.5)
    assert result.annual_cost_usd == pytest.approx(least, rel=1e-6)
    assert 0.99 * least <= result.lower_bound_usd <= least * (1 + 1e-6)
    assert result.optimality_gap == pytest.approx(1 - result.lower_bound_usd / least, abs=1e-6)


def test_infeasible_is_said_only_where_it_is_shown(engine_under_a_cap, monkeypatch):
    below_its_least_load = polydesal.load(engine_under_a_cap, {"grid.islanded": True, "engine.min_load": 0.8})
    with pytest.raises(InfeasibleError, match=r"engine.min_load \(560 kW\)"):
        below_its_least_load.optimize()
    monkeypatch.setattr(Relaxation, "bound", lambda *_: 0.0)
    with pytest.raises(ConvergenceError, match="though one may exist"):
        below_its_least_load.optimize()


def test_traps_are_named(engine_under_a_cap):
    changes = {"emissions.grid": None, "prices.co2": "10 USD/t", "demand.scale": 30, "engine.units": 1}
    warnings = " ".join(
        polydesal.load(engine_under_a_cap, {"engine": None}).replace(changes).optimize().warnings
    )
    assert "emissions.grid is not given" in warnings
    assert "engine ends on its default ceiling of 10000 kW" in warnings


def test_a_gap_that_is_not_reached_or_not_sought_is_a_warning(demand_file):
    loads = {"power_kw": np.tile([300, 500], 108)}
    case = {
        "plant": "supply",
        "prices": {"gas": "0.02 USD/kWh", "grid": "0.1 USD/kWh"},
        "optimize": {"gap": "0.01 %"},
    }
    long = polydesal.load(case, demand={"file": demand_file(loads), "step": "1 h"}).optimize()
    assert "optimality_gap" not in long.metrics
    assert any("no lower bound was found" in warning for warning in long.warnings)
    short = polydesal.load(
        "dispatch-benchmark", {"optimize.gap": "0.01 %", "optimize.time_limit": "1 s"}
    ).optimize()
    assert short.lower_bound_usd < 1_599_000
    assert any("has not been ruled out" in warning for warning in short.warnings)


@pytest.mark.parametrize("curves", [part_load.published_turbine(), part_load.published_boiler()])
def test_the_corners_never_ask_more_fuel_or_give_less_heat_than_the_curves(curves):
    corners, true = _generous_corners(curves), curves.shape(np.linspace(curves.lowest, 1, 1777))
    for name in true.keys() - {"output"}:
        gain = np.interp(true["output"], corners["output"], corners[name]) - true[name]
        assert (gain * (-1 if name == "fuel" else 1)).min() > -1e-4


@pytest.mark.parametrize("seed", [0, 3, 4, 5, 11, 13, 17, 23])
@pytest.mark.slow
def test_the_bound_is_below_every_plant_with_fewer_candidates(seed, tmp_path):
    case = site(seed, tmp_path)
    best = (plant := polydesal.load(case)).optimize()
    audit(plant, best)
    assert plant.replace(best.design).simulate().annual_cost_usd == pytest.approx(
        best.annual_cost_usd, rel=0.01
    )
    for change in variants(case)[:2]:
        try:
            cost = plant.replace(change).optimize().annual_cost_usd
        except InfeasibleError:
            continue
        assert cost >= best.lower_bound_usd * (1 - 1e-6)


@pytest.mark.parametrize(
    ("case", "changes", "known"),
    [
        ("cap-long-series", {}, 553_111),
        ("cap-typical-days", {}, 87_600),
        ("cap-existing-engine", {}, 638_400),
        ("cap-existing-engine", {"emissions.cap": "1700 t/year"}, 533_400),
        ("cap-refused", {}, 822_539),
        ("economy-of-scale", {}, 21_989_348),
        ("island-two-kinds", {}, 603_255),
        ("store-and-min-load", {}, 576_362),
        ("engine-and-turbine", {}, 4_456_090),
    ],
)
def test_sites_on_which_a_local_search_goes_wrong(shared, case, changes, known):
    """Each known cost is from a hand sum, or is that of a plant within tighter bounds."""
    plant = polydesal.load(shared / f"reference/supply_faults/{case}.toml", changes)
    result = plant.optimize()
    audit(plant, result)
    assert result.metrics.get("lower_bound_usd", 0) <= result.annual_cost_usd <= known + 1
