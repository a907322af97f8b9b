"""The stratified tank against closed forms and the second law, and the boiler against hand sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.environ import Var, value
from scipy.stats import gamma

from polydesal.errors import SpecificationError
from polydesal.flowsheets.core.day import Step
from polydesal.properties import gas, water
from polydesal.properties.gas_package import GasParameterBlock
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.solver import CompiledModel
from polydesal.unit_models import Boiler, StratifiedTank
from polydesal.validation.day import COLD, HOT, PRESSURE, entropy_generated, run_tank
from tests.harness import check_unit, fix, flowsheet


def enthalpy(kelvin):
    return water.LIQUID.enthalpy(kelvin, PRESSURE)


@pytest.mark.parametrize("layers", [1, 4])
def test_a_step_of_hot_water_arrives_as_through_tanks_in_series(layers):
    tank = run_tank([COLD] * layers, turnovers=1.5, loss_coefficient=0.0, conductivity=0.0, overturn=0.0)
    for time in tank.clock.get_finite_elements():
        for layer in tank.layers:
            arrived = (tank.enthalpy[time, layer].value - enthalpy(COLD)) / (enthalpy(HOT) - enthalpy(COLD))
            assert arrived == pytest.approx(gamma.cdf(1.5 * layers * time, layer), abs=2e-4)


def test_an_inversion_mixes_out_and_keeps_its_heat():
    tank = run_tank([COLD, COLD + 10], turnovers=0.0, loss_coefficient=0.0, elements=12)
    top, bottom = (tank.temperature[1, layer].value for layer in (1, 2))
    assert abs(top - bottom) < 0.5
    assert (top + bottom) / 2 == pytest.approx(COLD + 5, abs=0.01)
    assert entropy_generated(tank) > 0


def test_a_stable_tank_stays_stratified():
    tank = run_tank([HOT, HOT, COLD, COLD], turnovers=0.0, loss_coefficient=0.0)
    assert tank.temperature[1, 1].value == pytest.approx(HOT, abs=0.1)
    assert tank.temperature[1, 4].value == pytest.approx(COLD, abs=0.1)


@pytest.fixture(scope="module")
def stepped():
    step = Step("tank", 24)
    step.fs.water = WaterParameterBlock()
    tank = step.fs.tank = StratifiedTank(property_package=step.fs.water, layers=3, volume=2.0, stirring=1e-3)
    for state in (tank.top_inlet_state, tank.bottom_inlet_state):
        fix(state, flow_mass=1, temperature=330, pressure=PRESSURE)
    fix(tank.top_outlet_state, flow_mass=1)
    for holdup in tank.held(0):
        holdup.fix()
    fixed = [v for v in tank.component_data_objects(Var) if v.fixed]
    return tank, CompiledModel(step.model, fixed)


KELVIN, FLOW = st.floats(280, 390), st.floats(0, 3)


@settings(max_examples=25)
@given(st.tuples(KELVIN, KELVIN, KELVIN), KELVIN, KELVIN, FLOW, FLOW)
def test_any_step_keeps_energy_and_makes_entropy(stepped, layers, above, below, charging, drawn):
    tank, compiled = stepped
    for holdup, kelvin in zip(tank.held(0), layers, strict=True):
        holdup.fix(enthalpy(kelvin))
    for state, kelvin, flow in (
        (tank.top_inlet_state, above, charging),
        (tank.bottom_inlet_state, below, drawn),
    ):
        fix(state, flow_mass=flow, temperature=kelvin)
        state[0].estimate()
    fix(tank.top_outlet_state, flow_mass=drawn)
    tank.estimate(0)
    compiled.solve().require()
    mass, after = value(tank.layer_mass()), [tank.temperature[1, layer].value for layer in tank.layers]
    streams = [(1 if end.is_inlet else -1, end.state[0]) for end in tank.terminals.values()]
    loss = value(tank.heat_loss(0))
    gained = mass * sum(enthalpy(new) - enthalpy(old) for new, old in zip(after, layers, strict=True))
    assert gained == pytest.approx(
        3600 * (sum(s * value(x.enthalpy_flow()) for s, x in streams) - loss), abs=100
    )
    stored = mass * sum(
        water.LIQUID.entropy(np.array(after), PRESSURE) - water.LIQUID.entropy(np.array(layers), PRESSURE)
    )
    brought = 3600 * (sum(s * value(x.flow_mass * x.entr_mass) for s, x in streams) - loss / 298.15)
    assert stored - brought > -1.0
    extremes = [*layers, above, below, 298.15]
    assert min(extremes) - 1e-4 <= min(after) <= max(after) <= max(extremes) + 1e-4


def test_a_store_needs_time():
    model = flowsheet(water=WaterParameterBlock)
    with pytest.raises(SpecificationError, match="dynamic flowsheet"):
        model.fs.tank = StratifiedTank(property_package=model.fs.water)


@pytest.mark.parametrize("duty", [1e6, 0.0])
def test_a_boiler_burns_its_duty_over_its_efficiency(duty):
    fs = flowsheet(water=WaterParameterBlock).fs
    fs.air, fs.fuel = GasParameterBlock(), GasParameterBlock(species=["CH4"])
    unit = fs.unit = Boiler(
        air_package=fs.air, fuel_package=fs.fuel, flue_package=fs.air, water_package=fs.water
    )
    for state, moles in ((unit.air_inlet_state, gas.DRY_AIR), (unit.fuel_inlet_state, {"CH4": 1.0})):
        fix(state, temperature=298.15, pressure=101325)
        state[0].fix_composition(moles)
    fix(unit.water_inlet_state, temperature=353.15, pressure=10e5)
    fix(unit.water_outlet_state, vapor_frac=1)
    unit.heat_duty.fix(duty)
    check_unit(unit)
    assert value(unit.fuel_inlet_state[0].flow_mass) == pytest.approx(
        duty / 0.9 / 50.03e6, rel=1e-3, abs=1e-12
    )
    assert value(unit.water_outlet_state[0].flow_mass) == pytest.approx(
        duty / (2777.1e3 - 335.8e3), rel=1e-3, abs=1e-12
    )
    # A tenth of 50 MJ warms 20.8 kg of flue gas, at 1.12 kJ/(kg K), by 215 K.
    assert value(unit.flue_outlet_state[0].temperature) == pytest.approx(298.15 + 215, abs=5)
