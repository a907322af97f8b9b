"""The names of release 0.1.0 still work, and give what today's give."""

import pandas as pd

import polydesal


def test_modules():
    from polydesal.correlations import ejection
    from polydesal.flowsheets import core, med
    from polydesal.flowsheets.steady import SteadyFlowsheet
    from polydesal.properties.ejection import motive_ratio

    assert (SteadyFlowsheet, motive_ratio, med.FLOWSHEET) == (
        core.SteadyFlowsheet,
        ejection.motive_ratio,
        med.MedPlant,
    )


def test_a_metric_is_read_and_optimised_by_its_old_name():
    plant = polydesal.load("med-tvc")
    result = plant.optimize("specific_power_kwh_m3", vary={"recovery": [0.2, 0.4]})
    assert (
        result.specific_power_kwh_m3
        == result.metrics["specific_power_kwh_m3"]
        == result.specific_energy_kwh_m3
    )
    assert result.specific_energy_kwh_m3 < plant.replace(recovery=0.3).simulate().specific_energy_kwh_m3


def test_columns_and_keys(tmp_path):
    pd.DataFrame({"power_kw": [5, 7], "ambient_degc": [3, 9], "sea": [20, 20]}).to_csv(
        tmp_path / "a.csv", index=False
    )
    demand = {"file": tmp_path / "a.csv", "step": "12 h", "columns": {"seawater_degc": "sea"}}
    case = {"plant": "supply", "demand": demand, "prices": {"gas": "0.03 USD/kWh", "grid": "0.1 USD/kWh"}}
    schedule = polydesal.load(case).optimize().schedule
    assert list(schedule.ambient_temperature_c) == list(schedule.ambient_degc) == [3, 9]
    assert list(schedule.seawater_temperature_c) == list(schedule.seawater_degc) == [20, 20]
