"""A train inside someone else's flowsheet."""

import pytest
from idaes.core import FlowsheetBlock
from pyomo.environ import Block, ConcreteModel, TransformationFactory, units, value
from pyomo.network import Arc

from polydesal.flowsheets.core.checks import check_closure, check_limits
from polydesal.flowsheets.med import MedTrain, TrainInputs, rating_changes
from polydesal.inputs import Case
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.properties.water_package import WaterParameterBlock
from polydesal.solver import CompiledModel
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.topology import Topology
from tests.harness import fix, flowsheet

DESIGN = {
    "effects": 4,
    "feed_arrangement": "forward",
    "recovery": 0.5,
    "last_effect_temperature": "40 degC",
    "feed": {"flow": "10 kg/s", "salinity": "10 g/kg", "temperature": "27 degC"},
    "heating": {"steam_temperature": "70 degC"},
}


def solve(model, train):
    TransformationFactory("network.expand_arcs").apply_to(model)
    train.estimate()
    compiled = CompiledModel(model)
    assert compiled.degrees_of_freedom() == 0
    compiled.solve().require()


def test_feed_and_steam_come_through_ports():
    model = flowsheet(sea=SeawaterParameterBlock, water=WaterParameterBlock)
    fs = model.fs
    fs.med = Block(concrete=True)
    train = MedTrain(
        fs.med,
        TrainInputs(**DESIGN),
        seawater_package=fs.sea,
        water_package=fs.water,
        connected=["feed", "steam"],
    )
    fs.brine = Splitter(property_package=fs.sea)
    fix(fs.brine.inlet_state, flow_mass=24, salinity=0.012, temperature=301, pressure=101325)
    fs.brine.split_fraction[0, "outlet_1"].fix(0.5)
    fs.steam = Splitter(property_package=fs.water, state_options={"phase": "vapor"}, has_fractions=False)
    fix(fs.steam.inlet_state, flow_mass=5, temperature=380, temperature_sat=345)
    fs.steam.inlet_state[0].estimate()
    fs.brine.estimate(0)
    fs.steam.estimate(0)
    fs.to_feed = Arc(source=fs.brine.outlet_1, destination=train.network.feed.port)
    fs.to_steam = Arc(source=fs.steam.outlet_1, destination=train.network.steam.port)
    solve(model, train)

    assert value(train.distillate_flow(0)) == pytest.approx(6)
    assert train.network.brine.state[0].salinity.value == pytest.approx(0.024)
    assert value(fs.med.effect[1].heating_temperature(0)) == pytest.approx(345)
    topology = Topology(fs)
    check_closure({name: [value(term) for term in terms] for name, terms in topology.balances(0).items()})
    assert check_limits([*train.limits(0), *topology.limits(0)]) == []


def test_one_rated_train_serves_several_times():
    design = flowsheet()
    train = MedTrain(design.fs, TrainInputs(**DESIGN))
    solve(design, train)

    model = ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False, time_set=[0, 1, 2], time_units=units.s)
    rated = MedTrain(model.fs, TrainInputs(**Case.open(DESIGN).changed(rating_changes(train)).data))
    rated.specifications["seawater.temperature"][1].fix(293.15)
    rated.specifications["seawater.temperature"][2].fix(303.15)
    solve(model, rated)
    at_design, winter, summer = (value(rated.distillate_flow(time)) for time in model.fs.time)
    assert at_design == pytest.approx(5)
    assert winter > at_design > summer
