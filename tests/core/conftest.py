import pytest

import polydesal
from tests.core.plants.pump_station import PumpStation


@pytest.fixture
def station():
    """The case of a plant that is added from outside the package."""
    polydesal.register("pump-station", PumpStation)
    return {"plant": "pump-station", "flow": "100 kg/s", "rise": "60 bar"}
