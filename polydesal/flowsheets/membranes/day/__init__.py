"""A membrane or hybrid plant over a repeating day, with tanks between its parts."""

from polydesal.flowsheets.membranes.day.plant import MembraneDay

__all__ = ["MembraneDay"]
