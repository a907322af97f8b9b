"""The equipment of a supply plant, one technology a file. A table in a case makes it a candidate."""

from polydesal.flowsheets.supply.technologies import (
    absorption_chiller,
    battery,
    boiler,
    cold_store,
    electric_boiler,
    electric_chiller,
    engine,
    heat_pump,
    heat_store,
    med,
    membranes,
    pv,
    solar_heat,
    turbine,
    water_tank,
    wind,
)
from polydesal.flowsheets.supply.technologies.base import Machine, Priced, Storage, Technology, WaterPlant

__all__ = ["TECHNOLOGIES", "Machine", "Priced", "Storage", "Technology", "WaterPlant"]

TECHNOLOGIES: dict[str, type[Technology]] = {
    "turbine": turbine.Turbine,
    "engine": engine.Engine,
    "pv": pv.Pv,
    "wind": wind.Wind,
    "boiler": boiler.Boiler,
    "solar_heat": solar_heat.SolarHeat,
    "heat_pump": heat_pump.HeatPump,
    "electric_boiler": electric_boiler.ElectricBoiler,
    "electric_chiller": electric_chiller.ElectricChiller,
    "absorption_chiller": absorption_chiller.AbsorptionChiller,
    "med": med.Med,
    "ro": membranes.ReverseOsmosis,
    "hybrid": membranes.Hybrid,
    "battery": battery.Battery,
    "heat_store": heat_store.HeatStore,
    "cold_store": cold_store.ColdStore,
    "water_tank": water_tank.WaterTank,
}
"""By the name of its table. ``polydesal.register`` adds to it."""
