import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from relkit import InputError
from relkit.resid import Run, estimate, statistics

FIVE_RUNS = [Run(["1"], ["1"]), Run(["1", "2"], ["2"]), Run(["1", "3"]), Run(["1", "2"], ["1"]), Run(["1", "3"], ["3"])]


def by_hand(runs, p, alpha, lines):
    """The likelihood as the product that the model defines, one visit at a time."""
    chance, product = {block: 1 - (1 - p) ** size for block, size in lines.items()}, np.ones_like(p)
    for run in runs:
        for block in dict.fromkeys(run.blocks):
            product = product * (chance[block] if block in run.buggy else 1 - chance[block])
            if block in run.buggy:
                break
        for block in run.fixed:
            chance[block] = chance[block] * alpha[block]
    return product


@st.composite
def any_run(draw):
    blocks = draw(st.lists(st.sampled_from("abcd"), min_size=1, max_size=6))
    return Run(blocks, draw(st.lists(st.sampled_from(blocks), max_size=2)), draw(st.sampled_from([None, None, []])))


def test_five_run_example_has_the_papers_exponents():
    counts = statistics(FIVE_RUNS)
    assert (counts.m, counts.n, counts.fixes) == (4, [1, 2, 1], {"1": 2, "2": 1, "3": 1})


@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.9])
def test_five_run_estimate_is_a_root_of_the_polynomial(alpha):
    p = np.polynomial.Polynomial([0, 1])
    roots = (p**4 * (1 - p) * (1 - p * alpha) ** 2 * (1 - p * alpha**2)).deriv().roots().real
    assert estimate(FIVE_RUNS, alpha=alpha).p == pytest.approx(roots[(roots > 0.01) & (roots < 1)].item(), rel=1e-10)


@pytest.mark.parametrize(
    ("loops", "kept"), [("once_per_run", "123"), ("first_visit", "1223"), ("every_pass", "122323")]
)
def test_loop_conventions(loops, kept):
    assert Run(list("1223234"), ["3"]).truncated(loops) == list(kept)


def test_several_buggy_blocks_are_one_bug_and_several_fixes():
    counts = statistics([Run(list("abcd"), ["d", "b", "z"])])
    assert (dict(counts.clean), dict(counts.bugs)) == ({("a", 0): 1}, {("b", 0): 1})
    assert counts.fixes == {"a": 0, "b": 1, "c": 0, "d": 1, "z": 1}


@pytest.mark.parametrize("size", [1, 7, 5000])
def test_unfixed_bugs_in_one_block_are_a_binomial_sample(size):
    fit = estimate([Run(["a"], ["a"], fixed=[])] * 3 + [Run(["a"])] * 17, lines={"a": size})
    assert fit.p == pytest.approx(1 - 0.85 ** (1 / size), rel=1e-9)
    assert fit.unreliability()["a"] == pytest.approx(0.15)
    for end in fit.interval(0.9):
        q = 1 - (1 - end) ** size
        assert 2 * (3 * math.log(0.15 / q) + 17 * math.log(0.85 / (1 - q))) == pytest.approx(chi2.ppf(0.9, 1))


def test_no_bugs_gives_zero_and_an_upper_bound():
    fit = estimate([Run(["a", "b"])] * 50)
    assert (fit.p, fit.status) == (0, "no_bugs")
    assert fit.interval() == pytest.approx((0, 1 - math.exp(-chi2.ppf(0.95, 1) / 200)))


def test_the_printed_sufficient_condition_can_hold_with_no_interior_maximum():
    fit = estimate([Run(["1"], ["1"]), Run(["1", "2"], ["2"]), Run(["1", "3"], ["3"])], alpha=0.5)
    assert fit.statistics.n == [0, 2]
    assert (fit.p, fit.status, fit.interval()[1]) == (1, "boundary", 1)


@given(
    st.lists(any_run(), min_size=1, max_size=12),
    st.fixed_dictionaries(dict.fromkeys("abcd", st.floats(0.05, 1))),
    st.fixed_dictionaries(dict.fromkeys("abcd", st.sampled_from([1, 2, 10, 60]))),
)
def test_the_estimate_beats_every_point_of_a_grid_under_all_variants(runs, alpha, lines):
    fit, grid = estimate(runs, alpha, lines=lines), np.linspace(0, 1, 2001)
    expected = by_hand(runs, grid, alpha, lines)
    np.testing.assert_allclose(np.exp(fit.loglik(grid)), expected, atol=1e-9 * expected.max())
    assert math.exp(fit.loglik(fit.p)) >= expected.max() * (1 - 1e-8)
    assert fit.interval()[0] <= fit.p <= fit.interval()[1]


def test_joint_estimate_is_a_ratio_of_two_rates():
    before = [Run(["a"])] * 6 + [Run(["a"], ["a"], fixed=[])] * 3 + [Run(["a"], ["a"])]
    fit = estimate(before + [Run(["a"])] * 18 + [Run(["a"], ["a"], fixed=[])] * 2, alpha=None)
    assert (fit.p, fit.alpha, fit.alpha_status) == (pytest.approx(0.4), pytest.approx(0.25), "interior")
    # α is free to fit the later runs, so p is bounded by the earlier ones alone.
    assert fit.interval() == pytest.approx(estimate(before).interval(), rel=1e-6)
    low, high = fit.alpha_interval(0.8)
    p = np.linspace(1e-4, 1 - 1e-4, 20_000)
    for alpha in (low, high):
        profile = np.log(p**4 * (1 - p) ** 6 * (p * alpha) ** 2 * (1 - p * alpha) ** 18).max()
        assert 2 * (fit.loglik(fit.p) - profile) == pytest.approx(chi2.ppf(0.8, 1), rel=1e-5)


def test_alpha_is_unidentified_until_a_fixed_block_is_visited_again():
    fit = estimate([Run(["a", "b"], ["b"]), Run(["a"])], alpha=None)
    assert (fit.alpha_status, fit.alpha_interval(), fit.p) == ("unidentified", (0, 1), pytest.approx(1 / 3))
    assert fit.unreliability().isna().to_dict() == {"a": False, "b": True}


@pytest.mark.parametrize(("later", "alpha"), [(Run(["b"]), 0), (Run(["b"], ["b"]), 1)])
def test_alpha_at_its_limits(later, alpha):
    fit = estimate([Run(["a", "b"], ["b"]), *[later] * 30], alpha=None)
    assert (fit.alpha, fit.alpha_status) == (alpha, "boundary")


def test_thousands_of_fixes_do_not_underflow():
    fit = estimate([Run(["a", "b"], ["b"])] * 2000, alpha=0.1)
    assert fit.p == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Run(["1"], ["2"]), "never visited its buggy block '2'"),
        (lambda: Run("1,2"), "lists of block names"),
        (lambda: estimate([]), "nothing to estimate"),
        (lambda: estimate(FIVE_RUNS, 1.5), "alpha must be above 0"),
        (lambda: estimate(FIVE_RUNS, math.nan), "alpha must be above 0"),
        (lambda: estimate(FIVE_RUNS, {"1": 0.5}), "alpha of block '2'"),
        (lambda: estimate(FIVE_RUNS, lines={1: 3, 2: 0, 3: 1}), "lines of block '2'"),
        (lambda: estimate(FIVE_RUNS, loops="all"), "once_per_run"),
        (lambda: estimate(FIVE_RUNS, lines=dict.fromkeys("123", 0.001)), "in a smaller unit"),
        (lambda: estimate(FIVE_RUNS).loglik(1.5), "p must hold finite numbers from 0 to 1"),
        (lambda: estimate([["1", "2"]]), "list of Run"),
        (lambda: estimate(FIVE_RUNS).interval(95), "level"),
        (lambda: estimate(FIVE_RUNS).alpha_interval(), "alpha=None"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("alpha", [0.9, None])
def test_an_estimate_can_be_pickled(alpha):
    fit = estimate(FIVE_RUNS, alpha, lines={"1": 2, "2": 3, "3": 1})
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.p, copy.loglik(0.3), copy.statistics) == (fit.p, fit.loglik(0.3), fit.statistics)


def test_a_string_names_one_block():
    fit = estimate([Run(["1", "12"], buggy=["12"])], alpha=0.5)
    assert fit.unreliability("12").to_dict() == pytest.approx({"12": 0.25})
