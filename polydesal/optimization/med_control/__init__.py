"""Control of a dynamic distiller: closed loops, the horizon study, and optimal transitions."""

from __future__ import annotations

from polydesal.errors import InputError
from polydesal.flowsheets.med.dynamic import DynamicMed
from polydesal.inputs import Case
from polydesal.optimization.med_control.horizons import compare_horizons
from polydesal.optimization.med_control.kinds import make_controller
from polydesal.optimization.med_control.loop import Loop
from polydesal.optimization.med_control.transition import best_transition
from polydesal.records import Record


def control(case: Case, plant: DynamicMed) -> Record:
    """The closed loop, or the comparison of horizons if the case asks for it."""
    settings, study = plant.inputs.controller, plant.inputs.horizon_study
    if settings is None:
        raise InputError(
            "control needs a [controller] table, as from --set controller.kind=mpc, pi, fuzzy or none"
        )
    if settings.kind != "mpc" and plant.actual().rules.additions.objective:
        raise InputError(
            f'controller.kind = "{settings.kind}" cannot honour the objective of plant.customize; use "mpc"'
        )
    loop = Loop(plant, settings)
    record = loop.run(make_controller(loop)) if study is None else compare_horizons(loop, study)
    if settings.kind != "mpc" and plant.actual().rules.paths:
        record.warnings.append(
            f"the {settings.kind} controller does not know the limits of plant.customize; "
            "the run is only checked against them"
        )
    return record


def optimize(case: Case, plant: DynamicMed) -> Record:
    """The best way to the scenario's final inputs, beside the scenario as it is written."""
    return best_transition(plant)
