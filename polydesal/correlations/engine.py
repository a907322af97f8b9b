"""A gas engine away from its vendor's point: part load, and back pressure by the air-standard Otto cycle.

The cycle is that of Rostami, "Modelling and design of a combined closed-air-cycle
humidification-dehumidification desalination system and distributed-generation engine". It gives only
ratios to the vendor's point: its own power and exhaust temperature are far from a real engine's.
"""

from __future__ import annotations

from dataclasses import dataclass

from polydesal.properties import gas
from polydesal.properties.base import Term

_HEAT_CAPACITY, _GAS_CONSTANT, _EXPONENT = 821.0, 287.0, 1.35
"""Of the charge: at constant volume and specific, both in J/(kg K), and the isentropic exponent."""


def fuel_share(load: Term, idle_fuel: Term) -> Term:
    """Fuel, and with it the jacket heat and the exhaust flow, as a share of that at full load."""
    return idle_fuel + (1 - idle_fuel) * load


def exhaust_heat(fuel: float, flow: float, temperature: float, stack_temperature: float) -> float:
    """The heat in W from cooling the exhaust, in kg/s and K, of an engine that burns ``fuel`` W of methane in
    dry air."""
    methane = fuel / gas.lower_heating_value({"CH4": 1.0})
    air = {name: (flow - methane) * share for name, share in gas.mass_fractions(gas.DRY_AIR).items()}
    flows, mixture = gas.burnt({**air, "CH4": methane}), gas.Mixture()
    return float(mixture.enthalpy(temperature, flows) - mixture.enthalpy(stack_temperature, flows))


@dataclass(frozen=True)
class OttoCycle:
    """A turbocharged cycle. The defaults were fitted to the Guascor SFGM 560's air flow."""

    compression_ratio: Term = 12.0
    boost_pressure: Term = 179.3e3
    charge_temperature: Term = 328.15
    heat_of_charge: Term = 0.8 * 50.02e6 / (29.6 + 1)
    """J that a kg of fresh charge gives the gas: 80 % of the fuel's, at 29.6 kg of air a kg."""

    def fresh_fraction(self, exhaust_pressure: Term) -> Term:
        """The share of the cylinder's content that is not residual gas."""
        fresh = 1.0
        for _ in range(4):  # each pass gains more than a digit and a half
            release_pressure = self.boost_pressure * self._heating_ratio(fresh)
            fresh = 1 - (exhaust_pressure / release_pressure) ** (1 / _EXPONENT) / self.compression_ratio
        return fresh

    def mean_effective_pressure(self, exhaust_pressure: Term) -> Term:
        """Indicated work for each swept volume, in Pa, with that of the gas exchange."""
        ratio = self.compression_ratio
        charge = self.boost_pressure / (_GAS_CONSTANT * self.charge_temperature) * ratio / (ratio - 1)
        heat = charge * self.fresh_fraction(exhaust_pressure) * self.heat_of_charge
        return heat * (1 - ratio ** (1 - _EXPONENT)) + self.boost_pressure - exhaust_pressure

    def _heating_ratio(self, fresh: Term) -> Term:
        """Temperature after combustion over that before."""
        compressed = self.charge_temperature * self.compression_ratio ** (_EXPONENT - 1)
        return 1 + fresh * self.heat_of_charge / (_HEAT_CAPACITY * compressed)
