"""A site's supply of power, heat, cooling and fresh water through a year."""

from polydesal.flowsheets.supply.part import Place, Rating
from polydesal.flowsheets.supply.plant import SupplyPlant
from polydesal.flowsheets.supply.technologies import Machine, Priced, Storage, Technology, WaterPlant

__all__ = ["Machine", "Place", "Priced", "Rating", "Storage", "SupplyPlant", "Technology", "WaterPlant"]
