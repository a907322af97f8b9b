import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.environ import ConcreteModel, Var, value

from polydesal.correlations import membrane
from polydesal.properties import calcium_sulphate, ions, seawater

SEA = ions.named_composition("seawater")


def sea_molalities(salinity):
    return {ion: share * salinity / (1 - salinity) / ions.MOLAR_MASS[ion] for ion, share in SEA.items()}


@given(st.fixed_dictionaries({ion: st.floats(1e-6, 1e-2) for ion in ions.IONS}))
def test_balancing_only_adds_sodium_or_chloride(amounts):
    found = ions.balanced(amounts)
    assert ions.charge_imbalance(found) == pytest.approx(0, abs=1e-11)
    changed = {ion for ion in amounts if found[ion] != amounts[ion]}
    assert changed <= {"Na"} or changed <= {"Cl"}
    assert all(found[ion] >= amounts[ion] for ion in amounts)


@pytest.mark.parametrize("salinity", [0.01, 0.035, 0.07, 0.1])
def test_volume_and_osmotic_pressure_agree_with_the_seawater_correlations(salinity):
    assert 1 / ions.specific_volume(salinity) == pytest.approx(seawater.density(298.15, salinity), rel=0.003)
    concentrations = ions.concentrations({ion: share * salinity for ion, share in SEA.items()})
    assert ions.mass_fraction(sum(concentrations.values())) == pytest.approx(salinity)
    for kelvin in (283.15, 298.15, 313.15):
        expected = seawater.osmotic_pressure(kelvin, salinity)
        assert ions.solution_osmotic_pressure(kelvin, concentrations) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("celsius", "slope"), [(10, 3020), (25, 0), (40, 2640)])
def test_the_temperature_factor_is_the_vendors(celsius, slope):
    expected = np.exp(slope * (1 / 298.15 - 1 / (273.15 + celsius)))
    assert membrane.temperature_factor(273.15 + celsius) == pytest.approx(expected, rel=2e-3)


def test_gypsum_saturates_pure_water_at_its_measured_solubility():
    saturated = {"Ca": 0.0151, "SO4": 0.0151}  # Marshall and Slusher, 25 degC
    assert calcium_sulphate.saturation_indices(298.15, saturated)["gypsum"] == pytest.approx(0, abs=0.02)


@given(st.floats(275, 395), st.floats(0.002, 0.15))
def test_concentrating_seawater_raises_every_index(kelvin, salinity):
    before, after = (
        calcium_sulphate.saturation_indices(kelvin, sea_molalities(s)) for s in (salinity, 1.05 * salinity)
    )
    assert all(after[solid] > before[solid] for solid in calcium_sulphate.SOLIDS)


def test_the_index_is_the_same_as_an_expression():
    model = ConcreteModel()
    model.kelvin, model.salinity = Var(initialize=350.0), Var(initialize=0.07)
    found = calcium_sulphate.saturation_indices(model.kelvin, sea_molalities(model.salinity))
    assert value(found["anhydrite"]) == pytest.approx(
        calcium_sulphate.saturation_indices(350.0, sea_molalities(0.07))["anhydrite"]
    )
