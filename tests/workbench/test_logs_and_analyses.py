"""Plant logs and water analyses as laboratories and loggers write them."""

import pytest

import polydesal

RO = {
    "plant": "membranes",
    "arrangement": "ro",
    "feed": "100 m3/h",
    "recovery": 0.4,
    "ro": {"element": "SW30HRLE-400", "elements_per_vessel": 6, "vessels": 13},
}


def test_rows_that_are_no_measurements_are_skipped_with_their_causes(tmp_path):
    (tmp_path / "log.csv").write_text(
        "run,feed [m3/h],ro_pressure_bar,status\n"
        "a,90,56,ok\nb,,57,ok\nc,95,-9999,ok\nd,0.3,1,ok\n"
        "e,95,Bad Input,ok\nf,95,40,fault\ng,110,60,ok\nMean,97,58,\n"
    )
    read = polydesal.load(RO).check(tmp_path / "log.csv")
    assert {column.column: column.mean for column in read.columns} == {"feed": 100, "ro_pressure_bar": 58}
    assert [warning.removeprefix("log.csv: ") for warning in read.warnings] == [
        'left out row 9 ("Mean"): totals and notes are not data',
        "skipped row 3: feed [m3/h] has no value",
        "skipped row 4: ro_pressure_bar is -9999, a code for a missing value",
        "skipped row 6: ro_pressure_bar is Bad Input",
        "skipped row 7: status is fault",
        "skipped row 5: the plant stood still, with feed [m3/h] at 0.3",
    ]


@pytest.mark.parametrize("calcium", ["4 meq/L", "2 mmol/L", "200.17 mg/L as CaCO3", "0.004 eq/l"])
def test_an_analysis_in_equivalents_or_as_carbonate(calcium):
    """2 mmol of calcium weigh 80.16 mg, and 4 mmol of chloride 141.81 mg."""
    ions = polydesal.load(RO, {"seawater.ions": {"Ca": calcium, "Cl": "4 meq/L"}}).inputs.seawater.ions
    assert (ions.Ca.value, ions.Cl.value) == pytest.approx((0.08016, 0.14181), rel=2e-4)
