"""``control`` of a supply plant, and the study of what foresight is worth."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd

from polydesal.errors import InputError
from polydesal.flowsheets.supply import SupplyPlant
from polydesal.flowsheets.supply.report import describe
from polydesal.flowsheets.supply.shortage import describe_shortage
from polydesal.flowsheets.supply.site import Site
from polydesal.inputs import Case
from polydesal.optimization.supply.design import Design
from polydesal.optimization.supply.goals import CAP
from polydesal.optimization.supply.operation import Operator, Run
from polydesal.optimization.supply.outcome import added_metrics, chosen_sizes
from polydesal.optimization.supply.rules import RULES
from polydesal.records import Chart, Panel, Record

log = logging.getLogger(__name__)


def control(case: Case, plant: SupplyPlant) -> Record:
    """Operate the plant. Sizes that the case leaves open are first chosen on the typical days."""
    settings = plant.inputs.controller
    if plant.site.steps.repeats:
        raise InputError(
            f"control needs a series of steps, but {plant.inputs.demand.file} holds typical days"
        )
    design = Design(plant, prove=False)
    added = design.on_days.checked().uninterrupted().problem.steering
    if not added.least_cost or added.additions.choices or added.network.fs.costing.bill_entries:
        raise InputError(
            "control operates a supply plant at least cost, a few steps at a time, and cannot honour the "
            "objective, the bills or the free variables of plant.customize; simulate and optimize can"
        )
    operator = Operator(design)
    log.info("Operating %d steps by %s", plant.site.steps.count, settings.kind)
    if settings.kind == "mpc":
        run = operator.receding(settings.prediction_horizon, settings.control_horizon)
    else:
        run = (
            operator.with_foresight()
            if settings.kind == "perfect-foresight"
            else operator.by_rule(settings.kind)
        )
    record = _record(operator, run)
    record.design, plant.solved = chosen_sizes(plant, operator.guide.sizes), operator.network
    if given := [key for key in ("gap", "time_limit") if plant.inputs.optimize.get(key)]:
        record.warnings.append(
            f"control proves no bound, and optimize.{' and optimize.'.join(given)} only guided its search"
        )
    if plant.rules:
        steering = operator.steering
        record.metrics |= added_metrics(steering.additions)
        record.active_limits = steering.touched()
        record.warnings += [
            f"in this operation {line}" for line in steering.breaches() if not line.startswith(CAP)
        ]
    if settings.horizons:
        _add_horizon_study(record, design)
    return record


def _record(operator: Operator, run: Run) -> Record:
    network, bills = operator.network, operator.other_bills(run)
    record = describe(network, {}, bills)
    record.metrics |= {
        "unmet_cost_usd": bills.get("unmet demand", 0.0),
        "plans": len(run.seconds),
        "failed_steps": run.failed,
        "median_step_s": float(np.median(run.seconds)),
    }
    record.warnings += [f"in this operation {line}" for line in describe_shortage(network, run.schedule)]
    if run.failed:
        record.warnings.append(f"{run.failed} plans did not converge; the stores stood still in their place")
    cap = network.inputs.emissions.cap
    if cap is not None and record.metrics["co2_t"] > cap * (1 + 1e-6):
        record.warnings.append(f"this operation only prices CO2, and passes emissions.cap = {cap:g} t")
    return record


def _add_horizon_study(record: Record, design: Design) -> None:
    """Every horizon and rule on the same steps, from the same start, with the same plant."""
    settings, site = design.inputs.controller, design.site
    days = settings.study_days
    if days is not None and days * site.steps_a_day < site.steps.count:
        sizes = design.on_days.plan.sizes
        fixed = {f"{name}.capacity": size for name, size in sizes.items()}
        plant = design.plant.variant(fixed, _most_ordinary(site, days))
        design = Design(plant, prove=False)
    operator, runs = Operator(design), {}
    for hours in sorted(set(settings.horizons)):
        log.info("Horizon study: %g h", hours)
        runs[hours] = operator.receding(hours)
    by_rule = {rule: operator.by_rule(rule) for rule in RULES}
    others = {"perfect-foresight": operator.with_foresight([*runs.values(), *by_rule.values()]), **by_rule}
    bounds = {f"{name.replace('-', '_')}_usd": operator.cost(run) for name, run in others.items()}
    table = pd.DataFrame(
        {
            "horizon_h": hours,
            "annual_cost_usd": operator.cost(run),
            "unmet_cost_usd": operator.other_bills(run).get("unmet demand", 0.0),
            "failed_steps": run.failed,
            **bounds,
        }
        for hours, run in runs.items()
    )
    record.metrics |= {f"study_{name}": cost for name, cost in bounds.items()}
    details = record.make_details()
    details.tables["horizons"] = table
    details.headline.append("horizons")
    panel = Panel(
        "horizons", "horizon_h", ["annual_cost_usd"], "line", "annual cost, USD", list(bounds), log_x=True
    )
    days_run = design.site.steps.count / site.steps_a_day
    details.charts.append(
        Chart("horizons", f"What foresight is worth, from {days_run:g} days of operation", [panel])
    )


def _most_ordinary(site: Site, days: int) -> Site:
    """The run of whole days whose mean loads, weather and prices are nearest to those of the whole series."""
    count = days * site.steps_a_day
    firsts = np.arange(0, site.steps.count - count + 1, site.steps_a_day)
    distance = np.zeros(len(firsts))
    for series in site.series.values():
        if np.ptp(series) > 0:
            total = np.concatenate([[0], np.cumsum(series - series.mean())])
            distance += ((total[firsts + count] - total[firsts]) / series.std()) ** 2
    return site.part(int(firsts[distance.argmin()]), count)
