"""The power balance of a step: the turbine takes whatever load the site, the plant and the grid leave it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pyomo.environ import units as u

from polydesal.flowsheets.cchp_hybrid.day.inputs import CchpDayInputs
from polydesal.flowsheets.core import Assembly, require
from polydesal.flowsheets.core.day import Now, Step
from polydesal.flowsheets.core.day.inputs import step_means
from polydesal.flowsheets.core.day.step import Values
from polydesal.flowsheets.gas_turbine.machine import GasTurbine
from polydesal.limits import Limit
from polydesal.properties.algebra import smooth_positive
from polydesal.properties.base import Term

_SPREAD = 1e-6
"""USD/kWh by which export earns less than import costs, at least, so that no step does both."""


class PowerBalance:
    """Its settings are ``import`` and ``export``, where they have prices, and ``power dump``, a load bank."""

    def __init__(
        self,
        plant: Assembly,
        step: Step,
        inputs: CchpDayInputs,
        turbine: GasTurbine,
        own_use: Term,
        profiles: Mapping[str, Values],
        design: Mapping[str, float],
    ) -> None:
        self._step, self._least = step, inputs.operation.min_turbine_load
        rated, load = 1e3 * design["rated_power_kw"], plant.given("turbine.load")
        served = step.demand("power", profiles["power"], 1e3 * design["net_power_kw"], "energy")
        prices = {} if inputs.grid.islanded else _prices(profiles, step.count)
        ends = {
            "import": max(profiles["power"]) + rated
            if inputs.grid.max_import is None
            else inputs.grid.max_import,
            "export": 1.5 * rated if inputs.grid.max_export is None else inputs.grid.max_export,
        }
        flows: dict[str, Term] = {"import": 0.0, "export": 0.0}
        dumped = step.choose("power dump", step.variable("dump", 0.0), 0.0, rated, "kW")
        for name, column, sign in (("import", "electricity_price", 1), ("export", "export_price", -1)):
            if column in prices:
                flows[name] = step.choose(name, step.variable(name, 0.0), 0.0, ends[name], "kW")
                price = step.columns[f"{column}_usd_kwh"] = step.price(column, prices[column])
                step.bill(name, sign * price * flows[name] / 1e3, of_site=True)
                if name == "import" and prices[column].min() < 0:  # or it would be bought only to be burnt
                    step.bill(name, smooth_positive(-price, _SPREAD) * dumped / 1e3, of_site=True)
        load.unfix()
        made = turbine.cycle.power()
        require(
            step.fs, power_met=made - own_use == (served + flows["export"] + dumped - flows["import"]) * u.W
        )
        short = "the turbine and the grid fall short of the power"
        step.limits += [
            Limit("turbine load", load, None, 1.0, unit="%", reason=short),
            Limit("turbine load", load, self._least, None, "rating", "%", "operation.min_turbine_load"),
        ]
        step.columns |= {
            "power_demand_kw": step.shortfalls["power"].demand,
            "power_kw": made / 1e3,
            "own_use_kw": own_use / 1e3,
            **{f"{name}_kw": watts / 1e3 for name, watts in (flows | {"dump": dumped}).items()},
            "turbine_load": load,
        }

    def rule(self, now: Now, name: str) -> dict[str, float]:
        """The turbine makes the site's power as far as it can, or for ``follow-heat`` the plant's steam."""
        settings, ends = now.settings, self._step.settings
        surplus = settings["power dump"] + settings.get("export", 0.0) - settings.get("import", 0.0)

        def surplus_for(column: str, target: float) -> float:
            return surplus + now.setting_for("power dump", column, target) - settings["power dump"]

        most_in, most_out = (ends[key].upper if key in ends else 0.0 for key in ("import", "export"))
        wanted = 0.0
        if name == "follow-heat":
            wanted = min(max(surplus_for("hp_bypassed_kw", now["hp_boiler_kw"]), -most_in), most_out)
        wanted = min(max(wanted, surplus_for("turbine_load", self._least)), surplus_for("turbine_load", 1.0))
        chosen = {"import": -wanted, "export": wanted, "power dump": wanted - most_out}
        return {key: watts for key, watts in chosen.items() if key in ends}


def _prices(profiles: Mapping[str, Values], count: int) -> dict[str, np.ndarray]:
    prices = {
        n: step_means(profiles[n], count) for n in ("electricity_price", "export_price") if n in profiles
    }
    if len(prices) == 2:
        prices["export_price"] = np.minimum(prices["export_price"], prices["electricity_price"] - _SPREAD)
    return prices
