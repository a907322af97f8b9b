"""The units, each an IDAES unit model in a file of its own: ``from polydesal.unit_models import Pump``."""

from polydesal.unit_models.auxiliaries import Auxiliaries
from polydesal.unit_models.base import EnergyFlow, ProcessUnitData
from polydesal.unit_models.boiler import Boiler
from polydesal.unit_models.coil_dehumidifier import CoilDehumidifier
from polydesal.unit_models.combustor import Combustor
from polydesal.unit_models.condenser import Condenser
from polydesal.unit_models.dehumidifier import Dehumidifier
from polydesal.unit_models.doser import Doser
from polydesal.unit_models.effect import Effect
from polydesal.unit_models.ejector import Ejector
from polydesal.unit_models.electric_chiller import ElectricChiller
from polydesal.unit_models.exhaust_heater import ExhaustHeater
from polydesal.unit_models.feed_heater import FeedHeater
from polydesal.unit_models.flash_box import FlashBox
from polydesal.unit_models.gas_compressor import GasCompressor
from polydesal.unit_models.gas_engine import GasEngine
from polydesal.unit_models.heat_exchanger import HeatExchanger
from polydesal.unit_models.humidifier import Humidifier
from polydesal.unit_models.ion_link import IonLink
from polydesal.unit_models.membrane_stage import MembraneStage
from polydesal.unit_models.mixer import Mixer
from polydesal.unit_models.preheater import Preheater
from polydesal.unit_models.pressure_exchanger import PressureExchanger
from polydesal.unit_models.pump import Pump
from polydesal.unit_models.sorber import Absorber, Desorber
from polydesal.unit_models.splitter import Splitter
from polydesal.unit_models.stratified_tank import StratifiedTank
from polydesal.unit_models.tank import Tank
from polydesal.unit_models.turbine import Turbine
from polydesal.unit_models.valve import Valve

__all__ = [
    "Absorber",
    "Auxiliaries",
    "Boiler",
    "CoilDehumidifier",
    "Combustor",
    "Condenser",
    "Dehumidifier",
    "Desorber",
    "Doser",
    "Effect",
    "Ejector",
    "ElectricChiller",
    "EnergyFlow",
    "ExhaustHeater",
    "FeedHeater",
    "FlashBox",
    "GasCompressor",
    "GasEngine",
    "HeatExchanger",
    "Humidifier",
    "IonLink",
    "MembraneStage",
    "Mixer",
    "Preheater",
    "PressureExchanger",
    "ProcessUnitData",
    "Pump",
    "Splitter",
    "StratifiedTank",
    "Tank",
    "Turbine",
    "Valve",
]
