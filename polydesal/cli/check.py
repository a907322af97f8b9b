"""The command that reads a case and its files, and solves nothing."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from polydesal.cli.app import CaseArgument, JsonOption, SetOption, app, print_json, reporting_errors


@app.command()
def check(
    case: CaseArgument,
    settings: SetOption = None,
    data: Annotated[
        Path | None, typer.Option("--data", metavar="FILE", help="Also read these measured points.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show how a case and its files are read, without solving."""
    with reporting_errors(as_json):
        from polydesal.cli.console import print_table
        from polydesal.inputs import FORMAT
        from polydesal.inputs.case import Case, parse_setting
        from polydesal.plant import changed_plant
        from polydesal.reporting.document import as_written

        plant = changed_plant(Case.open(case), [dict([parse_setting(text)]) for text in settings or []])
        read, defaults = plant.check(data), plant.inputs.defaults()
    if as_json:
        columns = json.loads(read.table().to_json(orient="records"))
        found = {"columns": columns, "defaults": defaults, "warnings": read.warnings}
        print_json({"format": FORMAT, "status": "ok", **found})
        return
    print_table("Defaults in use", ["key", "value"], [(key, as_written(e)) for key, e in defaults.items()])
    table = read.table()
    for file, rows in table.groupby("file", sort=False) if len(table) else ():
        shown = rows.drop(columns=["file", "remarks"]).loc[:, lambda frame: (frame != "").any()]
        print_table(
            f"Read from {file}", [name.replace("_", " ") for name in shown], shown.to_numpy().tolist()
        )
        for row in rows[rows["remarks"] != ""].itertuples():
            typer.echo(f"  {row.header}: {row.remarks}")
    typer.echo("".join(f"\nWarning: {warning}" for warning in read.warnings))
    typer.echo(f"{plant.case.name} was read with {len(read.warnings)} warning(s). Nothing was solved.")
