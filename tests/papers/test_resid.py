import numpy as np
import pandas as pd
import pytest

from relkit.catalogue import bundled_table
from relkit.papers.resid.loops import judge_rule
from relkit.papers.resid.real import culprit_ranks
from relkit.papers.resid.recovery import recovery_probability
from relkit.papers.resid.tables import Reading, judge_tables
from relkit.resid import Flowchart, Run, estimate, simulate_estimates, simulate_runs
from relkit.study import Claims


@pytest.mark.parametrize(("loops", "sound"), [("once_per_run", True), ("first_visit", False)])
def test_recovery_passes_a_sound_estimator_and_fails_a_biased_one(loops, sound):
    rng = np.random.default_rng(0)
    estimates = simulate_estimates(Flowchart("1 (2)*10"), 0.3, runs=30, replicates=200, loops=loops, rng=rng)
    probability = recovery_probability(estimates, 0.3, rng)
    assert probability >= 0.95 if sound else probability <= 0.05


def test_recovery_passes_a_variant_and_fails_the_basic_model_on_its_sessions():
    rng, lines = np.random.default_rng(0), {"a": 2, "b": 5}
    sessions = [simulate_runs(Flowchart("a b"), 0.1, runs=25, lines=lines, rng=rng) for _ in range(60)]
    right, basic = (np.array([estimate(runs, lines=sizes).p for runs in sessions]) for sizes in (lines, None))
    assert recovery_probability(right, 0.1, rng) >= 0.95
    assert recovery_probability(basic, 0.1, rng) <= 0.05


@pytest.mark.parametrize(("spread", "probability"), [(0.05, 1), (0.2, 0)])
def test_estimates_that_centre_on_p_but_scatter_are_not_near_it(spread, probability):
    rng = np.random.default_rng(0)
    assert recovery_probability(rng.normal(0.5, spread, 400), 0.5, rng, near=0.1) == probability


def test_one_biased_cell_fails_recovery():
    rng = np.random.default_rng(0)
    assert recovery_probability(rng.normal([[0.3], [0.7]], 0.1, (2, 200)), np.array([0.3, 0.6]), rng) == 0


@pytest.mark.parametrize(("kind", "decimals", "shift", "stretch"), [("mean", 4, 0.025, 1), ("variance", 3, 0, 0.8)])
def test_the_joint_test_keeps_its_level_and_has_power(kind, decimals, shift, stretch):
    rng = np.random.default_rng(0)
    reading, fresh = Reading(rng.normal(0.5, 0.1, (9, 2000)), rng), rng.normal(0, 0.1, (300, 9, 100))

    def rejected(estimates):
        tables = estimates.mean(axis=-1) if kind == "mean" else estimates.var(axis=-1, ddof=1)
        return np.mean(reading.p_value(kind, tables.round(decimals)) < 0.05)

    assert 0.01 < rejected(0.5 + fresh) < 0.1
    assert rejected(0.5 + shift + stretch * fresh) > 0.9


def only(claim):
    rows = bundled_table("resid/claims_2.csv", dtype=str, keep_default_na=False)
    return Claims(rows[rows["id"] == claim])


@pytest.mark.parametrize(
    ("fits", "verdict", "words"),
    [
        ([[1, 1], [1, 1], [0, 1]], "reproduced", "knowing which pass failed matches only the variances."),
        ([[0, 0], [1, 1], [1, 1]], "not_checkable", "once a run matches both tables"),
        ([[0, 0], [1, 0], [1, 1]], "not_checkable", "once a run matches only the means"),
        ([[0, 0], [0, 0], [0, 0]], "not_checkable", "before the faulty block matches neither table"),
    ],
)
def test_the_tables_are_judged_by_the_papers_log_and_never_differ(fits, verdict, words):
    claims, names = only("tables"), ["first_visit", "once_per_run", "every_pass"]
    judge_tables(claims, pd.Series(9, names), pd.DataFrame(fits, names, dtype=bool))
    (record,) = claims.records()
    assert (record["verdict"], record["evidence"]) == (verdict, "other_data")
    assert words in record["finding"]


@pytest.mark.parametrize(
    ("for_a_pass", "for_a_run", "verdict"),
    [(0.5, 0.5, "reproduced"), (0.6, 0.5, "not_checkable"), (0.6, 0.4, "differs")],
)
def test_the_loop_rule_is_decided_only_if_both_meanings_of_p_agree(for_a_pass, for_a_run, verdict):
    claims = only("loop_rule")
    limits = {"first_visit": [for_a_pass, 0.3], "once_per_run": [0.7, for_a_run], "any_pass": [0.5, 0.5]}
    judge_rule(claims, pd.DataFrame(limits, ["pass", "run"]), 0.5)
    assert claims.records()[0]["verdict"] == verdict


def test_a_rank_uses_earlier_runs_only():
    runs = [Run(list("abc"), ["b"]), Run(list("abc")), Run(list("abc"), ["b"])]
    ranks = culprit_ranks(runs, 0.5, {"a": 1, "b": 4, "c": 3})
    assert ranks.to_numpy().tolist() == [[0.5, 1, 1], [0, 0.5, 1]]
