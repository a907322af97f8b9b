"""The commands that run one study on one case."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polydesal.cli.app import (
    AllOption,
    CaseArgument,
    ExergyOption,
    JsonOption,
    OutOption,
    SetOption,
    SolverOption,
    app,
    print_json,
    reporting_errors,
)

if TYPE_CHECKING:
    from polydesal.plant import Plant
    from polydesal.result import Result


@app.command()
def simulate(
    case: CaseArgument,
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    solver: SolverOption = None,
    exergy: ExergyOption = False,
    everything: AllOption = False,
) -> None:
    """Solve the steady state, or the transient of a scenario."""
    result = _run(
        "simulate", case, settings, as_json, out, lambda plant: plant.simulate(solver=solver), exergy
    )
    print_outcome(result, as_json, everything)


@app.command()
def optimize(
    case: CaseArgument,
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    solver: SolverOption = None,
    exergy: ExergyOption = False,
    everything: AllOption = False,
) -> None:
    """Find the plant of least annual cost."""
    result = _run(
        "optimize", case, settings, as_json, out, lambda plant: plant.optimize(solver=solver), exergy
    )
    print_outcome(result, as_json, everything)


@app.command()
def control(
    case: CaseArgument,
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    solver: SolverOption = None,
    everything: AllOption = False,
) -> None:
    """Run the closed loop, or the rolling-horizon dispatch."""
    result = _run("control", case, settings, as_json, out, lambda plant: plant.control(solver=solver))
    print_outcome(result, as_json, everything)


@app.command()
def calibrate(
    case: CaseArgument,
    data: Annotated[
        Path,
        typer.Option(
            "--data", metavar="FILE", help="Measured points or a log, CSV or xlsx; or a folder of logs."
        ),
    ],
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    solver: SolverOption = None,
    everything: AllOption = False,
) -> None:
    """Fit parameters to plant measurements."""
    result = _run(
        "calibrate", case, settings, as_json, out, lambda plant: plant.calibrate(data, solver=solver)
    )
    print_outcome(result, as_json, everything)


def load_plant(case: str, settings: list[str] | None) -> Plant:
    """The plant of a ``CASE`` argument with its ``--set`` options, applied in order."""
    from polydesal.inputs.case import Case, parse_setting

    opened, changes = Case.open(case), [dict([parse_setting(text)]) for text in settings or []]

    from polydesal.plant import changed_plant

    return changed_plant(opened, changes)


def print_outcome(result: Result, as_json: bool, everything: bool = False) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        from polydesal.cli.console import print_result

        print_result(result, everything)


def _run(
    name: str,
    case: str,
    settings: list[str] | None,
    as_json: bool,
    out: Path | None,
    study: Callable[[Plant], Result],
    exergy: bool = False,
) -> Result:
    with reporting_errors(as_json):
        if out is not None:
            from polydesal.reporting.saved import check_folder

            check_folder(out.expanduser(), name)
        plant = load_plant(case, settings)
        if exergy:
            plant.require_steady()
        result = study(plant).exergy() if exergy else study(plant)
        if out is not None:
            print(f"Wrote {result.save(out)}")
    return result
