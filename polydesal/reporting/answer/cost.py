"""What a plant costs, and what its alternatives would."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from polydesal.reporting.answer.facts import Facts
from polydesal.reporting.answer.outcome import choice
from polydesal.reporting.labels import listed, percent, words

_UNIT_COSTS = {"water_cost_usd_m3": "water", "power_cost_usd_kwh": "power", "cooling_cost_usd_kwh": "cooling"}
_RANKINGS = ("ranking", "layouts", "candidates")
"""The tables of other designs, the widest choice first. The columns before ``status`` name a design."""


def sentences(facts: Facts) -> list[str]:
    """The cost, its largest items, and the baseline or the next best design."""
    if facts.study in ("sweep", "calibrate"):
        return []
    cost = [*_daily(facts), *_yearly(facts), *_baseline(facts), *_items(facts), *_foresight(facts)]
    return [*cost, *(list(_runner_up(facts)) or _next_best(facts))]


def difference(units: str, others: str) -> str:
    """``without the boiler``, for two lists of units as the table ``runners_up`` has them."""
    mine, theirs = ([name for name in text.split(", ") if name != "none"] for text in (units, others))
    changes = {"with": [n for n in mine if n not in theirs], "without": [n for n in theirs if n not in mine]}
    return ", and ".join(
        f"{word} the {listed([words(name) for name in names])}" for word, names in changes.items() if names
    )


def runners_up(facts: Facts) -> pd.DataFrame | None:
    """How each other set of units differs from the one that is built, and its extra cost a year."""
    table = facts.table("runners_up", "units", "annual_cost_usd")
    if table is None or len(table) < 2:
        return None
    same = table["units"].map(lambda units: set(units.split(", ")) == set(facts.sizes() or ["none"]))
    own = table.loc[same.idxmax()]
    others = table.drop(own.name)
    return pd.DataFrame(
        {
            "plant": [difference(units, own["units"]) for units in others["units"]],
            "extra_cost_usd": (others["annual_cost_usd"] - own["annual_cost_usd"]).to_numpy(),
        }
    )


def _yearly(facts: Facts) -> Iterator[str]:
    each = [f"{product} costs {facts.say(name)}" for name, product in _UNIT_COSTS.items() if facts.has(name)]
    if facts.has("annual_cost_usd"):
        invested = f"takes an investment of {facts.say('investment_usd')}, and " * bool(
            facts.metrics.get("investment_usd")
        )
        yield f"it {invested}costs {facts.say('annual_cost_usd')} a year in all."
    if each and not facts.has("baseline_cost_usd"):
        yield f"its {listed(each)}."
    if facts.has("margin_usd"):
        yield f"over the run, the water is worth {_more(facts, 'margin_usd')} than its heat and pumping cost."


def _more(facts: Facts, name: str, number: float | None = None) -> str:
    number = facts.metrics[name] if number is None else number
    return f"{facts.change(name, number)} {'more' if number >= 0 else 'less'}"


def _daily(facts: Facts) -> Iterator[str]:
    if not facts.has("running_cost_usd_day"):
        return
    cost, saving = facts.metrics["running_cost_usd_day"], facts.metrics.get("saving_usd_day")
    yield f"running it {'costs' if cost >= 0 else 'earns'} {facts.say('cost_usd', abs(cost))} a day."
    if saving:
        share = f" ({percent(abs(saving) / (cost + saving))})" if min(cost, cost + saving) > 0 else ""
        verb = "saves" if saving > 0 else "loses"
        yield f"that {verb} {facts.say('cost_usd', abs(saving))} a day{share} against plain operation."


def _baseline(facts: Facts) -> Iterator[str]:
    if not facts.has("baseline_cost_usd", "baseline_saving_usd"):
        return
    saving, baseline = facts.metrics["baseline_saving_usd"], facts.metrics["baseline_cost_usd"]
    if abs(saving) <= 1e-5 * abs(baseline):
        yield "that is what the baseline costs."
        return
    share = f" ({percent(abs(saving / baseline))})" if baseline > 0 else ""
    against = f"that is {facts.say('cost_usd', abs(saving))}{share} {'less' if saving > 0 else 'more'}"
    payback = ""
    if facts.metrics.get("payback_years") and saving > 0:
        rate = f", a return of {facts.say('irr')}" if facts.has("irr") else ""
        payback = f", and the extra investment pays back in {facts.say('payback_years')}{rate}"
    yield f"{against} than the baseline{payback}."


def _items(facts: Facts) -> Iterator[str]:
    """Shares are of the outgoings, so that an income does not push them beyond the whole."""
    table = facts.table("costs", "item", "annual_cost_usd")
    if table is None:
        return
    paid = table.groupby("item", sort=False)["annual_cost_usd"].sum().loc[lambda cost: cost > 0]
    if len(paid) > 1:
        shares = (paid / paid.sum()).nlargest(3)
        items = [f"{words(str(item))} ({percent(round(s, 2))})" for item, s in shares.items() if s >= 0.005]
        yield f"the largest {'items are' if items[1:] else 'item is'} {listed(items)}."


def _foresight(facts: Facts) -> Iterator[str]:
    table = facts.table("horizons", "horizon_h", "annual_cost_usd", "perfect_foresight_usd")
    if table is not None:
        best = table.loc[table["annual_cost_usd"].idxmin()]
        extra = _more(facts, "annual_cost_usd", best["annual_cost_usd"] - best["perfect_foresight_usd"])
        yield f"the best horizon, {best['horizon_h']:g} h, costs {extra} than perfect foresight."


def _runner_up(facts: Facts) -> Iterator[str]:
    if (others := runners_up(facts)) is not None:
        plant, extra = others.iloc[0]
        cost = _more(facts, "annual_cost_usd", extra)
        yield f"the runner-up, {plant}, costs about {cost}{' on the typical days' * bool(extra < 0)}."


def _next_best(facts: Facts) -> list[str]:
    metric = facts.objective
    for name in _RANKINGS if metric else ():
        table = facts.table(name, "status", str(metric))
        if table is None or metric is None:
            continue
        solved = table[(table["status"] == "solved") & table[metric].notna()]
        if "reason" in solved:  # a row with a reason is a bound, and no design
            solved = solved[solved["reason"].fillna("") == ""]
        if len(solved) < 2:
            continue
        keys = list(table.loc[:, :"status"])[:-1]
        best, second = solved.sort_values(metric, ascending=not facts.maximized).head(2).to_dict("records")
        what = listed([_described(key, second[key]) for key in keys if second[key] != best[key]])
        return [f"the next best, with {what}, gives {facts.say(metric, second[metric])}."]
    return []


def _described(key: str, entry: object) -> str:
    return entry if key == "layout" and isinstance(entry, str) else choice(key, entry)
