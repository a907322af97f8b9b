"""Quantities, case files and the sections that every plant shares."""

from polydesal.inputs.case import FORMAT, Case
from polydesal.inputs.currency import ASSUMED, default_cost
from polydesal.inputs.quantities import Amount, Unit, convert
from polydesal.inputs.schema import CaseInputs, Section, default

__all__ = [
    "ASSUMED",
    "FORMAT",
    "Amount",
    "Case",
    "CaseInputs",
    "Section",
    "Unit",
    "convert",
    "default",
    "default_cost",
]
