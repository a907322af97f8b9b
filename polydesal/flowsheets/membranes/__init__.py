"""Nanofiltration, reverse osmosis and their hybrids with MED: the plant, and a train for other plants."""

from polydesal.aliases import old_attributes
from polydesal.flowsheets.membranes.inputs import HybridInputs, MembraneInputs
from polydesal.flowsheets.membranes.plant import MembranePlant
from polydesal.flowsheets.membranes.train import HybridTrain

__all__ = ["HybridInputs", "HybridTrain", "MembraneInputs", "MembranePlant"]
__getattr__ = old_attributes(__name__)
