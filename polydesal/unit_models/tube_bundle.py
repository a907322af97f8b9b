"""What the effect, the preheater and the condenser share: a tube area with a fouled coefficient."""

from __future__ import annotations

import math
from typing import Any

from pyomo.common.config import ConfigValue, In
from pyomo.environ import Var, exp, value
from pyomo.environ import units as u

from polydesal.correlations import heat_transfer
from polydesal.limits import Limit
from polydesal.properties import seawater
from polydesal.properties.base import Term
from polydesal.unit_models import holdup
from polydesal.unit_models.base import ProcessUnitData
from polydesal.unit_models.streams import add_parameter, package_option

COEFFICIENT_UNITS = u.W / u.m**2 / u.K
LEAST_DIFFERENCE = 0.05
"""K. An optimiser keeps this far from a temperature cross, where the area is infinite."""


class TubeBundleData(ProcessUnitData):
    """A numeric option becomes a fixed variable of the same name; an expression is used as it is."""

    CONFIG = ProcessUnitData.CONFIG()
    CONFIG.declare("seawater_package", package_option("Of the seawater and brine"))
    CONFIG.declare("water_package", package_option("Of the vapour and its condensate"))
    CONFIG.declare("correlation", ConfigValue(default="el-dessouky", domain=In(heat_transfer.CORRELATIONS)))
    CONFIG.declare("transfer_factor", ConfigValue(default=1.0, description="Multiplies the correlation"))
    CONFIG.declare("fouling", ConfigValue(default=0.0, description="Further resistance, m2 K/W"))

    def build(self) -> None:
        super().build()
        self.area = Var(initialize=100.0, units=u.m**2, doc="Heat-transfer area")
        self.heat_duty = Var(self.flowsheet().time, initialize=1e6, units=u.W, doc="Heat through the tubes")
        self._surface = (
            add_parameter(self, "transfer_factor", u.dimensionless, "Multiplies the correlation"),
            add_parameter(self, "fouling", COEFFICIENT_UNITS**-1, "Resistance beyond the correlation's"),
        )

    def corrected(self, correlated: Term) -> Term:
        """The coefficient in service, from the correlation's."""
        factor, fouling = self._surface
        return heat_transfer.fouled(factor * correlated * COEFFICIENT_UNITS, fouling)

    def accumulation(self, name: str, time: float) -> Term:
        """Rate at which the unit gains ``water``, ``salt`` or ``energy``: none without holdup."""
        return holdup.accumulation(self, name, time) if self.config.dynamic else 0


def capacity_rate(cold: Any, warm: Any) -> Term:
    """The capacity rate in W/K of seawater that is warmed from one state to the other."""
    mean = (cold.temperature + warm.temperature) / (2 * u.K)
    return cold.flow_mass * seawater.enthalpy_slope(mean, cold.salinity) * (u.J / u.kg / u.K)


def approach_equation(shell: Term, inlet: Any, outlet: Any, transfer_units: Term) -> Any:
    """A stream against one temperature, in the form that holds at zero approach, unlike the log mean."""
    return shell - outlet.temperature == (shell - inlet.temperature) * exp(-transfer_units)


def estimate_transfer_units(shell: Term, inlet: Any, outlet: Any) -> float:
    """What the present temperatures need; a large number where they cross."""
    before, after = value(shell - inlet.temperature), value(shell - outlet.temperature)
    return math.log(before / after) if before * after > 0 else 5.0


def warming_limits(shell: Term, cold: Any, warm: Any, advice: str) -> list[Limit]:
    """Condensing vapour can only warm seawater, and only up to its own temperature."""
    return [
        Limit(
            "seawater outlet temperature",
            warm.temperature,
            upper=shell,
            unit="degC",
            reason=f"seawater cannot leave hotter than the vapour that warms it; {advice}",
            margin=LEAST_DIFFERENCE,
        ),
        Limit(
            "seawater temperature rise",
            warm.temperature - cold.temperature,
            lower=0.0,
            unit="K",
            reason=f"condensing vapour cannot cool the seawater; {advice}",
            margin=LEAST_DIFFERENCE,
        ),
    ]
