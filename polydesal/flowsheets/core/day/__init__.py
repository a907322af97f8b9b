"""One way through time: a steady plant repeated over the steps of a day, and joined by its stores."""

from polydesal.flowsheets.core.day.inputs import DayInputs, DayScenario
from polydesal.flowsheets.core.day.plant import DayFlowsheet
from polydesal.flowsheets.core.day.repeated import RepeatedPlant
from polydesal.flowsheets.core.day.rule import Now
from polydesal.flowsheets.core.day.step import Step

__all__ = ["DayFlowsheet", "DayInputs", "DayScenario", "Now", "RepeatedPlant", "Step"]
