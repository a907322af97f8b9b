"""A coil of staggered round tubes in plain plate fins, wetted by condensate. SI units.

The air's Colburn factor, the condensate film and the tube side are as Rostami quotes them in "Modelling and
design of a combined closed-air-cycle humidification-dehumidification desalination system and
distributed-generation engine", with its misprinted areas and friction factor put right.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from polydesal.properties import seawater
from polydesal.properties.algebra import exp, log
from polydesal.properties.base import Number

AIR_REYNOLDS_RANGE = (300.0, 5000.0)
LEAST_TUBE_REYNOLDS = 2300.0
_ROUGHNESS = 1.5e-6


@dataclass(frozen=True)
class Coil:
    """The defaults are those of a common air-conditioning coil, with aluminium fins on cupronickel."""

    tube_diameter: float = 9.52e-3
    """Outside."""
    tube_wall: float = 0.35e-3
    tube_pitch: float = 25.4e-3
    """Across the air."""
    row_pitch: float = 22e-3
    fin_pitch: float = 2.5e-3
    fin_thickness: float = 0.12e-3
    fin_conductivity: float = 200.0
    tube_conductivity: float = 50.0

    @property
    def bore(self) -> float:
        return self.tube_diameter - 2 * self.tube_wall

    @property
    def collar(self) -> float:
        return self.tube_diameter + 2 * self.fin_thickness

    @property
    def section(self) -> float:
        """The share of one tube in a fin's plane, m2."""
        return self.tube_pitch * self.row_pitch

    @cached_property
    def fin_area(self) -> float:
        """The area of the fins, in m2 for each metre of tube."""
        return 2 * (self.section - math.pi * self.collar**2 / 4) / self.fin_pitch

    @cached_property
    def area(self) -> float:
        """The area of fins and collars, for each metre of tube."""
        return self.fin_area + math.pi * self.collar * (1 - self.fin_thickness / self.fin_pitch)

    @cached_property
    def open_share(self) -> float:
        """The narrowest passage between tubes, over the face."""
        diagonal = math.hypot(self.row_pitch, self.tube_pitch / 2)
        return (
            min(self.tube_pitch - self.tube_diameter, 2 * (diagonal - self.tube_diameter)) / self.tube_pitch
        )

    def colburn_factor(self, reynolds: Number, rows: Number) -> Number:
        """Wang and others' fit for wet plain fins, at the Reynolds number of the collar."""
        spacing, shape = self.fin_pitch / self.collar, self.row_pitch / self.tube_pitch
        power = 0.3745 - 1.554 * spacing**0.24 * shape**0.12 * rows**-0.19
        return 19.36 * reynolds**power * spacing**1.352 * shape**0.6795 * rows**-1.291

    def air_friction_factor(self, reynolds: Number, rows: Number) -> Number:
        """Fanning's, after Wang and others, "Performance of plate finned tube heat exchangers under
        dehumidifying conditions" (1997); checked against a secondary copy only."""
        finning, spacing = self.area / (math.pi * self.tube_diameter), self.fin_pitch / self.collar
        return 28.209 * reynolds**-0.5653 * rows**-0.1026 * spacing**-1.3405 * finning**-1.3343

    def surface_efficiency(self, coefficient: Number) -> Number:
        """The efficiency of fins and collars together, with Schmidt's equivalent circular fin."""
        half_diagonal = math.hypot(self.row_pitch, self.tube_pitch / 2) / 2
        near, far = sorted((self.tube_pitch / 2, half_diagonal))
        ratio = 1.27 * near / (self.collar / 2) * math.sqrt(far / near - 0.3)
        reach = self.collar / 2 * (ratio - 1) * (1 + 0.35 * math.log(ratio))
        x = reach * (2 * coefficient / (self.fin_conductivity * self.fin_thickness)) ** 0.5
        return 1 - self.fin_area / self.area * (1 - (2 / (1 + exp(-2 * x)) - 1) / x)

    def film_difference(self, flux: Number, temperature: Number) -> Number:
        """The difference in K across the condensate at a flux on the whole area, after Beatty and Katz."""
        outer = math.sqrt(4 * self.section / math.pi)
        fin_height = math.pi * (outer**2 - self.collar**2) / (4 * outer)
        fins = self.fin_area / self.area
        shape = 1.3 * fins * fin_height**-0.25 + (1 - fins) * self.collar**-0.25
        fluid = (
            990.0**2 * 9.81 * 0.63**3 * seawater.latent_heat(temperature) / seawater.viscosity(temperature, 0)
        )
        return flux * (flux**2 + 1) ** (1 / 6) / (0.689 * shape * fluid**0.25) ** (4 / 3)

    def tube_friction_factor(self, reynolds: Number) -> Number:
        """Darcy's, after Swamee and Jain."""
        return 0.25 / (log(_ROUGHNESS / (3.7 * self.bore) + 5.74 / reynolds**0.9) / math.log(10)) ** 2

    def tube_nusselt(self, reynolds: Number, prandtl: Number) -> Number:
        """The Nusselt number inside a tube, after Gnielinski."""
        eighth = self.tube_friction_factor(reynolds) / 8
        return eighth * (reynolds - 1000) * prandtl / (1.07 + 12.7 * eighth**0.5 * (prandtl ** (2 / 3) - 1))

    def tube_resistance(self, inside_coefficient: Number, fouling: Number) -> Number:
        """The resistance of wall, fouling and coolant, in m2 K/W on the air's side."""
        wall = math.log(self.tube_diameter / self.bore) / (2 * math.pi * self.tube_conductivity)
        return self.area * (wall + (1 / inside_coefficient + fouling) / (math.pi * self.bore))


def effective_rows(rows: Number) -> Number:
    """The air-side fits were made on shallow coils. Beyond six rows the flow is taken as developed."""
    return (rows**-8 + 6.0**-8) ** -0.125
