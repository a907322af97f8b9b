"""The application, its shared options, and the handling of output and errors."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from polydesal import __version__
from polydesal.errors import PolydesalError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

CaseArgument = Annotated[str, typer.Argument(metavar="CASE", help="A TOML file, or a bundled case's name.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key of the case; KEY= removes it. Repeatable."
    ),
]
ExergyOption = Annotated[
    bool, typer.Option("--exergy", help="Add the exergy, its cost and its impact, for a steady plant.")
]
AllOption = Annotated[bool, typer.Option("--all", help="Also print every figure, and the main tables.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of tables.")]
OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write the report and tables here.")
]
SolverOption = Annotated[
    str | None,
    typer.Option(
        "--solver", metavar="NAME", help="'ipopt', a Pyomo solver or an executable. Default: embedded Ipopt."
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"polydesal {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design, cost and control plants that make fresh water with power, heat and cooling.

    Start with 'polydesal examples'. Exit status: 0 solved, 2 bad input, 3 infeasible or not converged.
    """


@contextmanager
def reporting_errors(as_json: bool = False) -> Iterator[None]:
    """Send progress and the libraries' chatter to standard error, and end on an error without a traceback."""
    logger, handler = logging.getLogger("polydesal"), logging.StreamHandler(sys.stderr)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with redirect_stdout(sys.stderr):
            yield
    except PolydesalError as error:
        typer.echo(f"{error.label}: {error}", err=True)
        if as_json:
            from polydesal.inputs import FORMAT

            print_json({"format": FORMAT, "status": error.status, "error": str(error)})
        raise typer.Exit(error.exit_status) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        raise typer.Exit(130) from None
    finally:
        logger.removeHandler(handler)


def print_json(content: Any) -> None:
    typer.echo(json.dumps(content, indent=2, allow_nan=False))
