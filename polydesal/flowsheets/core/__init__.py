"""What every plant is made from: joining units, case keys as variables, solving, checks and the record."""

from polydesal.flowsheets.core.assembly import TIME, Assembly, connect, fix_keys, pull, require
from polydesal.flowsheets.core.flowsheet import Flowsheet
from polydesal.flowsheets.core.start import start_units
from polydesal.flowsheets.core.steady import SteadyFlowsheet
from polydesal.flowsheets.core.water import WaterFigures

__all__ = [
    "TIME",
    "Assembly",
    "Flowsheet",
    "SteadyFlowsheet",
    "WaterFigures",
    "connect",
    "fix_keys",
    "pull",
    "require",
    "start_units",
]
