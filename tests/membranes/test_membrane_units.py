import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from idaes.core import FlowsheetBlock
from pyomo.environ import ConcreteModel, TransformationFactory, value
from pyomo.environ import units as u
from pyomo.util.check_units import assert_units_consistent

from polydesal.correlations.membrane import Channel, Membrane
from polydesal.flowsheets.membranes.elements import Element, catalogue, membrane
from polydesal.properties import ions
from polydesal.properties.algebra import ATMOSPHERE
from polydesal.properties.ion_package import IonParameterBlock, standard_volume
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.solver import CompiledModel
from polydesal.unit_models.ion_link import IonLink
from polydesal.unit_models.membrane_stage import MembraneStage
from polydesal.unit_models.pressure_exchanger import PressureExchanger
from polydesal.unit_models.tank import Tank
from tests.harness import check_unit, fix, flowsheet


def fix_water(state, salinity, solute="seawater", temperature=298.15, **others):
    for stream in state.values():
        stream.fix_composition(salinity, ions.named_composition(solute))
    fix(state, temperature=temperature, **others)


def stage(sheet, volume, bar, salinity, solute="seawater", temperature=298.15, **options):
    model = flowsheet()
    model.fs.saline = IonParameterBlock(ions=list(ions.named_composition(solute)))
    unit = model.fs.stage = MembraneStage(property_package=model.fs.saline, membrane=sheet, **options)
    flow = volume / ions.specific_volume(salinity)
    fix_water(
        unit.inlet_state, salinity, solute, temperature, flow_mass=flow, pressure=ATMOSPHERE + 1e5 * bar
    )
    unit.vessels.fix(1)
    unit.keep_alive = [model]
    return unit


def solved(unit):
    unit.default_initializer().initialization_routine(unit)
    return unit.permeate_outlet_state[0]


def bundled(name):
    return membrane(name, catalogue()[name], catalogue()[name].kind, 2)


def plain(water, salt, reflection=1.0, **channel):
    pair = ("Na", "Cl")
    return Membrane(Channel(**channel), water, dict.fromkeys(pair, salt), dict.fromkeys(pair, reflection))


@pytest.mark.parametrize(("name", "bar"), [("SW30HRLE-400", 60), ("NF270-400", 15)])
def test_a_stage_is_sound_and_its_outlets_are_electroneutral(name, bar):
    unit = stage(bundled(name), 9 / 3600, bar, 0.035, elements=3)
    check_unit(unit)
    for state in (unit.permeate_outlet_state[0], unit.brine_outlet_state[0]):
        fractions = {ion: fraction.value for ion, fraction in state.mass_frac.items()}
        assert ions.charge_imbalance(fractions) == pytest.approx(0, abs=1e-8)
    passage = {
        ion: value(x / unit.inlet_state[0].mass_frac[ion])
        for ion, x in unit.permeate_outlet_state[0].mass_frac.items()
    }
    assert passage["SO4"] < passage["Cl"] / 3
    assert passage["Mg"] < passage["Na"] / 3


@pytest.mark.parametrize("reflection", [1.0, 0.9])
def test_a_dilute_feed_at_no_recovery_follows_the_laws_by_hand(reflection):
    sheet = plain(1e-11, 1e-6, reflection, area=1e-3, film_coefficient=4e-5, pressure_drop=0.0)
    unit = stage(sheet, 1e-3, 10, 1e-6, "NaCl", fouling_factor=0.8)
    flux = 0.8 * 1e-11 * 10e5
    real = 1 / 9 if reflection == 1 else 0.1 / (1 - 0.9 * math.exp(-0.1 * flux / 1e-6))
    observed = 1 / (1 + (1 / real - 1) * math.exp(-flux / 4e-5))
    permeate = solved(unit)
    assert value(standard_volume(permeate)) == pytest.approx(flux * 1e-3, rel=1e-3)
    assert permeate.salinity.value == pytest.approx(observed * 1e-6, rel=1e-3)


def test_the_pressure_drop_is_the_vendors_rule_of_thumb():
    unit = stage(plain(1e-14, 1e-8, area=37.2), 10 / 3600, 10, 0.002, "NaCl")
    solved(unit)
    vendor = 0.01 * 44.03**1.7 * 6894.76  # FilmTec: psi from US gpm
    assert value(unit.pressure[0, 0] - unit.pressure[0, 2]) == pytest.approx(vendor, rel=0.15)


def test_the_grid_converges_at_second_order():
    flows = [
        solved(
            stage(bundled("SW30HRLE-400"), 8 / 3600, 60, 0.035, "NaCl", elements=7, cells=cells)
        ).flow_mass.value
        for cells in (1, 2, 4)
    ]
    assert (flows[0] - flows[1]) / (flows[1] - flows[2]) == pytest.approx(4, rel=0.05)
    assert flows[1] == pytest.approx(flows[2], rel=1e-3)


@settings(max_examples=20)
@given(
    sheet=st.sampled_from(
        [
            ("ro", "NaCl", 32000, 55),
            ("ro", "NaCl", 500, 7),
            ("nf", "MgSO4", 2000, 4.8),
            ("nf", "CaCl2", 500, 5),
            ("nf", "NaCl", 2000, 5),
            ("ro", "seawater", 35000, 60),
        ]
    ),
    area=st.floats(1, 160),
    flux=st.floats(15, 50),
    recovery=st.floats(0.04, 0.2),
    passage=st.floats(-2.9, -0.3),
    celsius=st.floats(15, 35),
)
def test_any_element_reproduces_its_data_sheet(sheet, area, flux, recovery, passage, celsius):
    kind, solute, ppm, bar = sheet
    test = {
        "solute": solute,
        "salinity": f"{ppm} ppm",
        "pressure": f"{bar} bar",
        "temperature": f"{celsius} degC",
    }
    test |= {"recovery": recovery, "permeate_flow": f"{flux * area} L/h", "rejection": 1 - 10**passage}
    element = Element(
        area=f"{area} m2", max_pressure="80 bar", test=test, channel={"pressure_drop": "0.2 bar"}
    )
    flow = flux * area / 3.6e6
    unit = stage(membrane("own", element, kind, 2), flow / recovery, bar, ppm / 1e6, solute, celsius + 273.15)
    permeate = solved(unit)
    assert value(standard_volume(permeate)) == pytest.approx(flow, rel=1e-4)
    assert permeate.salinity.value == pytest.approx(10**passage * ppm / 1e6, rel=1e-4)


def test_ion_rejections_set_how_the_ions_compare():
    test = {"solute": "MgSO4", "salinity": "2000 ppm", "pressure": "5 bar", "recovery": 0.15}
    test |= {"permeate_flow": "38 m3/day", "rejection": 0.97}
    by_ion = {"Na": 0.9, "Cl": 0.9, "Mg": 0.97, "SO4": 0.97}
    element = Element(area="37 m2", max_pressure="41 bar", test=test, ion_rejection=by_ion)
    permeate = solved(stage(membrane("own", element, "nf", 2), 38 / 86400 / 0.15, 5.7, 0.002, "NaCl"))
    assert 1 - permeate.salinity.value / 0.002 == pytest.approx(0.9, abs=0.015)


def test_a_pressure_exchanger_against_hand_sums():
    model = flowsheet(saline=IonParameterBlock)
    unit = model.fs.unit = PressureExchanger(property_package=model.fs.saline, efficiency=0.95, mixing=0.06)
    fix_water(unit.feed_inlet_state, 0.035, pressure=2e5)
    fix_water(unit.brine_inlet_state, 0.065, flow_mass=10, pressure=62e5)
    check_unit(unit)
    pressed = unit.feed_outlet_state[0]
    assert pressed.pressure.value == pytest.approx(2e5 + 0.95 * 60e5)
    assert pressed.salinity.value == pytest.approx(0.035 + 0.06 * 0.03)
    assert pressed.flow_mass.value == pytest.approx(10 * 1023.6 / 1046.4, rel=1e-3)


def test_the_link_gives_the_brine_the_ions_of_the_feed():
    model = flowsheet(saline=IonParameterBlock, seawater=SeawaterParameterBlock)
    unit = model.fs.unit = IonLink(ion_package=model.fs.saline, seawater_package=model.fs.seawater)
    fix_water(unit.feed_inlet_state, 0.03, flow_mass=2, pressure=1e5)
    fix(unit.brine_inlet_state, flow_mass=1, salinity=0.06, temperature=313, pressure=1e5)
    check_unit(unit)
    assert value(
        unit.brine_outlet_state[0].mass_frac["Ca"] / unit.feed_inlet_state[0].mass_frac["Ca"]
    ) == pytest.approx(2)


def test_a_tank_washes_out_as_a_first_order_lag():
    model = ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=True, time_set=[0, 1], time_units=u.hour)
    fs.saline = IonParameterBlock(ions=["Na", "Cl"])
    tank = fs.tank = Tank(property_package=fs.saline, capacity=7.2, dynamic=False)
    assert_units_consistent(tank)
    TransformationFactory("dae.collocation").apply_to(model, nfe=3, ncp=3)
    fix_water(tank.inlet_state, 0.01, "NaCl", flow_mass=1e-3 / ions.specific_volume(0.01), pressure=1e5)
    for time in fs.time:
        tank.estimate(time)
        tank.level_rate[time].fix(0)
    tank.level[0].fix(0.5)
    tank.heat[0].fix()
    for k, share in enumerate((1, *ions.named_composition("NaCl").values())):
        tank.salt[0, k].fix(0.5 * 30 * share)
    CompiledModel(model).solve().require()
    inflow = 0.01 / ions.specific_volume(0.01)
    assert tank.salt[1, 0].value / 0.5 == pytest.approx(inflow + (30 - inflow) / math.e, rel=1e-5)
