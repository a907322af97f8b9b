"""The choice of the few figures that lead a report."""

from __future__ import annotations

from dataclasses import replace

from polydesal.reporting.answer.facts import Facts, Figure
from polydesal.reporting.answer.studies import charted_metrics, fit_errors
from polydesal.reporting.labels import named

MOST_FIGURES = 6

_LEADING = {
    "exergy_efficiency": "exergy_efficiency exergy_destruction_kw",
    "plain_tracking_cost": "settling_time_s plain_settling_time_s tracking_cost plain_tracking_cost",
    "mean_level_error_m": "mean_level_error_m largest_level_error_m limit_violation_s failed_steps",
    "running_cost_usd_day": "running_cost_usd_day saving_usd_day failed_steps median_step_s",
    "distillate_t": "distillate_t steam_t gor highest_level_m lowest_level_m settling_time_s",
    "fuel_mwh": "annual_cost_usd baseline_saving_usd investment_usd failed_steps payback_years "
    "npv_usd|net_present_value_usd water_cost_usd_m3 co2_t irr fuel_mwh import_mwh peak_import_kw",
    "electrical_efficiency": "net_power_kw|power_kw cchp_efficiency|total_efficiency|electrical_efficiency "
    "power_cost_usd_kwh product_m3_day cooling_kw annual_cost_usd|cost_usd_s water_cost_usd_m3 "
    "investment_usd recovered_heat_kw|recoverable_heat_kw fuel_kw",
    "cooling_cost_usd_kwh": "cooling_cost_usd_kwh cooling_kw chiller_cop chiller_heat_kw",
    "water_cost_usd_m3": "water_cost_usd_m3 product_m3_day|distillate_m3_day investment_usd "
    "specific_energy_kwh_m3 gor product_salinity_ppm recovery",
    "annual_cost_usd": "annual_cost_usd investment_usd",
}
"""A result with the metric on the left leads with those on the right. Of ``a|b`` it takes one."""
_TELLING_ZEROS = ("failed_steps", "limit_violation_s", "baseline_saving_usd", "saving_usd_day")


def key_figures(facts: Facts) -> list[Figure]:
    """The plant's own choice; or the objective, the usual figures of such a result, and its first metrics."""
    if facts.study == "sweep":
        return _of_sweep(facts)
    own = [name for name in facts.document.details.key_figures if name in facts.document.metrics]
    usual = [
        facts.first(*choice.split("|"))
        for sign, names in _LEADING.items()
        if facts.has(sign)
        for choice in names.split()
    ]
    usual = [name for name in usual if name and (facts.metrics[name] or name in _TELLING_ZEROS)]
    errors = [name for name, _ in fit_errors(facts)]
    names = [facts.first(facts.objective), *errors[: 4 if usual else None], *usual, *facts.metrics]
    return [facts.figure(name) for name in dict.fromkeys([*own] or names) if name][:MOST_FIGURES]


def _of_sweep(facts: Facts) -> list[Figure]:
    figures, points = [facts.figure(name) for name in facts.metrics], facts.tables["points"]
    for name in charted_metrics(facts):
        for word, number in (("Least", points[name].min()), ("Greatest", points[name].max())):
            figures.append(replace(facts.figure(name, number), label=f"{word} {named(name)[0]}"))
    return figures[:MOST_FIGURES]
