import shutil

import pytest
from typer.testing import CliRunner

import polydesal
from polydesal.cli import app
from tests.conftest import absent


@pytest.fixture(scope="session")
def med():
    """A small MED-TVC, already compiled. Tests must leave it as it is."""
    plant = polydesal.load("med-tvc", effects=4)
    plant.simulate()
    return plant


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def page():
    """A tab of headless Chromium that makes no connections of its own."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        absent("Chromium")
    from playwright.sync_api import sync_playwright

    quiet = "gpu quic background-networking component-update sync"
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in quiet.split())]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=flags)
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()
