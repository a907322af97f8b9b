"""What a result comes to, in a few sentences and figures, for the top of a page and for the terminal.

Everything here is read from the metrics and tables by their shared names, so it serves any plant that uses
those names, and saved results too.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from polydesal.reporting.answer import cost, doubts, outcome, studies
from polydesal.reporting.answer.facts import Facts, Figure
from polydesal.reporting.answer.figures import key_figures
from polydesal.reporting.document import Document
from polydesal.reporting.labels import capitalized, printable, typeset, words

__all__ = ["Answer", "Facts", "Figure", "answer", "warning_text"]

_OPENINGS = {"calibrate": "What was fitted", "sweep": "What was found"}


@dataclass(frozen=True)
class Answer:
    """The ``paragraphs`` by their headings, then at most six ``figures``."""

    paragraphs: dict[str, str]
    figures: list[Figure]


def answer(document: Document) -> Answer:
    """What to build or what happened, what it costs, what holds it there, and how sure that is."""
    facts = Facts(document)
    chosen = "What to build" if facts.design else "How to run it"
    happened = "What happened" if outcome.runs_in_time(facts) else "What it does"
    opening = chosen if facts.study == "optimize" else _OPENINGS.get(facts.study, happened)
    own = {"calibrate": studies.calibration, "sweep": studies.sweep}.get(facts.study, outcome.sentences)
    parts = {
        opening: own(facts),
        "What it costs": cost.sentences(facts),
        "The trade-off": studies.fronts(facts),
        "What holds it there": doubts.limits(facts),
        "How sure it is": doubts.confidence(facts),
    }
    texts = {title: " ".join(map(capitalized, filter(None, found))) for title, found in parts.items()}
    return Answer({title: printable(text) for title, text in texts.items() if text}, key_figures(facts))


def warning_text(warning: str) -> str:
    """A warning as a sentence. The keys that it names stay as a case file spells them."""
    return printable(
        typeset(re.sub(r"^[a-z]+(?=[:,]? )", lambda first: capitalized(words(first[0])), warning))
    )
