"""An edit of ``plant.model``, or a misspelt change, never passes in silence."""

import pyomo.environ as pyo
import pytest

import polydesal
from polydesal import InputError

EDITS = {
    "fs.small was added": lambda fs: fs.add_component("small", pyo.Constraint(expr=fs.effect[1].area <= 10)),
    "fs.goal was added": lambda fs: fs.add_component("goal", pyo.Objective(expr=fs.effect[1].area)),
    "equal_areas was removed": lambda fs: fs.del_component("equal_areas"),
    r"equal_areas\[1\] was deactivated": lambda fs: fs.equal_areas.deactivate(),
    r"equal_areas\[1\] was changed": lambda fs: fs.equal_areas[1].set_value(fs.effect[1].area == 10),
    "area was fixed": lambda fs: fs.effect[1].area.fix(10),
    "area was changed": lambda fs: fs.effect[1].area.setub(10),
    "heat_price was freed": lambda fs: fs.heat_price.unfix(),
    "heat_price was changed": lambda fs: fs.heat_price.fix(1.0),
}


@pytest.mark.parametrize("words", EDITS)
def test_every_study_refuses_an_edit_and_names_it(words):
    plant = polydesal.load("med-tvc", effects=2)
    fs = plant.model.fs  # held across a study
    plant.simulate()
    EDITS[words](fs)
    for study in (plant.simulate, plant.optimize, plant.replace, lambda: plant.sweep(effects=[3])):
        with pytest.raises(InputError, match=f"{words}.*customize"):
            study()


def test_reading_and_an_undone_edit_do_no_harm():
    plant = polydesal.load("med-tvc", effects=2)
    fs, first = plant.model.fs, plant.simulate()
    assert first.exergy().tables
    fs.twice = pyo.Expression(expr=2 * fs.effect[1].area)
    fs.effect[1].area.set_value(1.0)
    fs.effect[2].area.fix()
    fs.effect[2].area.unfix()
    assert plant.update(recovery=0.3).simulate().recovery == pytest.approx(0.3)
    assert plant.optimize(vary={"recovery": (0.2, 0.3)}).water_cost_usd_m3 > 0
    assert plant.model.fs.effect[1].area.value > 1
    plant.simulate()


@pytest.mark.parametrize(
    ("case", "changes", "study", "variable"),
    [
        ("hotel-two-seasons", {}, "optimize", lambda fs: fs.turbine.capacity),
        ("tripoli-trip", {"scenario.duration": "200 s"}, "simulate", lambda fs: fs.effect[1].pool_area),
    ],
)
def test_plants_over_time_refuse_too(case, changes, study, variable):
    plant = polydesal.load(case, changes)
    plant.model.fs.held = pyo.Constraint(expr=variable(plant.model.fs) <= 500)
    with pytest.raises(InputError, match=r"fs.held was added"):
        getattr(plant, study)()


def test_a_misspelt_removal_is_named():
    plant = polydesal.load("med-tvc")
    for change in (plant.replace, plant.update, lambda keys: polydesal.load("med-tvc", keys)):
        with pytest.raises(InputError, match=r"unknown key ejecter\. Did you mean ejector"):
            change({"ejecter": None})
    with pytest.raises(InputError, match=r"unknown key ejector\.lwa"):
        plant.replace(ejector={"lwa": None})
    assert plant.replace({"condenser.area": None}).inputs == plant.inputs
