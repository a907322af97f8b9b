"""The manual's examples run, its links lead somewhere, and its references are complete and current."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import polydesal
from tests.workbench.manual import BLOCK, blocks, check_excerpt, run_page

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))


@pytest.mark.parametrize("path", list(filter(blocks, PAGES)), ids=lambda path: str(path.relative_to(ROOT)))
@pytest.mark.slow
def test_the_examples_run(path, command):
    for excerpt, printed in run_page(path):
        check_excerpt(excerpt, printed)


def test_the_api_reference_has_every_public_name():
    documented = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api/package.md").read_text("utf-8"), re.M)
    assert set(polydesal.__all__) <= set(documented)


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
