"""The commands that need no case: examples, keys, show, compare, validate and doctor."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from polydesal import data
from polydesal.cli.app import AllOption, JsonOption, SolverOption, app, print_json, reporting_errors
from polydesal.cli.studies import print_outcome
from polydesal.errors import InputError


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The case to copy or show.")] = None,
    to: Annotated[
        Path | None, typer.Option("--to", metavar="DIR", help="Copy it here, with its data.")
    ] = None,
) -> None:
    """List the bundled cases, or copy one with its data."""
    if name is None and to is None:
        titles = data.examples()
        width = max(map(len, titles), default=0)
        typer.echo("\n".join(f"{case:{width}}  {title}" for case, title in titles.items()))
        return
    with reporting_errors():
        from polydesal.inputs.examples import copy_example, example_path

        if name is None:
            raise InputError("--to needs the name of a case; 'polydesal examples' lists them")
        lines = [example_path(name).read_text("utf-8")] if to is None else map(str, copy_example(name, to))
    typer.echo("\n".join(lines))


@app.command()
def keys(
    plant: Annotated[str | None, typer.Argument(metavar="[PLANT]", help="As in a case, such as med.")] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the manual's page of all keys.")
    ] = False,
) -> None:
    """List a plant's case keys, with their defaults and ranges."""
    with reporting_errors():
        from polydesal.cli.console import print_table
        from polydesal.registry import load_installed
        from polydesal.reporting import keys as reference

        if not markdown:  # the manual's page is of the bundled plants
            load_installed()
        tables = {} if markdown else reference.plant_keys(plant)
    for title, rows in tables.items():
        print_table(title, reference.COLUMNS, ([cell.replace("`", "") for cell in row] for row in rows))
    if markdown:
        typer.echo(reference.markdown(), nl=False)


@app.command()
def show(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that --out wrote.")],
    as_json: JsonOption = False,
    everything: AllOption = False,
) -> None:
    """Print a saved result again, without solving."""
    with reporting_errors(as_json):
        from polydesal.result import open_result

        result = open_result(folder)
    print_outcome(result, as_json, everything)


@app.command()
def compare(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR DIR ...", help="Folders that --out wrote; the first is the base."),
    ],
    as_json: JsonOption = False,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Write comparison.html here.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Print every figure that moved.")] = False,
) -> None:
    """Show saved results side by side, without solving."""
    with reporting_errors(as_json):
        from polydesal.cli.console import print_comparison
        from polydesal.comparison import compare as side_by_side

        comparison = side_by_side(*folders)
        if out is not None:
            print(f"Wrote {comparison.save(out)}")
    if as_json:
        print_json(comparison.to_dict())
    else:
        print_comparison(comparison, everything)


@app.command()
def validate(
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="GROUP", help="Run this group alone. Repeatable.")
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(
            "--data", metavar="DIR", help="Folder of outside measurements, for the rows that need them."
        ),
    ] = None,
    as_json: JsonOption = False,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's validation page.")] = False,
    solver: SolverOption = None,
) -> None:
    """Recompute the table of published against computed values."""
    with reporting_errors(as_json):
        from polydesal import validation
        from polydesal.cli.console import print_table
        from polydesal.solver import use_solver

        with use_solver(solver):
            report = validation.run(only or [], reference)
    if as_json:
        print_json(report.to_dict())
    elif markdown:
        typer.echo(report.to_markdown(), nl=False)
    else:
        print_table("Rows by kind of evidence", validation.COUNT_COLUMNS, report.counts())
        for group in report.groups:
            print_table(group.title, validation.COLUMNS, group.cells())
            typer.echo("\n".join(group.notes()))
        typer.echo(f"\n{report.summary()}")
    raise typer.Exit(3 if report.failures else 0)


@app.command()
def doctor(as_json: JsonOption = False, solver: SolverOption = None) -> None:
    """Show versions and solvers, and run one test solve."""
    with reporting_errors(as_json):
        from polydesal.cli.console import print_table
        from polydesal.solver import health

        versions, solvers = health.versions(), health.check_solvers(solver)
    working = next(iter(solvers.values())) == health.WORKS
    if as_json:
        print_json({"status": "ok" if working else "error", "versions": versions, "solvers": solvers})
    else:
        print_table("Versions", ["package", "version"], versions.items())
        print_table("Solvers", ["solver", "test solve"], solvers.items())
    raise typer.Exit(0 if working else 2)
