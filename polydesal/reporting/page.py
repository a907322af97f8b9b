"""HTML: the self-contained report, and the shorter view of a result in a notebook."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from polydesal import timeline
from polydesal.inputs import Case
from polydesal.records import Chart
from polydesal.reporting import markup, tables
from polydesal.reporting.answer import Facts, answer
from polydesal.reporting.document import Document, input_table
from polydesal.reporting.gallery import Gallery
from polydesal.reporting.labels import capitalized, key_words, rounded
from polydesal.reporting.style import has_equipment

_MOST_ROWS, _OPEN_ROWS = 300, 40
_STUDIES = {
    "simulate": "Simulation",
    "optimize": "Optimisation",
    "control": "Control",
    "calibrate": "Calibration",
    "sweep": "Sweep",
}
_DIAGRAM = "An arrow to the right gives to a carrier, and one to the left takes from it."


def report(
    document: Document, gallery: Gallery, pictures: Mapping[str, bytes], command: str, schedule: str
) -> str:
    """One page without scripts. ``pictures`` has each chart as a PNG, and ``schedule`` any page beside it."""
    facts, diagram = Facts(document), gallery.diagram

    def drawn(charts: Sequence[Chart]) -> str:
        return "\n".join(markup.image(pictures[chart.name], chart.title, chart.note) for chart in charts)

    if has_equipment(facts.tables):
        in_time = [c for c in gallery.own if any(p.names for p in c.panels)]
        plant = diagram and f'<figure class="plant">{diagram}{markup.note(_DIAGRAM)}</figure>'
        leading = {
            "The plant": plant + _design(facts),
            "Costs": drawn(gallery.of_money),
            "Trade-offs": drawn([chart for chart in gallery.own if chart not in in_time]),
            "Operation": drawn(in_time),
        }
    else:
        leading = {
            "Charts": drawn(gallery.own),
            "Design": _design(facts),
            "Costs": drawn(gallery.of_money),
            "Flowsheet": diagram and f'<div class="diagram">{diagram}</div>',
        }
    bodies = leading | {
        "Tables": _all_figures(facts) + _tables(facts, _MOST_ROWS),
        "Inputs": _inputs(document.case, document.origin.defaults),
        "Checks and versions": _run(document, command),
    }
    link = schedule and f'<a href="{schedule}">Zoom through time</a>'
    return markup.whole_page(document.title, _top(document) + markup.sections(bodies, link))


def result_view(document: Document) -> str:
    """What a notebook shows of a result."""
    facts, gallery = Facts(document), Gallery(document)
    return markup.notebook_view(
        document.title,
        _top(document),
        _design(facts),
        _all_figures(facts),
        _tables(facts, 100),
        _diagram_view(gallery.diagram),
        markup.note(f"Charts for plot(name): {', '.join(gallery.charts)}") if gallery.charts else "",
    )


def plant_view(case: Case, defaults: Mapping[str, Any], diagram: str) -> str:
    """What a notebook shows of a plant."""
    title = str(case.data.get("title") or case.name)
    return markup.notebook_view(title, _inputs(case, defaults), _diagram_view(diagram))


def subtitle(document: Document) -> str:
    """The study and the case, with the currency and the cost year where the result states them."""
    study = document.summary["study"]
    line = f"{_STUDIES.get(study, capitalized(study))} of the case {document.case.name}."
    return f"{line} {document.money.statement()}".strip()


def _top(document: Document) -> str:
    found = answer(document)
    return (
        markup.note(subtitle(document))
        + markup.paragraphs(found.paragraphs)
        + markup.tiles(found.figures)
        + markup.warning_list(document.summary["warnings"])
    )


def _diagram_view(diagram: str) -> str:
    return diagram and markup.folded("Flowsheet", f'<div class="diagram short">{diagram}</div>', opened=True)


def _design(facts: Facts) -> str:
    heads, rows = tables.limits(facts)
    chosen = markup.grid([("Chosen", ""), ("Value", "")], tables.chosen(facts), [False, True])
    return chosen + markup.grid([(head, "") for head in heads], rows, [False, False, True])


def _all_figures(facts: Facts) -> str:
    figures = [facts.figure(name) for name in facts.document.metrics]
    rows = [[figure.label, figure.value, figure.unit, figure.name] for figure in figures]
    heads = [(head, "") for head in ("Figure", "Value", "Unit", "Name in files")]
    body = markup.grid(heads, rows, [False, True, False, False])
    return markup.folded("All figures", body, opened=False, printed=True)


def _tables(facts: Facts, most_rows: int) -> str:
    """The main tables first, and open unless they are long. A long time series is left to its file."""
    headline, parts, left_out = facts.document.details.headline, [], []
    for name in dict.fromkeys([*headline, *facts.tables]):
        frame, title = tables.trimmed(facts, name), tables.title(name)
        if len(frame) > most_rows and timeline.time_column(frame):
            left_out.append(markup.note(f"The table {name} has {len(frame):,} rows: see its CSV file."))
        elif name != "currency":
            opened = name in headline and len(frame) <= _OPEN_ROWS
            body = markup.table(frame, facts.money, most_rows)
            if name == "sensitivities" and facts.money.currency != "USD":
                body += markup.note("The money in this table is in USD.")
            parts.append(markup.folded(title, body, opened=opened))
    return "".join(parts + left_out)


def _inputs(case: Case, defaults: Mapping[str, Any]) -> str:
    inputs, heads = input_table(case, defaults), [(head, "") for head in ("Input", "Value", "Key")]
    inputs, parts = inputs[~inputs["key"].isin(["format", "title"])], []
    for origin, title in (("case", "Given by the case"), ("default", "Defaults")):
        entries = inputs.loc[inputs["from"] == origin, ["key", "value"]].itertuples(index=False)
        rows = [[capitalized(key_words(key)), tables.as_given(entry), key] for key, entry in entries]
        body = markup.grid(heads, rows, [False] * 3)
        parts.append(
            markup.folded(
                title, body and f'<div class="keys">{body}</div>', opened=origin == "case", printed=True
            )
        )
    return "".join(parts)


def _run(document: Document, command: str) -> str:
    summary = document.summary
    closure = [
        [capitalized(key_words(name)), f"{error:.0e}" if error else "0"]
        for name, error in summary["closure"].items()
    ]
    versions = ", ".join(f"{name} {number}" for name, number in document.versions.items())
    seconds = float(f"{summary['timing']['total_s']:.3g}")
    rows = [["Command", command], ["Time", f"{rounded(seconds)} s"], ["Versions", versions]]
    balances = markup.grid([("Closure of the balance", ""), ("Relative error", "")], closure, [False, True])
    return balances + markup.grid([("The run", ""), ("", "")], rows, [False, False])
