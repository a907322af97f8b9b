"""The equipment of a supply plant, one technology a file. A table in a case makes it a candidate."""

from polydesal.flowsheets.supply.technologies import (
    absorption_chiller,
    boiler,
    cold_store,
    electric_chiller,
    engine,
    heat_store,
    med,
    membranes,
    turbine,
    water_tank,
)
from polydesal.flowsheets.supply.technologies.base import Machine, Priced, Storage, Technology, WaterPlant

__all__ = ["TECHNOLOGIES", "Machine", "Priced", "Storage", "Technology", "WaterPlant"]

TECHNOLOGIES: dict[str, type[Technology]] = {
    "turbine": turbine.Turbine,
    "engine": engine.Engine,
    "boiler": boiler.Boiler,
    "electric_chiller": electric_chiller.ElectricChiller,
    "absorption_chiller": absorption_chiller.AbsorptionChiller,
    "med": med.Med,
    "ro": membranes.ReverseOsmosis,
    "hybrid": membranes.Hybrid,
    "heat_store": heat_store.HeatStore,
    "cold_store": cold_store.ColdStore,
    "water_tank": water_tank.WaterTank,
}
"""By the name of its table. ``polydesal.register`` adds to it."""
