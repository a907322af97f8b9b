"""The air side of a unit in which air passes a wet surface: the humidifier's and the coil's alike."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.environ import Var, value
from pyomo.environ import units as u

from polydesal.properties import humid_air, water
from polydesal.properties.base import Number
from polydesal.unit_models.base import ProcessUnitData, set_start
from polydesal.unit_models.cell_grid import Grid, Path, Profile, outlet_weight
from polydesal.unit_models.streams import package_option, start_state

KG_S, J_KG = u.kg / u.s, u.J / u.kg


class AirPassageData(ProcessUnitData):
    """A unit that air passes through, gaining or losing water and losing pressure."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("air_package", package_option())
    CONFIG.declare("seawater_package", package_option())

    def build(self) -> None:
        super().build()
        time = self.flowsheet().time
        inlet = self.add_inlet("air_inlet", self.config.air_package)
        outlet = self.add_outlet("air_outlet", self.config.air_package)
        self.pressure_drop = Var(time, initialize=100.0, units=u.Pa, doc="Of the air")

        @self.Constraint(time)
        def air_balance(b: BlockData, t: float) -> Any:
            return outlet[t].flow_dry_air == inlet[t].flow_dry_air

        @self.Constraint(time)
        def air_pressure(b: BlockData, t: float) -> Any:
            return outlet[t].pressure == inlet[t].pressure - b.pressure_drop[t]


class AirContactData(AirPassageData):
    """Poppe's equations with fog, in conserved finite volumes, at the pressure of the air's inlet.

    A subclass sets ``transfer_units``, the surface's temperature and humidity, and the air's outlet.
    """

    def add_air_cells(self, grid: Grid) -> None:
        time, self.grid = self.flowsheet().time, grid
        self.transfer_units = Var(time, initialize=1.0, bounds=(0, None), doc="Mass conductance over dry air")
        self.air_humidity = self.cell_variable(0.05, u.dimensionless, "Leaving, with mist")
        self.air_enthalpy = self.cell_variable(1e5, J_KG, "Leaving, for each kg of dry air")
        self.air_temperature = self.cell_variable(310, u.K, "Mean", (250, 700))
        self.vapor_ratio = self.cell_variable(0.05, u.dimensionless, "Mean, without mist", (-0.1, None))
        self.surface_temperature = self.cell_variable(320, u.K, "Of the wet surface", (250, 500))
        self.surface_humidity = self.cell_variable(0.1, u.dimensionless, "In equilibrium there", (0, None))
        self._add_mean_state()
        self._add_transfer()

    def cell_variable(self, start: float, units: Any, doc: str, bounds: tuple[Any, Any] | None = None) -> Any:
        time = self.flowsheet().time
        return Var(time, self.grid.cells, initialize=start, bounds=bounds, units=units, doc=doc)

    def driving_force(self, surface: Number, vapor: Number) -> Number:
        """The driving force for evaporation, from the humidities of the surface and of the air."""
        return surface - vapor

    def sensible_factor(self, surface: Number, vapor: Number, humid_heat: Number) -> Number:
        """The sensible heat flux over the mass conductance and the temperature difference, J/(kg K)."""
        raise NotImplementedError

    def _add_mean_state(self) -> None:
        time, cells = self.flowsheet().time, self.grid.cells

        @self.Expression(time, cells, doc="Of the air")
        def air_weight(b: BlockData, t: float, c: int) -> Any:
            return outlet_weight(b.cell_transfer_units(t, c))

        @self.Expression(time, cells)
        def mean_humidity(b: BlockData, t: float, c: int) -> Any:
            return b.air_humidity[t, c] - (1 - b.air_weight[t, c]) * b.humidity_gain(t, c)

        @self.Constraint(time, cells)
        def fog(b: BlockData, t: float, c: int) -> Any:
            temperature, humidity, pressure, vapor = b._mean_state(t, c)
            held = humid_air.vapor_pressure(temperature, humidity, pressure)
            return humid_air.partial_pressure(vapor, pressure) == held

        @self.Constraint(time, cells)
        def mean_enthalpy(b: BlockData, t: float, c: int) -> Any:
            mean = b.air_enthalpy[t, c] - (1 - b.air_weight[t, c]) * b.enthalpy_gain(t, c)
            return mean / J_KG == humid_air.enthalpy(*b._mean_state(t, c))

    def _add_transfer(self) -> None:
        time, cells = self.flowsheet().time, self.grid.cells

        @self.Constraint(time, cells)
        def mass_transfer(b: BlockData, t: float, c: int) -> Any:
            force = b.driving_force(b.surface_humidity[t, c], b.vapor_ratio[t, c])
            return b.humidity_gain(t, c) == b.cell_transfer_units(t, c) * force

        @self.Constraint(time, cells, doc="Sensible heat, and the enthalpy that the vapour carries")
        def heat_transfer(b: BlockData, t: float, c: int) -> Any:
            temperature, _, pressure, vapor = b._mean_state(t, c)
            surface, saturated = b.surface_temperature[t, c] / u.K, b.surface_humidity[t, c]
            factor = b.sensible_factor(saturated, vapor, humid_air.humid_heat(temperature, vapor))
            sensible = b.cell_transfer_units(t, c) * factor * (surface - temperature)
            steam = water.VAPOR.enthalpy(surface, humid_air.partial_pressure(saturated, pressure))
            return b.enthalpy_gain(t, c) / J_KG == sensible + b.humidity_gain(t, c) * steam

    def _mean_state(self, t: float, c: int) -> tuple[Number, Number, Number, Number]:
        temperature = self.air_temperature[t, c] / u.K
        return temperature, self.mean_humidity[t, c], self.cell_pressure(t), self.vapor_ratio[t, c]

    def cell_pressure(self, t: float) -> Number:
        """The cell pressure in Pa, without Pyomo units."""
        return self.air_inlet_state[t].pressure / u.Pa

    def cell_transfer_units(self, t: float, c: int) -> Number:
        return self.grid.volume[c] / self.grid.air.share[c] * self.transfer_units[t]

    def cell_air_flow(self, t: float, c: int) -> Number:
        return self.grid.air.share[c] * self.air_inlet_state[t].flow_dry_air

    def humidity_gain(self, t: float, c: int) -> Number:
        first = self.air_inlet_state[t].humidity
        return self.air_humidity[t, c] - entering(self.grid.air, self.air_humidity, t, c, first)

    def enthalpy_gain(self, t: float, c: int) -> Number:
        first = self.air_inlet_state[t].enth_dry_air
        return self.air_enthalpy[t, c] - entering(self.grid.air, self.air_enthalpy, t, c, first)

    def leaving_air(self, variable: Var, t: float) -> Number:
        """The mean of a cell variable over the air that leaves the grid."""
        return sum(self.grid.air.share[c] * variable[t, c] for c in self.grid.air.exits)

    def cell_values(self, variable: Var, t: float) -> np.ndarray:
        return np.array([value(variable[t, c]) for c in self.grid.cells])

    def air_entropy_gain(self, t: float) -> np.ndarray:
        """The air's gain of entropy in W/K, in each cell of the solved unit."""
        inlet = self.air_inlet_state[t]
        humidity, enthalpy = self.cell_values(self.air_humidity, t), self.cell_values(self.air_enthalpy, t)
        pressure = value(inlet.pressure)
        temperature = humid_air.temperature_from_enthalpy(enthalpy, humidity, pressure)
        missed = enthalpy - humid_air.enthalpy(temperature, humidity, pressure)
        entropy = humid_air.entropy(temperature, humidity, pressure) + missed / temperature
        first = value(humid_air.entropy(*inlet.arguments()))
        return (
            value(inlet.flow_dry_air) * np.array(self.grid.air.share) * gains(self.grid.air, entropy, first)
        )

    def start_cells(self, t: float, **starts: np.ndarray) -> None:
        for name, numbers in starts.items():
            variable = self.component(name)
            for c, number in enumerate(numbers.tolist()):
                variable[t, c].set_value(number, skip_validation=True)

    def start_air_cells(
        self, t: float, profile: Profile, enthalpy_gain: np.ndarray, surface: np.ndarray
    ) -> np.ndarray:
        """Start the air in every cell and at the outlet; return its gains of humidity."""
        inlet, pressure = self.air_inlet_state[t], profile.pressure
        saturated = np.asarray(humid_air.saturation_humidity(surface, pressure, profile.salinity))
        gain = np.asarray(
            self.driving_force(profile.evaporation(inlet.humidity.value, saturated), 0 * saturated)
        )
        humidity = inlet.humidity.value + self.grid.air.passed @ gain + gain
        enthalpy = value(inlet.enth_dry_air) + self.grid.air.passed @ enthalpy_gain + enthalpy_gain
        share = [self.grid.air.share[c] * (c in self.grid.air.exits) for c in self.grid.cells]
        # The means of the cells, and last the outlet.
        humidities = np.append(humidity - (1 - profile.weights) * gain, share @ humidity).clip(1e-4)
        enthalpies = np.append(enthalpy - (1 - profile.weights) * enthalpy_gain, share @ enthalpy)
        temperatures = np.asarray(humid_air.temperature_from_enthalpy(enthalpies, humidities, pressure))
        self.start_cells(
            t,
            air_humidity=humidity,
            air_enthalpy=enthalpy,
            air_temperature=temperatures[:-1],
            vapor_ratio=np.asarray(humid_air.vapor_ratio(temperatures, humidities, pressure))[:-1],
            surface_temperature=surface,
            surface_humidity=saturated,
        )
        set_start(self.transfer_units[t], profile.transfer_units)
        leaving = {"temperature": temperatures[-1], "humidity": humidities[-1]}
        lost = min(self.pressure_drop[t].value, 0.2 * pressure)
        start_state(self.air_outlet_state[t], inlet, pressure=pressure - lost, **leaving)
        return gain


def entering(path: Path, variable: Var, t: float, c: int, at_inlet: Number) -> Number:
    """What a stream brings into a cell: the variable in the cell upstream, or its value at the inlet."""
    before = path.upstream[c]
    return at_inlet if before is None else variable[t, before]


def gains(path: Path, leaving: np.ndarray, at_inlet: float) -> np.ndarray:
    """The change across each cell of something that is known where it leaves the cells."""
    return leaving - np.array([at_inlet if before is None else leaving[before] for before in path.upstream])
