from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from relkit.catalogue import DATA, bundled_table
from relkit.papers import sharpe
from relkit.papers.sharpe.programs import held_out_errors
from relkit.papers.sharpe.tables import rounds_or_truncates_to
from relkit.program.findings import sharpe_findings
from relkit.program.model import load_program
from relkit.program.sharpe_method import Method
from relkit.study import Claims

TABLE_3 = bundled_table("sharpe/table3_coverage.csv").set_index("time")


def judged(printed_reliability="0.9903", **changes):
    table = bundled_table("sharpe/claims_2.csv", dtype=str, keep_default_na=False)
    table.loc[table["id"] == "reliability", "printed"] = printed_reliability
    results = {
        "table_3": TABLE_3,
        "branching": pd.DataFrame({"file.2": {"file.1": 0.5}}),
        "shares": pd.DataFrame({"time": [70, 30], "failures": [60, 40]}, ["pfqn.c", "util.c"]),
        "time_tolerance": 0.2,
    }
    sharpe.judge_claims(claims := Claims(table), **results | changes)
    return {record["id"]: record for record in claims.records()}


@pytest.mark.parametrize(
    ("printed", "verdict", "guessed"),
    [("0.9903", "differs", True), ("0.9976", "reproduced", False), ("0.9500", "differs", False)],
)
def test_only_the_unchanged_table_decides_the_reliability(printed, verdict, guessed):
    claim = judged(printed)["reliability"]
    assert claim["verdict"] == verdict
    assert ("Multiplied by 4" in claim["finding"]) == guessed


def test_verdicts_and_findings_follow_the_results():
    shares = pd.DataFrame({"time": [20, 80], "failures": [45, 55]}, ["pfqn.c", "util.c"])
    branching = pd.DataFrame({"file.2": {"file.1": 0.6}})
    right, wrong = judged(), judged(shares=shares, table_3=TABLE_3 + 1, branching=branching, time_tolerance=0.05)
    for claim in ("performance_bottleneck", "reliability_bottleneck", "coverage_table", "to_file_2", "times_agree"):
        assert (right[claim]["verdict"], wrong[claim]["verdict"]) == ("reproduced", "differs")
    assert " 0 of 18 values" in wrong["coverage_table"]["finding"]
    assert "ours is 5%" in wrong["times_agree"]["finding"]


def test_the_largest_entry_of_a_printed_table_is_no_headline():
    claims = judged()
    assert {name for name in claims if claims[name]["headline"]} == {"coverage_table", "times_agree", "reliability"}
    assert claims["performance_bottleneck"]["evidence"] == claims["reliability_bottleneck"]["evidence"] == "arithmetic"


def test_a_truncated_sum_is_no_slip():
    assert [rounds_or_truncates_to(value, "6.80") for value in (6.794, 6.796, 6.809, 6.811)] == [0, 1, 1, 0]
    slips = {
        name for name, claim in judged().items() if (claim["evidence"], claim["verdict"]) == ("arithmetic", "differs")
    }
    assert slips == {"measured_time", "block_time", "lines"}


def test_the_rounding_of_table_5_is_mostly_that_of_its_largest_entry():
    totals = -np.log(sharpe.reliability_ranges({"once": 1, "four times": 4}))
    assert totals.loc["once", "computed"] == pytest.approx(0.0024008, abs=5e-8)
    assert 5e-5 < totals.loc["once", "lowest"] - totals.loc["once", "computed"] < 5.2e-5
    assert totals.loc["four times"].tolist() == pytest.approx(4 * totals.loc["once"])


@pytest.mark.parametrize(("tests", "failures"), [(8, 3), (7, 5), (6, 0), (4, 4)])
def test_held_out_errors_are_the_mean_over_every_half(tests, failures):
    passed, errors = np.arange(tests) >= failures, []
    for half in map(list, combinations(range(tests), (tests + 1) // 2)):
        errors.append(np.abs(np.array([0.7, 0.2, np.delete(passed, half).mean()]) - passed[half].mean()))
    first_draw, second_draw, baseline = np.mean(errors, axis=0)
    found = held_out_errors(tests, failures, pd.DataFrame({"method": [0.7, 0.2]}))
    assert found == pytest.approx({"method": (first_draw + second_draw) / 2, "baseline": baseline})


@pytest.fixture(scope="module")
def method():
    return Method(load_program(DATA / "subjects" / "sqlparse"))


def test_every_draw_gives_what_the_whole_coverage_curves_give(method):
    predictions, repeated, _ = sharpe.compare_programs([method], 3, draws=1, rng=5)
    for rng, found in [(0, predictions[["R, by steps", "R, evenly"]]), (5, repeated)]:
        expected = sharpe_findings([method.program], fault_density=3, rng=rng)
        assert found.to_numpy() == pytest.approx(expected[["ENHPP, stepwise", "ENHPP reliability"]].to_numpy())


def test_the_dots_of_figure_3_are_the_coverage_that_enters_eq_7(method):
    file = "sqlparse/sql.py"
    figure = sharpe.draw_coverage(method, file)
    plt.close(figure)
    dots = [line.get_ydata()[0] for line in figure.axes[1].lines if line.get_marker() == "o"]
    assert dots == pytest.approx([100 * method.covered_in_one_run(steps=steps)[file] for steps in (False, True)])
