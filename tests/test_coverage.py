from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays

from relkit import InputError, coverage


@given(arrays(bool, (7, 12)))
def test_a_minimised_suite_keeps_the_coverage_and_has_no_spare_test(covers):
    kept = covers[coverage.minimise(covers)]
    assert (kept.any(axis=0) == covers.any(axis=0)).all()
    assert all((test & (kept.sum(axis=0) == 1)).any() for test in kept)


def test_blocks_count_when_their_test_ends():
    curves = coverage.coverage_curves([[1, 1, 0, 0], [0, 5, 1, 0]], [2, 3], [[0, 1], [1, 0]], [1, 2, 3, 5])
    assert curves.tolist() == [[0, 0.5, 0.5, 0.75], [0, 0, 0.5, 0.75]]


def test_expected_coverage_is_hypergeometric_for_equal_durations():
    covers = np.random.default_rng(0).random((10, 30)) < 0.25
    curves = coverage.coverage_curves(covers, np.ones(10), coverage.random_orderings(10, 2000), [3])
    exact = np.mean([1 - comb(10 - tests, 3) / comb(10, 3) for tests in covers.sum(axis=0)])
    assert abs(curves.mean() - exact) < 4 * curves.std() / 2000**0.5


def test_transfers_include_staying_and_ending():
    counts = coverage.transfer_counts([["a", "a", "b"], ["a", "b"]]).set_index(["source", "target"])["count"]
    assert counts.to_dict() == {("a", "a"): 1, ("a", "b"): 2, ("b", "End"): 2}


def test_reliability_aligns_components_and_refuses_percentages():
    faults = coverage.expected_faults(pd.Series({"a": 500, "b": 1000}), 4)
    assert coverage.reliability(faults, pd.Series({"b": 0.1, "a": 0.3})) == pytest.approx(np.exp(-1))
    with pytest.raises(InputError, match="'a' is not a fraction"):
        coverage.reliability(faults, pd.Series({"b": 0.1, "a": 30}))
    with pytest.raises(InputError, match="'b' needs both"):
        coverage.reliability(faults, pd.Series({"a": 0.3}))


def test_a_block_that_no_test_covers_stays_uncovered_for_ever():
    assert coverage.coverage_curves([[1, 0, 0], [0, 1, 0]], [1, 1], [[0], [0, 1]], [np.inf]).tolist() == [
        [1 / 3],
        [2 / 3],
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: coverage.reliability({"a": -2}, {"a": 0.5}), "faults must hold finite numbers from 0.*-2 for 'a'"),
        (lambda: coverage.expected_faults({"a": 10}, -8), "fault_density must hold"),
        (lambda: coverage.expected_faults({"a": 10}, {"b": 4}), "'a' needs both its lines and its fault density"),
        (lambda: coverage.coverage_curves([[1]], [1], [[0, 0]], [1]), "each at most once"),
        (lambda: coverage.coverage_curves([[1]], [1], [[0]], [np.nan]), "not NaN"),
        (lambda: coverage.minimise([[np.nan]]), "matrix of numbers"),
        (lambda: coverage.transfer_counts([["a", None]]), "must be named"),
        (lambda: coverage.transfer_counts([[]]), "at least one component"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
