"""The predictive controller over a grid of horizons, beside no control, fuzzy and PI on the same scenario."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from typing import Any

import pandas as pd

from polydesal.flowsheets.med.dynamic.control_inputs import HorizonStudy
from polydesal.optimization.med_control.fuzzy import Fuzzy
from polydesal.optimization.med_control.loop import Loop, Regulator
from polydesal.optimization.med_control.pi import Pi, searched_tuning, step_test_tuning
from polydesal.optimization.med_control.predictive import Predictive, make_stage
from polydesal.records import Chart, Details, Panel, Record

log = logging.getLogger(__name__)

_FIGURES = {
    "mean_level_error_m": "mean level error, m",
    "gor": "distillate over steam",
    "limit_violation_s": "time beyond a limit, s",
    "median_step_s": "median step, s",
}
_MORE_FIGURES = ("largest_level_error_m", "distillate_t", "margin_usd", "duration_s")
_SETTINGS = (
    "prediction_horizon",
    "control_horizon",
    "open_loop_cost",
    "pi_proportional_band_m",
    "pi_integral_time_s",
)


def compare_horizons(loop: Loop, study: HorizonStudy) -> Record:
    """The metrics are those of the best predictive run, with the others' level errors beside them."""
    rows, runs, warnings = [], {}, []
    for name, controller, settings in _contenders(loop, study):
        log.info("closed loop: %s", name)
        record = runs[name] = loop.run(controller)
        rows.append({"controller": name, **settings, **record.metrics})
        warnings += [(text, name) for text in record.warnings]
    table = pd.DataFrame(rows)
    grid = table.dropna(subset="prediction_horizon")
    tracking = loop.settings.objective == "tracking"
    order = ["duration_s", "mean_level_error_m" if tracking else "margin_usd"]
    best = grid.sort_values(order, ascending=[False, tracking]).iloc[0]

    chosen, others = runs[best["controller"]], table.drop(grid.index)
    metrics = {
        "best_prediction_horizon": int(best["prediction_horizon"]),
        "best_control_horizon": int(best["control_horizon"]),
        **chosen.metrics,
        "failed_steps": int(table["failed_steps"].sum()),
        **{
            f"{name.replace(' ', '_')}_level_error_m": runs[name].metrics["mean_level_error_m"]
            for name in others["controller"]
        },
    }
    closure = {name: max(run.closure[name] for run in runs.values()) for name in chosen.closure}
    by_text = pd.DataFrame(warnings, columns=["text", "name"]).groupby("text", sort=False)["name"]
    notes = [text if len(names) == len(runs) else f"{', '.join(names)}: {text}" for text, names in by_text]
    details = _details(table, runs, [*others["controller"], best["controller"]])
    return Record(metrics, closure, notes, lambda: details)


def _contenders(loop: Loop, study: HorizonStudy) -> Iterator[tuple[str, Regulator, dict[str, Any]]]:
    fuzzy = Fuzzy(loop)
    yield "none", Regulator(), {}
    yield "fuzzy", fuzzy, {}
    yield "pi", Pi(loop, step_test_tuning(loop)), {}
    yield "tuned pi", Pi(loop, searched_tuning(loop)), {}
    yield "tuned pi with fuzzy", Pi(loop, searched_tuning(loop, fuzzy), fuzzy), {}
    stage, upset = make_stage(loop), loop.first_upset()
    for prediction in sorted(set(study.prediction_horizons)):
        for control in sorted(number for number in set(study.control_horizons) if number <= prediction):
            cost = Predictive(loop, prediction, control, stage).open_loop_cost(upset)
            settings = {"prediction_horizon": prediction, "control_horizon": control, "open_loop_cost": cost}
            yield f"mpc {prediction}/{control}", Predictive(loop, prediction, control, stage), settings


def _details(table: pd.DataFrame, runs: dict[str, Record], traced: list[str]) -> Details:
    figures = [*_FIGURES, "steam_t", "failed_steps"]
    grid = table.dropna(subset="prediction_horizon").astype(
        {"prediction_horizon": int, "control_horizon": int}
    )
    traces = [
        runs[name]
        .make_details()
        .tables["transient"][["time_s", "level_1_m", "feed_flow_kg_s"]]
        .assign(controller=name)
        for name in traced
    ]
    tables = {
        "comparison": table[["controller", *figures]],
        "runs": table[["controller", *_SETTINGS, *figures, *_MORE_FIGURES]],
        "horizons": grid[[*_SETTINGS[:3], *figures]].reset_index(drop=True),
        "responses": pd.concat(traces, ignore_index=True),
    }
    bars = [Panel("comparison", "controller", [name], "bar", label) for name, label in _FIGURES.items()]
    lines = [
        Panel("horizons", "control_horizon", [name], label=label, group="prediction_horizon")
        for name, label in _FIGURES.items()
    ]
    responses = [
        Panel("responses", "time_s", ["level_1_m"], label="level of effect 1, m", group="controller"),
        Panel("responses", "time_s", ["feed_flow_kg_s"], "step", "feed, kg/s", group="controller"),
    ]
    charts = [
        Chart("comparison", "Controllers on one scenario", bars),
        Chart("horizons", "Control horizon, for each prediction horizon", lines),
        Chart("responses", "The best predictive run beside the others", responses),
    ]
    return Details(tables, charts, headline=["comparison"])
