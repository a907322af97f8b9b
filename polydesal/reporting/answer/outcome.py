"""What to build, what a plant does, or what happened to it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from polydesal.reporting.answer.facts import Facts, key_value
from polydesal.reporting.answer.studies import fit_errors
from polydesal.reporting.labels import counted, key_words, listed, named, percent, words
from polydesal.reporting.style import has_equipment

_MOST_CHOICES = 7
_SUPPLIED = {"power": "power_mwh", "cooling": "cooling_mwh", "water": "water_m3"}
_SAID_AS_COSTS = ("annual_cost_usd", "investment_usd", "running_cost_usd_day", "saving_usd_day")


def runs_in_time(facts: Facts) -> bool:
    """Whether the result is of a run through time, and not of one steady state."""
    return facts.study == "control" or bool(facts.first("duration_s", "running_cost_usd_day", "steps"))


def sentences(facts: Facts) -> list[str]:
    """The choices that were made, then the plant's own sentences or the usual description."""
    chosen = [*_equipment(facts), *_choices(facts)]
    described = facts.document.details.sentences or [
        *_sources(facts),
        *_control(facts),
        *(_transient(facts) if facts.has("duration_s", "distillate_t") else _products(facts)),
    ]
    return [*chosen, *(described or _first_metrics(facts)), *_exergy(facts)]


def choice(key: str, entry: Any) -> str:
    """``10 effects``, ``no ejector`` or ``recovery 33.1 %``."""
    name = key_words(key)
    if isinstance(entry, bool):
        return f"{'the' if entry else 'no'} {name}"
    if isinstance(entry, int) and name.endswith("s"):
        return counted(entry, name[:-1])
    if isinstance(entry, str) and entry[:1].isalpha():
        return f'{name} "{words(entry)}"'
    return f"{name} {key_value(key, entry)}"


def _aim(facts: Facts) -> str:
    if facts.objective is None:
        return ""
    return f"for the {'greatest' if facts.maximized else 'least'} {named(facts.objective)[0]}, "


def _equipment(facts: Facts) -> Iterator[str]:
    if not has_equipment(facts.tables):
        return
    sizes, table = facts.sizes(), facts.tables["equipment"]

    def units(*statuses: str) -> str:
        names = table.loc[table["status"].isin(statuses), "unit"]
        return listed([f"the {words(n)}" + (f" ({sizes[n]})" if n in sizes else "") for n in names])

    if facts.study != "optimize":
        yield f"the plant runs {units('new', 'existing') or 'no equipment of its own'}."
        return
    yield f"{_aim(facts)}build {units('new') or 'nothing new'}."
    yield units("existing") and f"keep {units('existing')}."
    yield units("not built") and f"leave out {units('not built')}."


def _choices(facts: Facts) -> Iterator[str]:
    """Of a plant with equipment only the whole numbers: its sizes are said, and the rest is in the table."""
    if has_equipment(facts.tables):
        for key, entry in facts.design.items():
            unit, _, rest = key.partition(".")
            if rest and isinstance(entry, int):
                yield f"the {words(unit)} has {choice(rest, entry)}."
    elif facts.design:
        items = listed([choice(key, entry) for key, entry in facts.design.items()], _MOST_CHOICES)
        yield f"{_aim(facts)}choose {items}." if facts.study == "optimize" else f"the plant has {items}."
    elif facts.study == "optimize" and (facts.table("schedule") is not None or facts.has("tracking_cost")):
        plan = "moves" if facts.has("tracking_cost") else "schedule"
        yield f"{_aim(facts)}follow the {plan} that the report shows."


def _sources(facts: Facts) -> Iterator[str]:
    """The unit that gives the most of each product, where it has company."""
    energy, parts = facts.table("energy", "unit"), list[str]()
    for product, column in _SUPPLIED.items():
        if energy is not None and column in energy:
            given = energy.set_index("unit")[column].clip(lower=0).dropna()
            if given.sum() > 0 and (share := given.max() / given.sum()) < 0.9995:
                source = f"the {words(str(given.idxmax()))}".replace("the bought water", "purchases")
                parts.append(f"{percent(share)} of the {product} {'comes ' * (not parts)}from {source}")
    if parts:
        yield f"over the year, {listed(parts)}."


def _products(facts: Facts) -> Iterator[str]:
    """``power_kw`` and ``heat_kw`` are products only of a plant that gives its efficiency in them."""
    generates = facts.has("electrical_efficiency")
    products = {
        "fresh water": facts.first("product_m3_day", "distillate_m3_day"),
        "power": facts.first("net_power_kw", *("power_kw", "power_kwh_day") * generates),
        "heat": facts.first("heat_kw" if facts.has("cchp_efficiency") else None, "recovered_heat_kw"),
        "cooling": facts.first("cooling_kw"),
    }
    made = [f"{facts.say(name)} of {product}" for product, name in products.items() if name]
    if not made:
        return
    source = facts.first("fuel_kw", "fuel_kwh_day", "chiller_heat_kw")
    drawn = f" from {facts.say(source)} of {'fuel' if 'fuel' in source else 'heat'}" if source else ""
    yield f"the plant makes {listed(made)}{drawn}."
    needs = {"power": "specific_energy_kwh_m3", "heat": "specific_heat_kwh_m3"}
    taken = [f"{facts.figure(n).value} kWh of {kind}" for kind, n in needs.items() if facts.metrics.get(n)]
    if taken:
        salt = (
            f", and holds {facts.say(name)} of salt" if (name := facts.first("product_salinity_ppm")) else ""
        )
        yield f"each m³ takes {listed(taken)}{salt}."


def _control(facts: Facts) -> Iterator[str]:
    if facts.has("best_prediction_horizon", "best_control_horizon"):
        ahead, moves = facts.metrics["best_prediction_horizon"], facts.metrics["best_control_horizon"]
        yield (
            f"the best predictive controller looks {counted(ahead, 'sample')} ahead "
            f"and plans {counted(moves, 'move')}."
        )
    if facts.has("settling_time_s", "plain_settling_time_s"):
        yield (
            f"the levels then settle in {facts.say('settling_time_s')}, against "
            f"{facts.say('plain_settling_time_s')} after the plain change."
        )
    elif facts.has("mean_level_error_m", "largest_level_error_m"):
        mean, most = facts.say("mean_level_error_m"), facts.say("largest_level_error_m")
        yield f"the level strays from its set point by {mean} on average, and by {most} at most."
    if facts.has("none_level_error_m"):
        alone = facts.say("none_level_error_m")
        yield f"without control it strays by {alone} on average."


def _transient(facts: Facts) -> Iterator[str]:
    for name, signal in fit_errors(facts)[:1]:
        error = facts.change(name, facts.metrics[name])
        yield f"the model follows the log's {signal} with an RMS error of {error}."
    steam = f", with the heat of {facts.say('steam_t')} of steam" if facts.metrics.get("steam_t") else ""
    yield f"in {facts.say('duration_s')} the plant makes {facts.say('distillate_t')} of distillate{steam}."
    if facts.has("lowest_level_m", "highest_level_m"):
        low, high = facts.say("lowest_level_m"), facts.say("highest_level_m")
        yield f"its brine levels lie between {low} and {high}."
    for name, event in (("flooding_time_s", "floods"), ("dry_time_s", "runs dry")):
        if facts.has(name):
            yield f"an effect {event} after {facts.say(name)}."


def _first_metrics(facts: Facts) -> list[str]:
    """For a plant whose metrics have none of the shared names."""
    if has_equipment(facts.tables):
        return []
    skipped = (*_SAID_AS_COSTS, "failed_steps", "median_step_s")
    items = [f"its {named(n)[0]} is {facts.say(n)}" for n in facts.metrics if n not in skipped][:3]
    return [
        f"{listed(items)}."
        if items
        else f"the plant {'ran to the end' if runs_in_time(facts) else 'was solved'}."
    ]


def _exergy(facts: Facts) -> Iterator[str]:
    table = facts.table("components", "unit", "destruction_kw")
    if facts.has("exergy_efficiency") and table is not None and (total := table["destruction_kw"].sum()) > 0:
        worst = table.loc[table["destruction_kw"].idxmax()]
        share, unit = percent(worst["destruction_kw"] / total), key_words(worst["unit"])
        yield f"its exergy efficiency is {facts.say('exergy_efficiency')}."
        yield f"the largest share of the destruction, {share}, is in the {unit}."
