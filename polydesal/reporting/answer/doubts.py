"""What holds an optimum where it is, and how far a result can be trusted."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from polydesal.inputs.keys import flatten
from polydesal.reporting.answer.facts import Facts, key_value
from polydesal.reporting.labels import counted, key_words, listed, named, percent, rounded, typeset, words
from polydesal.reporting.style import has_equipment

_MOST_NAMED = 3
_NEGLIGIBLE = 1e-7
_DECISIVE = 0.02
"""The elasticity from which a default is named. Lower names more, and buries those that matter."""
_NO_ASSUMPTIONS = re.compile(r"temperature|density|reference_|_exponent|^limits\.")
"""Keys of which a tenth more means nothing, or that only say how a law is written."""


def limits(facts: Facts) -> list[str]:
    """The limits that bind, the dearest first, with what easing that one is worth."""
    active = sorted(facts.document.summary.get("active_limits", []), key=_weight, reverse=True)
    found = []
    if active:
        items = listed([_limit(limit) for limit in active], _MOST_NAMED)
        found.append(f"it rests on {'these limits' if active[1:] else 'one limit'}: {items}.")
        found.append(_worth(facts, active[0]))
    elif facts.study == "optimize" and facts.design:
        found.append(
            "no size rests on an end of its range: they follow from the demand and the prices."
            if has_equipment(facts.tables)
            else "no limit binds: the optimum lies inside every range."
        )
    if facts.metrics.get("limit_violation_s"):
        found.append(f"the plant is beyond a soft limit for {facts.say('limit_violation_s')}.")
    return found


def confidence(facts: Facts) -> list[str]:
    """The proof or its absence, failures, the balances, the decisive defaults and the warnings."""
    summary = facts.document.summary
    found = [*_proof(facts), *_failures(facts), *_defaults(facts), facts.document.origin.customization()]
    checks = []
    if summary["closure"]:
        error = max(summary["closure"].values())
        checks.append(
            "the balances close"
            if error < 1e-6
            else f"the balances close to {percent(float(f'{error:.1g}'))}"
        )
    count = len(summary["warnings"])
    verb = "is" if count == 1 else "are"
    checks.append(f"there {verb} {counted(count, 'warning')} to read" if count else "there are no warnings")
    return [*found, f"{', and '.join(checks)}."]


def _weight(limit: Mapping[str, Any]) -> float:
    return abs((limit.get("marginal") or 0.0) * (limit["value"] or 1.0))


def _limit(limit: Mapping[str, Any]) -> str:
    bound = f"{rounded(limit['value'])} {typeset(limit.get('unit', ''))}".strip()
    return f"{key_words(limit['name'])} (at {'most' if limit['side'] == 'upper' else 'least'} {bound})"


def _worth(facts: Facts, limit: Mapping[str, Any]) -> str:
    """The slope, over a step of about a fiftieth of the limit."""
    if not (facts.objective and limit.get("marginal") and limit["value"]):
        return ""
    step = 10.0 ** (math.floor(math.log10(abs(limit["value"]))) - 1)
    change = limit["marginal"] * step * (1 if limit["side"] == "upper" else -1)
    if abs(change) < _NEGLIGIBLE * abs(facts.metrics.get(facts.objective, 0.0)):
        return "easing that would gain next to nothing."
    unit = {"degC": "K", "%": "point" + "s" * (step != 1)}.get(limit["unit"], typeset(limit["unit"]))
    which = "the first" if len(facts.document.summary["active_limits"]) > 1 else "it"
    effect = f"{'raise' if change > 0 else 'lower'} the {named(facts.objective)[0]}"
    size = facts.change(facts.objective, change).removesuffix(" a year")
    return f"easing {which} by {f'{rounded(step)} {unit}'.strip()} would {effect} by about {size}."


def _proof(facts: Facts) -> Iterator[str]:
    if facts.first("interrupted", "out_of_time"):
        yield "the search was cut short, so this is only the best plant found so far."
    if facts.has("optimality_gap"):
        designed = {key.partition(".")[0] for key in facts.design if key.count(".") > 1}
        given = f"with this design of the {listed([words(name) for name in sorted(designed)])}, " * bool(
            designed
        )
        rival, gap = "plant" if facts.study == "optimize" else "operation", facts.metrics["optimality_gap"]
        margin = f"more than {percent(gap)} " * (gap >= 1e-6)
        yield f"{given}it is proven that no {rival} is {margin}cheaper."
    elif facts.study == "optimize":
        yield "the optimum is a local one: a better one is not ruled out."


def _failures(facts: Facts) -> Iterator[str]:
    if facts.has("failed_steps"):
        failed = facts.metrics["failed_steps"]
        yield f"{counted(failed, 'step') if failed else 'no step'} of the controller failed."
    if facts.metrics.get("unmet_cost_usd", 0) >= 1:
        yield f"some demand is not met, at a penalty of {facts.say('unmet_cost_usd')} a year."
    for noun in ("point", "run"):
        if facts.metrics.get(f"failed_{noun}s"):
            yield f"{counted(facts.metrics[f'failed_{noun}s'], noun)} had no solution."
        if facts.metrics.get(f"prediction_{noun}s") == 0:
            yield "no data were held back, so the errors show the fit and not a prediction."


def _defaults(facts: Facts) -> Iterator[str]:
    """The inputs that move the main metric most, among those that the case does not give."""
    document, defaults = facts.document, dict(facts.document.origin.defaults)
    if (quoted := facts.table("default_costs", "key", "taken_as")) is not None:
        defaults |= dict(zip(quoted["key"], quoted["taken_as"], strict=True))
    metric, elasticities = next(iter(document.details.elasticities.items()), (facts.objective, {}))
    if not elasticities and (table := facts.table("sensitivities", "key", "elasticity")) is not None:
        elasticities = dict(zip(table["key"], table["elasticity"], strict=True))
    given = [*flatten(document.case.data), *facts.design]
    decisive = [
        key
        for key, share in elasticities.items()
        if abs(share) >= _DECISIVE
        and not (key.endswith("efficiency") and defaults.get(key) == 1)
        and not _NO_ASSUMPTIONS.search(key)
        and not any(f"{key}.".startswith(f"{other}.") for other in given)
    ]
    keys = sorted(decisive, key=lambda key: -round(abs(elasticities[key]), 4))[:_MOST_NAMED]
    if keys:
        items = [key_words(k) + (f" ({key_value(k, defaults[k])})" if k in defaults else "") for k in keys]
        changes = listed([f"{10 * elasticities[key]:+.1f} %" for key in keys])
        lead = (
            "some decisive inputs are only defaults" if keys[1:] else "one decisive input is only a default"
        )
        yield f"{lead}: {listed(items)}."
        each, aim = " of each" * (len(keys) > 1), named(metric)[0] if metric else "objective"
        yield f"a tenth more{each} would change the {aim} by about {changes}."
