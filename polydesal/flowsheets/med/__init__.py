"""Multi-effect distillation, with or without a thermocompressor: the plant, and a train for other plants."""

from polydesal.aliases import old_attributes
from polydesal.flowsheets.med.inputs import MedInputs, TrainInputs
from polydesal.flowsheets.med.plant import MedPlant
from polydesal.flowsheets.med.tables import rating_changes
from polydesal.flowsheets.med.train import MedTrain

__all__ = ["MedInputs", "MedPlant", "MedTrain", "TrainInputs", "rating_changes"]
__getattr__ = old_attributes(__name__)
