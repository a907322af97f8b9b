"""Results that are written down and not solved, so that every figure of a page can be worked out by hand."""

import pandas as pd

from polydesal.inputs import Case
from polydesal.records import Details, Record
from polydesal.reporting.document import Origin
from polydesal.result import Result

MARKUP = '<img src=x onerror="document.title=1"></script><b>$5 & %{x}</b>'


def made_up(metrics, study="simulate", *, case=(), defaults=(), details=(), tables=(), **record):
    found = Details(dict(tables), **dict(details))
    record = Record(dict(metrics), make_details=lambda: found, **record)
    case = Case.open({"plant": "own", **dict(case)})
    return Result(record, case, study, {"total_s": 1.0}, Origin(dict(defaults)))


def costs(**items):
    rows = [(item.replace("_", " "), usd) for item, usd in items.items()]
    return pd.DataFrame(rows, columns=["item", "annual_cost_usd"])


def currency(name, per_usd, year=2025):
    return pd.DataFrame([{"currency": name, "per_usd": per_usd, "cost_year": year}])


def said(result):
    """The answer on one line."""
    return " ".join(result.answer().split())
