"""Runs the examples of a page of the manual, in the present folder.

The blocks run in order: Python, and the lines of a shell block that start with ``polydesal``. A block whose
first line is ``# NAME.toml`` or ``# NAME.csv`` is saved as that file. A block below ``<!-- not run: why -->``
is passed over. One below ``<!-- printed -->`` must be part of what the block before it printed.
"""

import io
import re
import shlex
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from typer.testing import CliRunner

import polydesal
from polydesal.cli import app

BLOCK = re.compile(r"^(<!-- (?:not run|printed).*?-->\n+)?```(\w*)\n(.*?)^```$", re.M | re.S)
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def blocks(path):
    found = BLOCK.findall(path.read_text("utf-8"))
    return [("printed" if mark else kind, code) for mark, kind, code in found if "not run" not in mark]


def run_page(path):
    """Yields each excerpt of output that the page shows, with all that was printed there."""
    namespace, printed = {}, ""
    for language, code in blocks(path):
        if named := re.match(r"# (\S+\.(?:toml|csv))\n", code):
            Path(named[1]).write_text(code, "utf-8")
        if language == "printed":
            yield code, printed
        elif language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, path.name, "exec"), namespace)
            printed = stream.getvalue()
        elif language == "toml":
            keys = tomllib.loads(code)
            if "format" in keys:
                polydesal.load(keys)
        else:
            for line in re.findall(r"^(?:\$ )?polydesal (.*)", code.replace("\\\n", " "), re.M):
                run = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
                assert run.exit_code == 0, f"polydesal {line}\n{run.stderr}"
                printed = run.stdout


def check_excerpt(excerpt, printed):
    """The words must be the same, and the numbers within 3 %."""
    excerpt, printed = " ".join(excerpt.split()), " ".join(printed.split())
    found = re.search(f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(excerpt))), printed)
    assert found, f"the page shows\n{excerpt}\nbut the example prints\n{printed}"
    shown, given = (
        [float(n.replace(",", "")) for n in ns] for ns in (NUMBER.findall(excerpt), found.groups())
    )
    assert given == pytest.approx(shown, rel=0.03), printed
