"""The MED's units, alone, against published figures and hand sums."""

import math

import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.environ import value

from polydesal.correlations import ejection
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.unit_models.condenser import Condenser
from polydesal.unit_models.effect import Effect
from polydesal.unit_models.ejector import Ejector
from polydesal.unit_models.feed_heater import FeedHeater
from polydesal.unit_models.flash_box import FlashBox
from polydesal.unit_models.preheater import Preheater
from tests.harness import check_unit, fix, flowsheet

C = 273.15
ATM = 101325


@pytest.fixture
def fs():
    model = flowsheet(sea=SeawaterParameterBlock, water=WaterParameterBlock)
    yield model.fs


def packages(fs):
    return {"seawater_package": fs.sea, "water_package": fs.water}


def saturated(key, celsius, quality):
    return PropsSI(key, "T", celsius + C, "Q", quality, "Water")


def first_effect(fs, **options):
    """Effect 1 of Khoshgoftar Manesh et al., Table 3."""
    fs.unit = Effect(heating_phase="wet", **packages(fs), **options)
    fix(fs.unit.heating_inlet_state, flow_mass=0.1511, temperature_sat=70 + C, vapor_frac=1)
    fix(fs.unit.feed_inlet_state, flow_mass=2.5, salinity=0.042, temperature=61.37 + C, pressure=ATM)
    fs.unit.area.fix(35.57)
    check_unit(fs.unit)
    return fs.unit


def test_effect_matches_the_published_one(fs):
    effect = first_effect(fs, inlet_salinity_bpe=True)
    assert effect.brine_outlet_state[0].temperature.value - C == pytest.approx(66.37, abs=0.01)
    assert effect.vapor_outlet_state[0].flow_mass.value == pytest.approx(0.1292, rel=2e-3)
    assert value(effect.boiling_point_elevation[0]) == pytest.approx(0.5119, abs=1e-3)


def test_effect_with_losses_and_fouling(fs):
    effect = first_effect(fs, non_equilibrium=0.3, vapor_loss=0.2, heat_loss=0.1, fouling=1e-4)
    brine = effect.brine_outlet_state[0].temperature.value
    assert 70 + C - brine == pytest.approx(352.6e3 / 35.57 * (1 / 2731 + 1e-4), rel=1e-3)
    vapor = effect.vapor_outlet_state[0]
    assert brine - vapor.temperature_sat.value == pytest.approx(0.53 + 0.3 + 0.2, abs=0.01)
    by_hand = (0.9 * 352.6e3 - 2.5 * 3990 * (brine - C - 61.37)) / 2345e3
    assert vapor.flow_mass.value == pytest.approx(by_hand, rel=3e-3)


def test_effect_on_hot_water_follows_the_log_mean(fs):
    effect = fs.unit = Effect(heating_phase="liquid", **packages(fs))
    fix(effect.heating_inlet_state, flow_mass=12, temperature=75 + C, pressure=3e5)
    fix(effect.feed_inlet_state, flow_mass=2.2, salinity=0.035, temperature=62 + C, pressure=ATM)
    fix(effect.brine_outlet_state, temperature=68 + C)
    effect.area.fix(24)
    check_unit(effect)
    outlet = effect.heating_outlet_state[0].temperature.value - C
    log_mean = (75 - outlet) / math.log(7 / (outlet - 68))
    assert effect.heat_duty[0].value == pytest.approx(value(effect.coefficient[0]) * 24 * log_mean, rel=1e-5)


def test_preheater_matches_the_published_one(fs):
    unit = fs.unit = Preheater(**packages(fs))
    fix(unit.feed_inlet_state, flow_mass=2.5, salinity=0.042, temperature=57.96 + C, pressure=ATM)
    fix(unit.vapor_inlet_state, flow_mass=0.1292, temperature=66.37 + C, temperature_sat=65.858 + C)
    unit.area.fix(2.355)
    check_unit(unit)
    assert unit.feed_outlet_state[0].temperature.value - C == pytest.approx(61.37, abs=0.01)


def test_condenser_matches_the_published_one(fs):
    unit = fs.unit = Condenser(**packages(fs))
    fix(unit.cooling_inlet_state, salinity=0.042, temperature=25 + C, pressure=ATM)
    fix(unit.cooling_outlet_state, temperature=35 + C)
    fix(unit.vapor_inlet_state, flow_mass=0.1206 + 0.00634, temperature=39.96 + C, temperature_sat=39.303 + C)
    check_unit(unit)
    assert unit.area.value == pytest.approx(19.33, rel=2e-3)


def test_flash_box(fs):
    unit = fs.unit = FlashBox(water_package=fs.water)
    fix(unit.condensate_inlet_state, flow_mass=10, temperature=60 + C, pressure=saturated("P", 60, 0))
    fix(unit.vapor_inlet_state, flow_mass=2, temperature=56 + C, temperature_sat=55 + C)
    check_unit(unit)
    liquid = saturated("H", 55, 0)
    fraction = (saturated("H", 60, 0) - liquid) / (saturated("H", 55, 1) - liquid)
    assert unit.flashed[0].value == pytest.approx(10 * fraction, rel=5e-4)


def test_feed_heater(fs):
    unit = fs.unit = FeedHeater(seawater_package=fs.sea)
    fix(unit.inlet_state, flow_mass=2, salinity=0.035, temperature=40 + C, pressure=ATM)
    fix(unit.outlet_state, temperature=50 + C)
    unit.source_temperature.fix(400)
    check_unit(unit)
    assert unit.heat_duty[0].value == pytest.approx(2 * 4009 * 10, rel=3e-3)


def tripoli_ejector(fs, law):
    unit = fs.unit = Ejector(water_package=fs.water, law=law)
    fix(unit.motive_inlet_state, flow_mass=8.89, pressure=2.3e6, temperature=492.72)
    fix(unit.suction_inlet_state, temperature_sat=45 + C, temperature=45 + C)
    fix(unit.outlet_state, temperature_sat=65 + C)
    return unit


def test_untuned_correlation_is_near_the_tripoli_ejector(fs):
    unit = tripoli_ejector(fs, "correlation")
    unit.factor.fix(1)
    check_unit(unit)
    assert 1 / unit.entrainment_ratio[0].value == pytest.approx(32 / 20, rel=0.05)  # Ashour's t/h


def test_correlation_has_the_documented_sign():
    assert ejection.motive_ratio(300e3, 100e3, 190e3, 100 + C) == pytest.approx(1.865, abs=1e-3)


def test_choked_suction_flow_is_proportional_to_its_pressure(fs):
    unit = tripoli_ejector(fs, "choked")
    unit.entrainment_ratio.fix(0.624)
    check_unit(unit)
    unit.entrainment_ratio.unfix()
    unit.suction_area.fix()
    fix(unit.suction_inlet_state, temperature_sat=35 + C, temperature=35 + C)
    check_unit(unit)
    by_hand = 0.624 * saturated("P", 35, 1) / saturated("P", 45, 1) * math.sqrt((45 + C) / (35 + C))
    assert unit.entrainment_ratio[0].value == pytest.approx(by_hand, rel=3e-4)


def test_one_dimensional_ejector_against_an_independent_evaluation(fs):
    unit = tripoli_ejector(fs, "one-dimensional")
    unit.entrainment_ratio.fix(0.624)
    check_unit(unit)
    throat = unit.nozzle_area.value
    assert throat == pytest.approx(3.00e-3, rel=3e-3)
    assert unit.critical_pressure[0].value == pytest.approx(38.9e3, rel=3e-3)
    assert value(unit.nozzle_exit_area[0]) / throat == pytest.approx(19.3, rel=3e-3)
    assert unit.mixing_area.value / throat == pytest.approx(155, rel=5e-3)
