"""Each key that ``optimize`` varies by default moves its plant the way that nature fixes."""

import numpy as np
import pytest

import polydesal
from polydesal.errors import InfeasibleError
from polydesal.inputs.keys import flatten

TVC = {"effects": 3, "preheaters.approach": "4 K"}
COARSE = {"humidifier.rows": 4, "humidifier.columns": 2, "dehumidifier.segments": 6}
# A key, its unit, its ends, and the metrics that must rise (+) or fall (-) with it.
PLANTS = {
    ("med-tvc", tuple(TVC.items())): [
        ("ejector.motive_pressure", "bar", 2, 45, "+entrainment_ratio +gor"),
        ("heating.steam_temperature", "degC", 55, 80, "-entrainment_ratio -gor -area_m2"),
        ("last_effect_temperature", "degC", 36, 48, "+entrainment_ratio +gor"),
        ("recovery", "", 0.2, 0.5, "-feed_kg_s +brine_salinity_g_kg +gor"),
        ("preheaters.approach", "K", 2, 8, "-gor -first_feed_temperature_c"),
    ],
    ("gas-turbine", ()): [
        ("turbine.pressure_ratio", "", 2, 30, "-exhaust_temperature_c +compressor_outlet_temperature_c"),
        ("turbine.inlet_temperature", "K", 900, 1600, "+electrical_efficiency -air_kg_s"),
        ("turbine.compressor_efficiency", "", 0.7, 0.895, "+electrical_efficiency"),
        ("turbine.expander_efficiency", "", 0.7, 0.915, "+electrical_efficiency -exhaust_temperature_c"),
        ("turbine.load", "", 0.1, 1, "+electrical_efficiency +fuel_kw"),
    ],
    ("cgam", ()): [("regenerator.outlet_temperature", "K", 680, 850, "-fuel_kw -stack_temperature_c")],
    ("absorption-chiller", ()): [
        ("chiller.concentration_swing", "", 0.01, 0.08, "+chiller_cop -solution_kg_s +desorber_temperature_c")
    ],
    ("cchp-hybrid", (("cells_per_element", 1),)): [
        (
            "turbine.pressure_ratio",
            "",
            8,
            16,
            "+compressor_outlet_temperature_c -turbine_outlet_temperature_c",
        ),
        ("turbine.compressor_efficiency", "", 0.7, 0.895, "+net_power_kw +cchp_efficiency"),
        ("turbine.expander_efficiency", "", 0.7, 0.915, "+net_power_kw -exhaust_temperature_c"),
        ("turbine.inlet_temperature", "K", 1450, 1600, "+net_power_kw +electrical_efficiency +lp_pinch_k"),
        ("regenerator.effectiveness", "", 0.05, 0.82, "-fuel_kw -stack_temperature_c"),
        ("turbine.air_flow", "kg/s", 1, 9.76, "+net_power_kw +hp_pinch_k +investment_usd"),
        ("feed", "m3/h", 10, 24, "+product_m3_day +nf_pressure_bar -net_power_kw -lp_pinch_k"),
        ("nf.recovery", "", 0.1, 0.42, "+product_m3_day +nf_pressure_bar +med_heat_kw"),
        ("ro.recovery", "", 0.4, 0.95, "+product_m3_day +ro_pressure_bar -med_heat_kw"),
        ("nf.vessels", "", 1, 29, "-nf_pressure_bar +net_power_kw +product_salinity_ppm"),
        ("ro.vessels", "", 1, 141, "-ro_pressure_bar +product_salinity_ppm"),
        ("med.recovery", "", 0.45, 0.8, "+product_m3_day +med_heat_kw +med_brine_salinity_g_kg"),
        ("med.top_brine_temperature", "degC", 50, 70, "-specific_area_m2_kg_s"),
        ("med.heating.steam_temperature", "degC", 72, 140, "-specific_area_m2_kg_s"),
        ("med.last_effect_temperature", "degC", 38, 45, "+med_heat_kw +specific_area_m2_kg_s"),
    ],
    ("hdh", tuple(COARSE.items())): [
        ("spray.temperature", "degC", 50, 80, "+product_kg_s +heat_kw"),
        ("humidifier.pressure", "kPa", 50, 100, "-product_kg_s"),
        ("humidifier.height", "m", 0.5, 6, "+product_kg_s +investment_usd"),
        ("humidifier.length", "m", 0.5, 10, "+product_kg_s +investment_usd"),
        ("air_flow", "m3/s", 0.4, 3, "+product_kg_s +power_kw"),
        ("spray.flow", "kg/s", 0.5, 3.75, "+product_kg_s"),
        ("heater.pressure_drop", "kPa", 0.3, 6, "+power_kw -investment_usd"),
        ("dehumidifier.depth", "m", 0.05, 0.3, "+product_kg_s +power_kw"),
        ("dehumidifier.width", "m", 0.1, 0.5, "+product_kg_s"),
        ("dehumidifier.coolant_flow", "kg/s", 2.5, 8, "+product_kg_s"),
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize(("case", "changes"), PLANTS)
def test_keys_move_their_plants_the_right_way(case, changes):
    plant = polydesal.load(case, dict(changes))
    given = flatten(plant.case.data)
    for key, unit, low, high, directions in PLANTS[case, changes]:
        numbers = np.linspace(low, high, 5, dtype=int if key.endswith("vessels") else float).tolist()
        values = [f"{x} {unit}" if unit else x for x in numbers]
        runs = [plant.update({key: entry}).simulate().metrics for entry in values]
        for sign, metric in ((word[0], word[1:]) for word in directions.split()):
            steps = np.diff([run[metric] for run in runs])
            assert (steps > 0 if sign == "+" else steps < 0).all(), (key, metric)
        plant.update({key: given.get(key, "2 kPa")})  # only heater.pressure_drop is left to its default


def test_a_starved_preheater_is_shown_to_be_the_cause():
    changes = {"effects": 5, "ejector.suction_effect": 2, "preheaters.approach": "5 K"}
    with pytest.raises(InfeasibleError, match=r"preheater\[4\] .* needs more vapour"):
        polydesal.load("med-tvc", changes | {"last_effect_temperature": "60 degC"}).simulate()
