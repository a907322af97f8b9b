"""The ``sweep`` command."""

from __future__ import annotations

from typing import Annotated, Any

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
    reporting_errors,
)
from polydesal.cli.studies import load_plant, print_outcome
from polydesal.errors import InputError, SolveError

_VARY = "KEY=a,b,c or KEY=from:to:count; with --samples, also KEY=from:to. Repeatable."


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@app.command()
def sweep(
    case: CaseArgument,
    vary: Annotated[list[str], _option("--vary", "KEY=VALUES", _VARY)],
    study: Annotated[str, _option("--study", "NAME", "simulate, optimize or control.")] = "simulate",
    samples: Annotated[
        int | None, _option("--samples", "N", "A Latin hypercube in place of the grid.")
    ] = None,
    seed: Annotated[int, _option("--seed", "N", "Of the Latin hypercube.")] = 0,
    metrics: Annotated[
        list[str] | None, _option("--metric", "NAME", "Print and chart this. Repeatable.")
    ] = None,
    jobs: Annotated[int | None, _option("--jobs", "N", "Local processes. Default: up to one a core.")] = None,
    scheduler: Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
    solver: SolverOption = None,
    exergy: ExergyOption = False,
    everything: AllOption = False,
) -> None:
    """Run a study at many values of the case's keys.

    With --out, the same command resumes an interrupted sweep.
    """
    with reporting_errors(as_json):
        values = _by_key(vary)
        result = load_plant(case, settings).sweep(
            values,
            study=study,
            samples=samples,
            seed=seed,
            metrics=metrics or (),
            exergy=exergy,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            solver=solver,
        )
        if result.status != "solved":
            print(f"No point was solved: {result.warnings[0]}")
        elif out is not None:
            print(f"Wrote {out / 'report.html'}")
    print_outcome(result, as_json, everything)
    if result.status != "solved":
        raise typer.Exit((InputError if result.status == InputError.status else SolveError).exit_status)


def _by_key(options: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {option!r} must be KEY=a,b,c or KEY=from:to:count")
        if key in values:
            raise InputError(f"--vary gives {key} twice")
        values[key] = text
    return values
