"""The ``polydesal`` command: arguments in, tables out. Everything heavy is imported when it is needed."""

from __future__ import annotations

import gc
import io
import sys

from polydesal.cli import check, studies, sweep, tools  # noqa: F401  (they register the commands)
from polydesal.cli.app import app

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""Python's 700 makes it search the imports and the models for garbage again and again. More costs memory."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page lacks most scripts
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="polydesal")
    finally:
        gc.freeze()  # the process is ending, so its models need not be taken apart
