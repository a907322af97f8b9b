"""Inputs in the shapes that users have give values that were worked out by hand, or name their fault."""

import csv
import shlex

import pytest

import polydesal
from polydesal import InputError

CAUSES = {
    "price-in-euros": "prices are in EUR",
    "price-without-a-unit": "far above any real price",
    "utc-without-a-zone": "stamps are in UTC",
    "cumulative-readings": "running total",
    "dead-meter": "exactly zero for 55 h",
    "sentinel-in-prices": "-999, a code",
    "log-sentinel": "skipped row 4",
    "salinity-42-000-ppm": "42000 ppm",
}


@pytest.mark.slow
@pytest.mark.parametrize("number", range(41))
def test_each_is_read_right_or_its_fault_is_named(shared, number):
    folder = shared / "reference" / "users_files"
    with (folder / "expected.csv").open(encoding="utf-8", newline="") as file:
        row = list(csv.DictReader(file))[number]
    study, *options = shlex.split(row["command"])
    cause = CAUSES.get(row["case_file"].removesuffix(".toml"))
    try:
        result = getattr(polydesal.load(folder / row["case_file"]), study)(*(folder / o for o in options[1:]))
    except InputError as error:
        said, found = str(error), None
    else:
        said, found = " ".join(result.warnings), {**result.metrics, **result.design}[row["metric"]]
    if cause:
        assert cause in said
    else:
        assert found == pytest.approx(float(row["right_value"]), rel=float(row["tolerance"])), said
