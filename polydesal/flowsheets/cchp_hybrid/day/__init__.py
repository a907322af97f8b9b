"""The whole plant as built, through a repeating day, with a boiler, a grid and three stores."""

from polydesal.flowsheets.cchp_hybrid.day.plant import CchpDay

__all__ = ["CchpDay"]
