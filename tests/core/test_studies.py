"""The plant-independent machinery, on a pump station whose optimum is known in closed form."""

import math

import pytest

import polydesal
from polydesal import InfeasibleError, InputError

# 100 kg/s at 1023.6 kg/m3 (Sharqawy et al.), raised by 60 bar.
HYDRAULIC_KW = 100 / 1023.6 * 6e3
# The annuity of 7 % over 20 years, and 2 % upkeep.
CHARGE = 0.07 / (1 - 1.07**-20) + 0.02
HOURS = 0.9 * 8760


def best_efficiency(price=0.1):
    """Least of A / (1 - e) + B / e."""
    return 1 / (1 + math.sqrt(2e4 * CHARGE / (HYDRAULIC_KW * HOURS * price)))


def test_simulation_matches_a_hand_calculation(station):
    result = polydesal.load(station).simulate()
    power = HYDRAULIC_KW / 0.7
    assert result.power_kw == pytest.approx(power, rel=1e-4)
    capital = 9e4 + 100 * 60**2 + 2e4 / 0.3
    assert result.annual_cost_usd == pytest.approx(capital * CHARGE + power * HOURS * 0.1, rel=1e-4)
    assert result.costs.annual_cost_usd.sum() == pytest.approx(result.annual_cost_usd)
    assert set(result.closure) == {"water", "salt", "energy"}
    assert list(result.streams["from"]) == ["", "pump[1]"]


def test_update_keeps_the_model_and_earlier_results(station):
    plant = polydesal.load(station)
    first, model = plant.simulate(), plant.model
    second = plant.update(flow="720 t/h").simulate()
    assert plant.model is model
    assert second.power_kw == pytest.approx(2 * first.power_kw)
    assert [first.streams.flow_kg_s[0], second.streams.flow_kg_s[0]] == pytest.approx([100, 200])
    assert plant.update(pumps=2).model is not model


def test_a_broken_limit_is_refused_and_the_plant_recovers(station):
    plant = polydesal.load(station)
    fresh = plant.simulate().metrics
    with pytest.raises(InfeasibleError, match=r"delivery pressure is 91\.013 bar, above 80 bar: the pipe"):
        plant.update(rise="90 bar").simulate()
    assert plant.update(rise="60 bar").simulate().metrics == pytest.approx(fresh, rel=1e-10)


def test_a_correlation_out_of_range_warns_once(station):
    (warning,) = polydesal.load(station, temperature="2 degC", pumps=3).simulate().warnings
    assert "2 degC, below 10 degC" in warning
    assert "3 more" in warning


def test_optimum_and_its_sensitivities(station):
    plant = polydesal.load(station, electricity_price="0.01 USD/kWh")
    result = plant.optimize()
    # n x 90,000 + 360,000 / n is least at n = 2.
    assert result.design == {"pumps": 2, "efficiency": pytest.approx(best_efficiency(0.01), rel=1e-3)}
    assert result.sensitivities["electricity_price"] == pytest.approx(result.power_kw * HOURS, rel=1e-6)
    assert result.active_limits == []
    assert list(result.candidates.pumps)[:3] == [1, 2, 3]
    assert result.candidates.pumps.max() <= 6, "the descent looks at most four steps past its best"
    assert len(plant.model.fs.pump) == 2
    again = plant.replace(result.design).simulate()
    assert again.annual_cost_usd == pytest.approx(result.annual_cost_usd, rel=1e-9)


def test_active_limits_carry_their_price(station):
    plant = polydesal.load(station)
    result = plant.optimize(
        "power_kw", maximize=True, vary={"rise": ["1 MPa", "10 MPa"], "efficiency": [0.5, 0.9]}
    )
    pipe, efficiency = result.active_limits
    assert (pipe.name, pipe.side, pipe.value, pipe.unit) == ("delivery pressure", "upper", 80, "bar")
    assert pipe.marginal == pytest.approx(HYDRAULIC_KW / 60 / 0.5, rel=1e-4)
    assert (efficiency.name, efficiency.side) == ("efficiency", "lower")
    assert efficiency.marginal == pytest.approx(-result.power_kw / 0.5, rel=1e-5)
    assert result.design["rise"].endswith(" MPa")


def test_limits_on_metrics(station):
    vary = {"efficiency": [0.5, 0.99]}
    result = polydesal.load(station, {"optimize.limits.power_kw.max": 610}).optimize(vary=vary)
    assert result.design["efficiency"] == pytest.approx(HYDRAULIC_KW / 610, rel=1e-4)
    with pytest.raises(InfeasibleError, match="keeps power_kw below 500"):
        polydesal.load(station, {"optimize.limits.power_kw.max": 500}).optimize(vary=vary)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": "power"}, "Did you mean power_kw"),
        ({"vary": {"eficiency": [0.5, 0.9]}}, "Did you mean efficiency"),
        ({"vary": {"efficiency": [0.9, 0.5]}}, "lowest, highest"),
        ({"vary": {"rise": [10, 20]}}, "needs a unit"),
        ({"vary": {"pumps": [1, 99]}}, "less than or equal to 10"),
        ({"vary": {"max_pressure": ["70 bar", "90 bar"]}}, "cannot be optimised"),
    ],
)
def test_a_badly_set_study_is_refused(station, arguments, message):
    with pytest.raises(InputError, match=message):
        polydesal.load(station).optimize(**arguments)
