import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def absent(what):
    """Skip a test for want of something outside the project; in CI, fail it, so that none is lost unseen."""
    (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(f"{what} is absent")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's reference data, which the project does not redistribute."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        absent("the outside reference data (../shared)")
    return folder


@pytest.fixture(autouse=True)
def _own_registry():
    """What a test registers is gone after it."""
    yield
    registry = sys.modules.get("polydesal.registry")
    for name in list(registry.registered) if registry else ():
        del registry.registered[name]
        if registry.PLANTS.pop(name, None) is None:
            del sys.modules["polydesal.flowsheets.supply.technologies"].TECHNOLOGIES[name]
