"""How much each case key moves the main metric of a solved steady plant."""

from __future__ import annotations

import math

from pyomo.environ import value

from polydesal.errors import SolveError
from polydesal.flowsheets.core.equations import Snapshot
from polydesal.flowsheets.core.steady import SteadyFlowsheet


def elasticities(snapshot: Snapshot) -> dict[str, dict[str, float]]:
    """The relative change of the plant's objective, or else of its first metric, over that of each key.

    The other keys stay as they are. It is empty where the equations give no derivatives.
    """
    if not isinstance(snapshot.flowsheet, SteadyFlowsheet):
        return {}
    with snapshot.restored() as plant:
        names, keys = list(plant.metric_expressions), plant.specified
        metric = plant.objective if plant.objective in names else next(iter(names), None)
        if (
            metric is None
            or not keys
            or not (base := value(plant.metric_expressions[metric], exception=False))
        ):
            return {}
        try:
            slopes = plant.compiled.output_derivatives(list(keys.values()))[names.index(metric)]
        except (SolveError, ValueError):
            return {}
        found = {
            key: float(slope * keys[key].value / abs(base)) for key, slope in zip(keys, slopes, strict=True)
        }
    return {metric: {key: share for key, share in found.items() if math.isfinite(share)}}
