"""Displays, sliders, a flowsheet of one's own, and the bundled notebooks in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from idaes.core import FlowsheetBlock
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from pyomo.environ import ConcreteModel, units

import polydesal
from polydesal.flowsheets.core import equations
from polydesal.properties.seawater_package import SeawaterParameterBlock
from polydesal.unit_models.pump import Pump
from tests.harness import fix

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
SEA = "seawater.temperature"


@pytest.fixture(scope="module")
def kernel():
    """One for all the notebooks, so that IDAES is imported once."""
    manager = AsyncKernelManager()
    yield manager
    if manager.has_kernel:
        run_sync(manager.shutdown_kernel)(now=True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_runs_without_complaint(path, kernel, tmp_path):
    notebook = nbformat.read(path, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "clear its outputs"
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, kernel, timeout=600, resources={"metadata": {"path": tmp_path}})
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type in ("stream", "error")]
    assert any({"image/png", "text/html"} & output.data.keys() for output in outputs)


def test_plants_and_results_display_their_diagram_and_keep_text_as_text(med):
    plant = med.replace(title="<i>site</i>")
    before, result = plant._repr_html_(), plant.simulate()
    after = result._repr_html_()
    for view in (before, after):
        assert "&lt;i&gt;site" in view
        assert "effect 4</text>" in view
    assert f"{result.steam_kg_s:.4g} kg/s</tspan>" in after
    assert "kg/s</tspan>" not in before


def test_sliders_solve_the_compiled_model_again(med, monkeypatch):
    view = polydesal.explore(med)
    assert view.result.gor == pytest.approx(med.simulate().gor)
    assert (view.sliders[SEA].min, view.sliders[SEA].value, view.sliders[SEA].max) == (15, 25, 35)
    expected = med.replace({SEA: "20 degC"}).simulate().gor

    monkeypatch.delattr(equations, "CompiledModel")
    view.sliders[SEA].value = 20
    assert view.result.gor == pytest.approx(expected)
    assert f"{expected:.4g}" in view.widget.children[-1].value
    assert med.case.data["seawater"]["temperature"] == "25 degC"


def test_sliders_show_why_there_is_no_plant_and_recover(med):
    view = polydesal.explore(med, recovery=(0.3, 0.9), effects=[3, 4], metrics=["gor"], chart="profile")
    view.sliders["recovery"].value = 0.9
    assert view.result is None
    assert "Infeasible" in view.widget.children[-1].value
    assert "<dl>" not in view.widget.children[-1].value
    view.sliders["effects"].value = 3
    view.sliders["recovery"].value = 0.3
    assert len(view.result.effects) == 3
    assert "<img" in view.widget.children[-1].value


def test_a_flowsheet_of_ones_own_is_counted_checked_and_saved(tmp_path):
    model = ConcreteModel()
    fs = model.fs = FlowsheetBlock(dynamic=False, time_units=units.s)
    fs.sea = SeawaterParameterBlock()
    fs.pump = Pump(property_package=fs.sea, efficiency=0.8)
    fix(fs.pump.inlet_state, flow_mass=10, salinity=0.035, temperature=298.15, pressure=2e5)
    with pytest.raises(
        polydesal.SpecificationError, match=r"1 specification\(s\) too few.*pump.outlet_state\[0.0\].pressure"
    ):
        polydesal.solve_flowsheet(fs)
    fs.pump.outlet_state[0].pressure.fix(1e5)
    with pytest.raises(polydesal.InfeasibleError, match="cannot lower the pressure"):
        polydesal.solve_flowsheet(fs)
    fs.pump.outlet_state[0].pressure.fix(12e5)
    polydesal.solve_flowsheet(fs, {"power_w": fs.pump.power[0]}).save(tmp_path)
    assert polydesal.open_result(tmp_path).power_w == pytest.approx(10 / 1023.6 * 10e5 / 0.8, rel=1e-3)
