import matplotlib.pyplot as plt
import pandas as pd
import pytest

from relkit.evidence import consistency_line
from relkit.study import Claims, Study


def claims_of(printed):
    row = {"id": "c", "where": "Table 1", "statement": "A value", "printed": printed, "depends_on": "alpha"}
    return Claims(pd.DataFrame([row]))


@pytest.mark.parametrize(
    ("printed", "computed", "options", "verdict"),
    [
        ("6.80", 6.8049, {}, "reproduced"),
        ("6.80", 6.8051, {}, "differs"),
        ("6.8", 6.8051, {}, "reproduced"),
        ("5.7257e-6", 5.7527e-6, {}, "differs"),
        ("492", 493, {}, "differs"),
        ("0.50", 0.6, {"reachable": (0.504, 0.7)}, "within_rounding"),
        ("0.50", 0.6, {"reachable": (0.506, 0.7)}, "differs"),
        ("0.300", 0.329, {"standard_error": 0.01}, "reproduced"),
        ("0.300", 0.331, {"standard_error": 0.01}, "differs"),
        ("1", float("nan"), {}, "differs"),
    ],
)
def test_the_tolerance_comes_from_the_printed_digits_or_the_error(printed, computed, options, verdict):
    claims = claims_of(printed)
    claims.number("c", computed, **options)
    assert claims.records()[0]["verdict"] == verdict


def test_a_claim_is_set_aside_when_its_parameter_moves():
    claims = claims_of("1")
    claims.number("c", 1)
    claims.departures = {"seed": 1}
    assert claims.records()[0]["verdict"] == "reproduced"
    claims.departures = {"alpha": 0.9}
    assert claims.records()[0]["verdict"] == "not_checkable"
    assert "alpha" in claims.records()[0]["reason"]


@pytest.mark.parametrize(
    ("probability", "stored", "told"),
    [
        (0.95, "reproduced", "carries over"),
        (0.94, "not_checkable", "undecided"),
        (0.05, "differs", "does not carry over"),
    ],
)
def test_a_conclusion_on_other_data_goes_by_its_resampling_probability(probability, stored, told):
    claims = claims_of("first")
    claims.carries_over("c", probability, "second")
    (record,) = claims.records()
    assert (record["verdict"], record["evidence"], claims.table()["verdict"][0]) == (stored, "other_data", told)


def test_arithmetic_has_slips_and_a_missing_input_is_not_undecided():
    rows = {"id": list("abc"), "where": ["Table 1", "Eq. 9", "Table 2"], "statement": "A value", "printed": "5.72"}
    claims = Claims(pd.DataFrame(rows | {"evidence": ["arithmetic", "arithmetic", "other_data"]}))
    claims.number("a", 5.72)
    claims.number("b", 5.27)
    claims.not_checkable("c", "The data are not fetched.")
    assert list(claims.table()["verdict"]) == ["consistent", "a slip", "not checkable"]
    assert consistency_line(claims.records()).endswith("in 1 of 2 checks, with a slip (Eq. 9).")


def test_a_readers_own_claims_keep_their_printed_digits(tmp_path):
    (tmp_path / "claims.csv").write_text("ID;Where;Statement;Printed\nc;Table 1;A value;6.80\n", encoding="utf-16")
    with plt.rc_context():
        claims = Study("mine", {}).read_claims(tmp_path / "claims.csv")
    claims.number("c", 6.81)
    assert (claims.text("c"), claims.records()[0]["verdict"]) == ("6.80", "differs")


def test_a_claim_cannot_be_forgotten():
    with pytest.raises(RuntimeError, match="no verdict"):
        claims_of("1").records()
