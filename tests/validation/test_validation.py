"""No row changes side, and the manual's page shows what the product computes."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from polydesal import validation
from polydesal.cli import app

PAGE = (Path(__file__).parents[2] / "docs/validation.md").read_text("utf-8")
STALE = "run: polydesal validate --markdown --data ../shared/reference > docs/validation.md"


def on_the_page(title):
    section = PAGE.split(f"## {title}\n")[1].split("\n## ")[0]
    return [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("|")][2:]


@pytest.mark.parametrize("name", validation.group_names())
@pytest.mark.slow
def test_each_row_keeps_its_side_and_its_figure(name, shared):
    report = validation.run([name], shared / "reference")
    (group,) = report.groups
    assert [(row.quantity, row.verdict) for row in report.failures] == []
    assert not group.skipped
    printed = on_the_page(group.title)
    assert [cells[6] for cells in printed] == [row.verdict for row in group.rows], STALE
    for row, cells in zip(group.rows, printed, strict=True):
        if "worst" not in row.quantity.lower():  # which entry is the worst can turn on round-off
            slack = 0.1 * row.tolerance if row.expected == 0 else 0
            figure = float(cells[3].replace(",", ""))
            assert row.computed == pytest.approx(figure, rel=2e-3, abs=slack), f"{row.quantity}; {STALE}"
        else:
            deviation = 100 * row.deviation if row.is_relative else row.deviation
            assert abs(deviation) == pytest.approx(abs(float(cells[4].rstrip(" %"))), abs=0.05), STALE


def test_the_page_leads_with_the_count_by_evidence():
    first = re.findall(r"^\| ([^|]+) \| (\d+) \|", PAGE.split("\n## ")[0], re.M)
    assert [name for name, _ in first][:2] == ["unfitted measurement", "fitted"]
    assert sum(int(count) for _, count in first) == len(re.findall(r"\| (?:pass|known miss) \|", PAGE))


def test_validate_fails_when_a_row_changes_side(monkeypatch, tmp_path):
    (tmp_path / "sums.py").write_text(
        "from polydesal.validation.rows import *\n"
        "TITLE, KNOWN_MISSES = 'Sums', {'Why.': ('known', 'mended')}\n"
        "def rows(reference):\n"
        "    ours, plant = Source('A', Evidence.OWN), Source('B', Evidence.MEASUREMENT)\n"
        "    yield Row('near', 100, 102, Kind.PERFORMANCE, plant)\n"
        "    yield Row('far', 100, 102, Kind.PERFORMANCE, ours)\n"
        "    yield Row('undefined', 100, float('nan'), Kind.PERFORMANCE, ours)\n"
        "    yield Row('bound', 5, 4, Kind.FACT, ours, bound='at least')\n"
        "    yield Row('known', 100, 110, Kind.PERFORMANCE, plant, fitted=True)\n"
        "    yield Row('mended', 100, 100, Kind.PERFORMANCE, plant)\n"
        "    yield Skipped('no data')\n"
    )
    monkeypatch.setattr(validation, "__path__", [str(tmp_path)])
    done = CliRunner().invoke(app, ["validate", "--json"])
    report = json.loads(done.stdout)
    assert done.exit_code == 3
    verdicts = ["pass", "FAIL", "FAIL", "FAIL", "known miss", "FAIL: no longer a miss"]
    assert [row["verdict"] for row in report["rows"]] == verdicts
    assert [line["rows"] for line in report["counts"]] == [2, 1, 0, 0, 3, 0]
