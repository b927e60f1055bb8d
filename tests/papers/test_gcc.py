"""The GCC study's tables, rounding and verdicts."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from relkit.architecture import Architecture
from relkit.files import bundled_table
from relkit.papers.gcc import Paper, draw_accuracy, judge
from relkit.papers.gcc import paper as paper_module
from relkit.papers.gcc.verdicts import seen_in_resamples
from relkit.study import Claims
from relkit.study.claims import CONVINCING

PAPER = Paper()
PRINTED = bundled_table("gcc/claims_2.csv", dtype=str, keep_default_na=False)
FAULTS = pd.Series([6, 14])  # of the two measured programs


@pytest.fixture(scope="module")
def rounding():
    return PAPER.rounding(50)


def judged(reachable, composite, hierarchical, several=(12, 14)):
    claims = Claims(PRINTED)
    predicted = pd.Series({"composite": composite, "hierarchical": hierarchical})
    fixes = pd.DataFrame({"failures": [23, 36], "several files": several})
    seen = {"observed": 57 / 2072, "interval": (0.0209, 0.0355)}
    judge(claims, PAPER, predicted=predicted, **seen, reachable=reachable, fixes=fixes)
    return pd.DataFrame(claims.records()).set_index("id")


def test_rounding_surrounds_the_solvers_answer_and_holds_every_draw(rounding):
    reachable, draws = rounding
    chain = Architecture.from_matrix(PAPER.figure_2.fillna(0), PAPER.start)
    for model, ends in reachable.items():
        assert np.mean(ends) == pytest.approx(getattr(chain, model)(PAPER.table_4), abs=1e-7)
        assert draws[model].between(*ends).all()


def test_the_draws_do_not_depend_on_the_size_of_a_batch(rounding, monkeypatch):
    monkeypatch.setattr(paper_module, "_DRAWS_AT_ONCE", 7)
    pd.testing.assert_frame_equal(PAPER.rounding(50)[1], rounding[1], rtol=1e-12)


def test_the_printed_hierarchical_value_is_out_of_reach_with_or_without_rescaling(rounding):
    printed = Claims(PRINTED).printed("hierarchical")
    as_printed = Architecture.from_matrix(PAPER.figure_2.fillna(0), PAPER.start, rescale=False)
    assert as_printed.hierarchical((PAPER.table_4 + 0.5e-8).clip(upper=1)) < printed
    assert rounding[0]["hierarchical"][1] < printed


def test_the_two_readings_of_accuracy_are_judged_apart(rounding):
    claims = judged(rounding[0], 2.137e-4, 2.137e-4)
    headlines = claims[claims["headline"]]
    assert headlines["verdict"].to_dict() == {
        "composite": "within_rounding",
        "models_agree": "reproduced",
        "relative_error": "reproduced",
        "models_accurate": "differs",
        "one_fault_assumption": "reproduced",
    }
    assert "129 times as many. Chance in the tests cannot" in headlines["finding"]["models_accurate"]
    assert set(claims.query("evidence == 'arithmetic'")["verdict"]) == {"reproduced"}


def test_every_headline_follows_the_result():
    reachable = {"composite": (0.9749, 0.9751), "hierarchical": (0.9699, 0.9701)}
    claims = judged(reachable, 0.025, 0.03, several=(0, 0))
    headlines = claims[claims["headline"]]
    assert list(headlines["verdict"]) == ["differs", "differs", "differs", "reproduced", "differs"]
    assert "cannot explain" in headlines["finding"]["composite"]
    assert "no closer" in headlines["finding"]["models_agree"]
    assert "can explain" in headlines["finding"]["models_accurate"]


def test_one_program_of_two_leaves_the_spread_of_fixes_undecided():
    assert seen_in_resamples(pd.Series([3, 0])) == 0.75


@pytest.mark.parametrize(("spanning", "least", "most"), [(28 / 85, 0.85, 1), (0, 0, 0)])
def test_the_test_of_spanning_fixes_has_power_and_size(spanning, least, most):
    simulated = np.random.default_rng(0).binomial(FAULTS, spanning, (300, len(FAULTS)))
    passed = np.mean([seen_in_resamples(pd.Series(cases)) >= CONVINCING for cases in simulated])
    assert least <= passed <= most


@pytest.mark.parametrize(("observed", "bars"), [(np.nan, [0]), (0.5, [0, 50])])
def test_the_figure_of_accuracy_shows_an_observation_only_if_there_is_one(observed, bars):
    figure = draw_accuracy(pd.Series({"composite": 0.0}), observed, (observed - 0.1, observed + 0.1))
    plt.close(figure)
    succeed, fail = ([bar.get_width() for bar in axes.patches] for axes in figure.axes)
    assert (fail, succeed) == (bars, [100 - bar for bar in bars])
