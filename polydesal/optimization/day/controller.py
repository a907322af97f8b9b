"""``control`` of a plant over a day, and the study of its prediction and control horizons."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pandas as pd

from polydesal.errors import InputError, SolveError
from polydesal.flowsheets.core.day import DayFlowsheet
from polydesal.inputs import Case
from polydesal.optimization.day.operation import Operation, Operator
from polydesal.optimization.day.schedule import RUNNING, TOTAL
from polydesal.records import Chart, Details, Panel, Record

log = logging.getLogger(__name__)

_NOTICED = 1e-5
"""The share of a demand from which it is reported as unmet."""


def control(case: Case, day: DayFlowsheet[Any]) -> Record:
    """Operate the plant as ``[controller]`` says, and compare that with perfect foresight."""
    settings = day.inputs.controller
    _refuse_what_cannot_be_done(day)
    operator = Operator(day)
    log.info("Operating %d steps by %s", operator.count, settings.kind)
    foresight = operator.with_foresight()
    if settings.kind == "mpc":
        run = operator.receding(*operator.horizons(settings.prediction_horizon, settings.control_horizon))
    else:
        run = foresight if settings.kind == "perfect-foresight" else operator.by_rule(settings.kind)
    record = _record(day, operator, run)
    best = record.metrics["perfect_foresight_usd_day"] = sum(operator.costs(foresight).values())
    if settings.horizons:
        _add_horizon_study(record, day, operator, best)
    return record


def _refuse_what_cannot_be_done(day: DayFlowsheet[Any]) -> None:
    settings, kinds = day.inputs.controller, ["mpc", *day.rule_names, "perfect-foresight"]
    if settings.kind not in kinds:
        raise InputError(f'controller.kind = "{settings.kind}": this plant takes {", ".join(kinds)}')
    if settings.control_horizons and not settings.horizons:
        raise InputError("controller.control_horizons needs controller.horizons, the prediction horizons")
    added = day.timeline.additions
    if added.objective or added.choices:
        raise InputError(
            "control operates a plant at least cost, a few steps at a time, and cannot honour the objective "
            "or the free variables of plant.customize; optimize can"
        )


def _record(day: DayFlowsheet[Any], operator: Operator, run: Operation) -> Record:
    record, costs = day.record(run.points, repeats=False), operator.costs(run)
    metrics, details = record.metrics, record.make_details()
    metrics |= {TOTAL: metrics[TOTAL] + sum(costs.values()) - metrics[RUNNING]} if TOTAL in metrics else {}
    metrics |= {
        RUNNING: sum(costs.values()),
        "unmet_cost_usd_day": costs["unmet demand"],
        "stock_change_usd_day": costs["change of stock"],
        "plans": len(run.seconds),
        "failed_steps": len(run.failed),
        "median_step_s": float(np.median(run.seconds)),
    }
    if operator.problem.ruled is not None:
        metrics["saving_usd_day"] = operator.problem.ruled[RUNNING] - metrics[RUNNING]
    schedule, failed = details.tables["schedule"], [index for steps in run.failed for index in steps]
    schedule["failed"] = schedule.index.isin(failed).astype(int)
    more = pd.DataFrame(list(costs.items())[1:], columns=["item", "cost_usd_day"])
    details.tables["running_costs"] = pd.concat([details.tables["running_costs"], more], ignore_index=True)
    record.make_details = lambda: Details(
        dict(details.tables), details.charts, details.links, details.headline
    )
    for name in day.step.shortfalls:
        if (shares := schedule[f"unmet_{name}_share"]).max() > _NOTICED:
            record.warnings.append(
                f"in this operation the {name} demand is not met in {(shares > _NOTICED).sum()} step(s); "
                f"at {day.step.clock(int(shares.argmax()))} it lacks {100 * shares.max():.3g} %"
            )
    if run.failed:
        record.warnings.append(
            f"{len(run.failed)} plan(s) did not converge, the first at {day.step.clock(failed[0])}; "
            "they were not applied, and the plant's rule took their place"
        )
    return record


def _add_horizon_study(record: Record, day: DayFlowsheet[Any], operator: Operator, best: float) -> None:
    """Every pair of horizons and every rule, on the same days and from the same stores."""
    settings, hours = day.inputs.controller, day.step.hours
    applied = settings.control_horizons or [settings.control_horizon]
    pairs = sorted({operator.horizons(ahead, kept) for ahead in settings.horizons for kept in applied})
    bounds = {"perfect_foresight_usd_day": best}
    for name in day.rule_names:
        try:
            bounds[f"{name.replace('-', '_')}_usd_day"] = sum(operator.costs(operator.by_rule(name)).values())
        except SolveError as error:
            record.warnings.append(f"the study of horizons has no {name}: {error}")
    rows = []
    for ahead, kept in pairs:
        log.info("Horizon study: %g h, of which %g h are applied", ahead * hours, kept * hours)
        costs = operator.costs(run := operator.receding(ahead, kept))
        rows.append(
            {
                "horizon_h": ahead * hours,
                "control_horizon_h": kept * hours,
                RUNNING: sum(costs.values()),
                "unmet_cost_usd_day": costs["unmet demand"],
                "failed_steps": len(run.failed),
                "median_step_s": float(np.median(run.seconds)),
                **bounds,
            }
        )
    record.metrics |= {f"study_{name}": cost for name, cost in bounds.items()}
    details, group = record.make_details(), "control_horizon_h" if len(applied) > 1 else None
    panel = Panel(
        "horizons", "horizon_h", [RUNNING], "line", "running cost, USD a day", list(bounds), group, log_x=True
    )
    studied = Details(
        details.tables | {"horizons": pd.DataFrame(rows)},
        [*details.charts, Chart("horizons", "What foresight is worth", [panel])],
        details.links,
        [*details.headline, "horizons"],
    )
    record.make_details = lambda: studied
