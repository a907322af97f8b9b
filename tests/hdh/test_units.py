import math

import pytest
from pyomo.environ import value

from polydesal.correlations.engine import OttoCycle, exhaust_heat, fuel_share
from polydesal.correlations.finned_tubes import Coil
from polydesal.properties import gas, humid_air, water
from polydesal.properties.gas_package import GasParameterBlock
from polydesal.properties.humid_air_package import HumidAirParameterBlock
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.unit_models.coil_dehumidifier import CoilDehumidifier
from polydesal.unit_models.dehumidifier import Dehumidifier
from polydesal.unit_models.exhaust_heater import ExhaustHeater
from polydesal.unit_models.gas_compressor import GasCompressor
from polydesal.unit_models.gas_engine import GasEngine
from polydesal.unit_models.humidifier import Humidifier
from tests.harness import check_unit, fix, flowsheet


@pytest.fixture
def fs():
    packages = {"air": HumidAirParameterBlock, "sea": SeawaterParameterBlock, "water": WaterParameterBlock}
    model = flowsheet(**packages, flue=GasParameterBlock)
    yield model.fs


def settle(unit, **values):
    for name, number in values.items():
        unit.component(name).fix(number)


def cooler(fs, kind, air=(2.1, 0.125, 329.0), coolant=23.9, **options):
    unit = fs.unit = kind(air_package=fs.air, seawater_package=fs.sea, water_package=fs.water, **options)
    fix(unit.air_inlet_state, flow_dry_air=air[0], humidity=air[1], temperature=air[2], pressure=1e5)
    fix(unit.coolant_inlet_state, flow_mass=coolant, salinity=0.035, temperature=298.15, pressure=3e5)
    return unit


@pytest.mark.parametrize(("arrangement", "rows"), [("cross-flow", 2), ("counterflow", 1), ("counterflow", 4)])
def test_a_deep_humidifier_overshoots_nothing_on_a_coarse_grid(fs, arrangement, rows):
    fluids = {"air_package": fs.air, "seawater_package": fs.sea}
    unit = fs.unit = Humidifier(**fluids, arrangement=arrangement, rows=rows, columns=2)
    fix(unit.air_inlet_state, flow_dry_air=0.1, humidity=0.01, temperature=300, pressure=1e5)
    fix(unit.brine_inlet_state, flow_mass=500, salinity=0.1, temperature=333.15, pressure=1e5)
    settle(
        unit, length=1, width=1, height=5, transfer_coefficient=50, transfer_exponent=-1, loss_coefficient=1
    )
    check_unit(unit)
    # With a flood of brine the air ends in equilibrium with it: 0.936 of 19.95 kPa.
    vapor = humid_air.partial_pressure(unit.air_outlet_state[0].humidity.value, 1e5)
    assert vapor == pytest.approx(0.936 * 19.95e3, rel=0.004)
    assert unit.entropy_generation(0).min() > -1e-4


def test_the_coil_has_the_geometry_of_a_hand_calculation():
    coil = Coil()
    assert coil.area * 1.8 * 0.6 / coil.section == pytest.approx(800, rel=0.01)
    assert coil.colburn_factor(1130, 6) == pytest.approx(19.36 * 0.0563 * 0.1586 * 0.907 * 0.099, rel=0.003)
    assert coil.tube_nusselt(2e4, 5) == pytest.approx(0.023 * 2e4**0.8 * 5**0.4, rel=0.08)
    assert coil.tube_friction_factor(2e4) == pytest.approx(0.316 / 2e4**0.25, rel=0.03)


def test_the_coil_drains_its_product_from_its_surfaces(fs):
    unit = cooler(fs, CoilDehumidifier, segments=4)
    settle(unit, width=1, height=1.8, depth=0.15, fouling=1e-4, circuits=300)
    check_unit(unit)
    bore = math.pi / 4 * 8.82e-3**2
    assert unit.tube_velocity[0].value == pytest.approx(23.9 / 1023.6 / 300 / bore, rel=1e-3)
    drops = [(-value(unit.humidity_gain(0, c)), unit.surface_temperature[0, c].value) for c in range(4)]
    dried = unit.air_outlet_state[0]
    drops.append((unit.air_humidity[0, 0].value - dried.humidity.value, dried.temperature.value))
    enthalpy = 2.1 * sum(mass * water.LIQUID.enthalpy(temperature, 1e5) for mass, temperature in drops)
    assert value(unit.product_outlet_state[0].enthalpy_flow()) == pytest.approx(enthalpy, rel=0.01)
    assert unit.entropy_generation(0).min() > 0


@pytest.mark.parametrize("coolant", [2.0, 40.0])
def test_effectiveness_counts_on_the_weaker_stream(fs, coolant):
    unit = cooler(fs, Dehumidifier, (2.1, 0.1165, 328.15), coolant)
    settle(unit, pressure_drop=0, coolant_pressure_drop=0, coefficient=60, effectiveness=0.8)
    check_unit(unit)
    # Saturated air at 55 and 25 degC holds 358 and 77 kJ/kg; 96 g/kg drain at 40 degC.
    greatest = min(coolant * 4.01 * 30, 2.1 * (358 - 77 - 0.096 * 167.5))
    assert value(unit.heat_duty[0]) / 1e3 == pytest.approx(0.8 * greatest, rel=0.01)


def test_compressing_humid_air_takes_the_work_of_a_perfect_gas(fs):
    unit = fs.unit = GasCompressor(property_package=fs.air, efficiency=0.8)
    fix(unit.inlet_state, flow_dry_air=1, humidity=0.2, temperature=330, pressure=5e4)
    unit.pressure_ratio.fix(2.3)
    check_unit(unit)
    capacity, constant = 1010 + 0.2 * 1890, 287.05 + 0.2 * 461.5
    assert unit.work[0].value == pytest.approx(
        capacity * 330 * (2.3 ** (constant / capacity) - 1) / 0.8, rel=0.003
    )


def test_engine_at_part_load_against_back_pressure(fs):
    fs.methane = GasParameterBlock(species=["CH4"])
    unit = fs.unit = GasEngine(air_package=fs.flue, fuel_package=fs.methane, flue_package=fs.flue)
    settle(unit, rated_power=1025e3, rated_fuel=2587e3, rated_jacket_heat=528e3, rated_exhaust_flow=1.43)
    settle(unit, load=0.75, idle_fuel=0.1, compression_ratio=12, boost_pressure=179.3e3)
    for state, moles in ((unit.air_inlet_state, gas.DRY_AIR), (unit.fuel_inlet_state, {"CH4": 1})):
        fix(state, temperature=298.15, pressure=1e5)
        state[0].fix_composition(moles)
    fix(unit.exhaust_outlet_state, temperature=769.15, pressure=1.05e5)
    check_unit(unit)
    assert unit.fuel_inlet_state[0].flow_mass.value == pytest.approx(0.775 * 2587 / 50030, rel=0.003)
    # Pumping alone costs 0.704 kW/kPa of the shaft's 1138 kW; residual gas adds about a third.
    assert 1.1 < value(unit.derating[0]) / (5 * 0.704e3 * 1025 / 1138) < 1.4


def test_engine_functions_against_the_vendors_and_a_hand_calculation():
    assert OttoCycle().mean_effective_pressure(1e5) * 0.0563 * 12.5 == pytest.approx(1138e3, rel=0.003)
    assert fuel_share(163 / 330, 0.1) == pytest.approx(463 / 851, rel=0.005)
    assert exhaust_heat(2587e3, 1.43, 769.15, 393.15) == pytest.approx(609e3, rel=0.005)


def test_exhaust_heater_follows_the_reynolds_analogy(fs):
    unit = fs.unit = ExhaustHeater(hot_package=fs.flue, cold_package=fs.sea)
    fix(unit.hot_inlet_state, flow_mass=1.4, temperature=770, pressure=1e5)
    unit.hot_inlet_state[0].fix_composition(gas.DRY_AIR)
    fix(unit.cold_inlet_state, flow_mass=4, salinity=0.035, temperature=320, pressure=2e5)
    fix(unit.hot_outlet_state, temperature=420)
    unit.gas_flux.fix(15)
    check_unit(unit)
    film = 0.023 * (15 * 0.025 / 3.06e-5) ** 0.8 * 0.7 ** (1 / 3) * (3.06e-5 * 1054 / 0.7) / 0.025
    area = 1.4 * 1051 * 350 / ((418 - 100) / math.log(418 / 100)) * (1 / film + 1.5e-3)
    assert value(unit.area[0]) == pytest.approx(area, rel=0.02)
    diameters = area / (math.pi * 0.025) / (1.4 / 15 / (math.pi / 4 * 0.025**2)) / 0.025
    heads = 0.184 * (15 * 0.025 / 3.06e-5) ** -0.2 * diameters + 1.5
    assert unit.pressure_drop[0].value == pytest.approx(heads * 15**2 / 2 / 0.58, rel=0.03)
