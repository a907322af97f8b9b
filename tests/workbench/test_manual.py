"""The README's and the manual's examples run, their links lead somewhere, and the key reference is current.

A page's blocks run in order in an empty folder: Python, and the lines of a shell block that start with
``polydesal``. A block whose first line is ``# NAME.toml`` or ``# NAME.csv`` is saved as that file.
A block below ``<!-- not run: why -->`` is passed over.
"""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import polydesal

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run.*?-->\n+)?```(\w*)\n(.*?)^```$", re.M | re.S)
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))


def blocks(path):
    found = BLOCK.findall(path.read_text("utf-8"))
    return [(language, code) for skipped, language, code in found if not skipped]


@pytest.mark.parametrize("path", list(filter(blocks, PAGES)), ids=lambda path: str(path.relative_to(ROOT)))
@pytest.mark.slow
def test_the_examples_run(path, command):
    namespace = {}
    for language, code in blocks(path):
        if named := re.match(r"# (\S+\.(?:toml|csv))\n", code):
            Path(named[1]).write_text(code, "utf-8")
        if language == "python":
            exec(compile(code, path.name, "exec"), namespace)
        elif language == "toml":
            keys = tomllib.loads(code)
            if "format" in keys:
                polydesal.load(keys)
        else:
            for line in re.findall(r"^(?:\$ )?polydesal (.*)", code.replace("\\\n", " "), re.M):
                run = command(*shlex.split(line, comments=True))
                assert run.exit_code == 0, f"polydesal {line}\n{run.stderr}"


@each_page
def test_the_links_lead_somewhere(path):
    prose = re.sub(r"`[^`]*`", "x", BLOCK.sub("", path.read_text("utf-8")))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_key_reference_is_current(command):
    current = command("keys", "--markdown").stdout == (ROOT / "docs/case-keys.md").read_text("utf-8")
    assert current, "run: polydesal keys --markdown > docs/case-keys.md"


def test_one_plants_keys_are_listed(command):
    assert re.search(r"effects +required +whole number, at least 2", command("keys", "med").stdout)
    assert "Did you mean med?" in command("keys", "mde").stderr


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "polydesal", "--help"], capture_output=True
    )
    imported = set(re.findall(r"\| +(\w+)", run.stderr.decode()))
    assert "typer" in imported
    assert not imported & {"casadi", "idaes", "matplotlib", "numpy", "pandas", "pint", "pydantic", "pyomo"}
