from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2, chisquare

from relkit.debugging.evidence import repeat_failures
from relkit.errors import InputError
from relkit.resid import LOOP_CONVENTIONS, Flowchart, Run, estimate, simulate_estimates, simulate_runs
from relkit.resid.simulation import simulate_likelihoods
from relkit.resid.whole_paths import SharedLog, _paths

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LINES, CLASSES, ONES = {"a": 1, "b": 3, "c": 8}, {"a": 0.3, "b": 0.6, "c": 1}, dict.fromkeys("abc", 1)
GRID = np.linspace(0, 1, 201)
SESSION = [
    Run(list("abcbcb"), ["c"]),
    Run(list("abbb"), ["b"], fixed=[]),
    Run(list("acc")),
    Run(list("abcbca"), ["c", "b"]),
    Run(list("abab"), ["a"]),
    Run(list("abab"), ["b"], fixed=[]),
    Run(list("abab"), ["b"], fixed=[]),
    Run(list("abbcc")),
    Run(list("abbcc")),
]


def patterns(path, chance):
    """Every way in which bugs can strike the visits of a path: the blocks struck, in order, and its probability."""
    for strikes in product([False, True], repeat=len(path)):
        probability = 1
        for block, struck in zip(path, strikes, strict=True):
            probability = probability * (chance[block] if struck else 1 - chance[block])
        yield [block for block, struck in zip(path, strikes, strict=True) if struck], probability


def enumerated(runs, p, alpha, lines):
    """The probability that each run's first strike is in one of its buggy blocks, or that it has none."""
    chance, likelihood = {block: 1 - (1 - p) ** size for block, size in lines.items()}, 1
    for run in runs:
        ways = patterns(run.blocks, chance)
        likelihood *= sum(way for struck, way in ways if (struck[0] in run.buggy if struck else not run.buggy))
        chance |= {block: chance[block] * alpha[block] for block in run.fixed}
    return likelihood


@pytest.mark.parametrize(("alpha", "lines"), [(ONES, ONES), (CLASSES, ONES), (CLASSES, LINES)])
def test_the_likelihood_its_peak_and_its_interval_against_enumeration(alpha, lines):
    fit = estimate(SESSION, alpha, lines=lines, loops="any_pass")
    expected = enumerated(SESSION, GRID, alpha, lines)
    np.testing.assert_allclose(np.exp(fit.loglik(GRID)), expected, atol=1e-12 * expected.max())
    peak, *others = enumerated(SESSION, np.array([fit.p, fit.p - 1e-6, fit.p + 1e-6, *fit.interval()]), alpha, lines)
    assert peak >= max(*others, *expected)
    assert 2 * np.log(peak / others[2:]) == pytest.approx(chi2.ppf(0.95, 1))


def test_the_joint_estimate_and_its_intervals_against_enumeration():
    runs = SESSION + [Run(list("bcbc"))] * 3
    fit = estimate(runs, None, loops="any_pass")
    (low, high), (_, most_alpha) = fit.interval(0.8), fit.alpha_interval(0.8)
    ps, alphas = np.r_[fit.p, low, high, GRID[1:-1:2]], np.r_[fit.alpha, most_alpha, GRID[1::2]]
    surface = enumerated(runs, np.tile(ps, (len(alphas), 1)), dict.fromkeys("abc", alphas[:, None]), ONES)
    assert (fit.alpha_status, surface.argmax()) == ("interior", 0)
    ends = np.array([surface[:, 1].max(), surface[:, 2].max(), surface[1].max()])
    assert 2 * np.log(surface[0, 0] / ends) == pytest.approx(chi2.ppf(0.8, 1), abs=0.01)


@pytest.mark.parametrize(
    ("path", "blamed", "all_found"),
    [
        pytest.param("abcbca", lambda struck: struck[:1], False, id="the first block struck"),
        pytest.param("abcbc", lambda struck: list("a" if struck[0] == "a" else "cb"), False, id="a fix spans a loop"),
        pytest.param("ababcc", lambda struck: [struck[0], "c"], False, id="a fix reaches a later block"),
        pytest.param("abcbca", lambda struck: struck, True, id="every block struck"),
    ],
)
def test_the_expected_log_likelihood_peaks_at_the_true_p(path, blamed, all_found):
    outcomes = Counter()
    for struck, probability in patterns(path, {block: 1 - 0.8**size for block, size in LINES.items()}):
        outcomes[frozenset(blamed(struck) if struck else ())] += probability
    runs = {buggy: Run(list(path), sorted(buggy), all_found=all_found) for buggy in outcomes}
    fits = {buggy: estimate([run], lines=LINES, loops="any_pass") for buggy, run in runs.items()}
    below, at, above = sum(outcomes[buggy] * fit.loglik([0.19999, 0.2, 0.20001]) for buggy, fit in fits.items())
    assert at > max(below, above)


@pytest.mark.parametrize("find_all", [False, True])
def test_simulated_blocks_that_take_turns_give_back_the_true_p(find_all):
    runs = simulate_runs(Flowchart("(a b)*2"), 0.6, 1, runs=3000, loops="any_pass", find_all=find_all, rng=0)
    assert any(len(run.buggy) > 1 for run in runs) == find_all
    low, high = estimate(runs, 1, loops="any_pass").interval(0.99)
    assert 0.54 < low < 0.6 < high < 0.66


def test_all_found_changes_only_any_pass():
    plain, found = (Run(list("ababc"), ["b"], all_found=flag) for flag in (False, True))
    assert (plain.truncated("any_pass"), found.truncated("any_pass")) == (list("abab"), list("aabb"))
    assert all(plain.truncated(loops) == found.truncated(loops) for loops in LOOP_CONVENTIONS)
    with pytest.raises(InputError, match="all_found"):
        Run(["a"], all_found="no")


@pytest.mark.parametrize("loops", LOOP_CONVENTIONS)
def test_without_loops_it_equals_the_other_conventions(loops):
    # Under "every_pass" the record of a failed run ends at its bug.
    settings = {"lines": LINES, "find_all": True, "removal": 0.5, "rng": 0}
    runs = simulate_runs(Flowchart("a (b | c b | b c)"), 0.1, CLASSES, loops=loops, **settings)
    assert any(len(run.buggy) > 1 for run in runs)
    ours, other = (estimate(runs, CLASSES, lines=LINES, loops=name) for name in ("any_pass", loops))
    assert (ours.p, ours.interval(), ours.statistics) == (other.p, other.interval(), other.statistics)


@pytest.mark.parametrize(("buggy", "kept"), [("", "abcbcdd"), ("b", "abcb"), ("cb", "abcbc"), ("bd", "abcb")])
def test_the_record_is_kept_up_to_the_last_pass_that_can_have_failed(buggy, kept):
    assert Run(list("abcbcdd"), list(buggy)).truncated("any_pass") == list(kept)


def test_a_loop_that_always_fails_has_no_interior_peak():
    fit = estimate([Run(["a"] * 100, ["a"], fixed=[])] * 3, loops="any_pass")
    assert (fit.p, fit.status) == (1, "boundary")
    assert fit.interval()[0] == pytest.approx(1 - (1 - np.exp(-chi2.ppf(0.95, 1) / 6)) ** 0.01)
    assert set(simulate_estimates(Flowchart("(a)*100"), 0.5, 1, runs=3, replicates=5, loops="any_pass", rng=0)) == {1}


def test_a_long_loop_does_not_underflow():
    runs = [Run(["a", *["b"] * 5000, "a"], ["a"], fixed=[]), Run(["a"])]
    assert estimate(runs, loops="any_pass").p == pytest.approx(0.5)


def side_by_side(sessions, alpha):
    number = {"a": 0, "b": 1, "c": 2}
    log = SharedLog(len(sessions), 3, len(sessions[0]) + 1)
    for runs in zip(*sessions, strict=True):
        cells = [3 * at + number[block] for at, run in enumerate(runs) for block in run.blocks]
        bugs = [3 * at + number[block] for at, run in enumerate(runs) for block in run.buggy]
        log.add(np.array(cells), np.array([len(run.blocks) for run in runs]), np.array(bugs, dtype=int))
    return log.likelihoods(alpha ** np.arange(len(sessions[0]) + 1))


def test_sessions_side_by_side_get_the_estimates_that_they_get_alone():
    chart, rng = Flowchart("(a (b | c)*0..12 | )"), np.random.default_rng(0)
    sessions = [simulate_runs(chart, p, 0.7, runs=8, loops="any_pass", rng=rng) for p in np.linspace(0, 1, 12)]
    for loops, together in side_by_side(sessions, 0.7).items():
        assert together.peaks() == pytest.approx([estimate(runs, 0.7, loops=loops).p for runs in sessions], abs=1e-7)


@pytest.mark.parametrize(("passes", "upper_peak"), [(30, True), (200, False)])
def test_the_higher_of_two_peaks_is_found(passes, upper_peak):
    runs = [Run(["a", *["b"] * 60, *["a"] * passes], ["a"]), Run(["c"])]
    fit = estimate(runs, 1, loops="any_pass")
    curve = fit.loglik(np.linspace(0.001, 0.999, 999))
    assert np.sum(np.diff(np.sign(np.diff(curve))) < 0) == 2
    assert fit.loglik(fit.p) >= curve.max()
    assert (fit.p > 0.4) == upper_peak
    assert side_by_side([runs], 1.0)["any_pass"].peaks() == pytest.approx(fit.p)


def test_paths_drawn_side_by_side_follow_the_flowchart():
    chart = Flowchart("a (3: b (a | c)*1..2 | 1: )*0..1 c")
    blocks, lengths = _paths(chart.steps, 3200, {"a": 0, "b": 1, "c": 2}, np.random.default_rng(0))
    text = "".join("abc"[block] for block in blocks)
    seen = Counter(text[end - length : end] for end, length in zip(lengths.cumsum(), lengths, strict=True))
    expected = {"ac": 2000, "abac": 300, "abcc": 300} | {f"ab{x}{y}c": 150 for x, y in product("ac", repeat=2)}
    assert seen.keys() == expected.keys()
    assert chisquare([seen[path] for path in expected], list(expected.values())).pvalue > 0.002


def test_it_removes_the_loop_bias_and_its_interval_covers():
    chart = Flowchart("1 (2 | (3 | 4)*1..100)")
    (sessions,) = simulate_likelihoods(chart, 0.3, 0.9, 50, 400, np.random.default_rng(0))
    for loops, batch in sessions.items():
        peaks = batch.peaks()
        covered = np.mean(batch.loglik(peaks) - batch.loglik(np.full(400, 0.3)) <= chi2.ppf(0.95, 1) / 2)
        if loops == "any_pass":
            assert (peaks.mean(), covered) == (pytest.approx(0.3, abs=0.015), pytest.approx(0.95, abs=0.033))
        else:
            assert peaks.mean() > 0.4
            assert covered < 0.5


def test_the_passes_of_a_fixed_block_count_as_its_exposure():
    runs = [Run(["a"], ["a"]), *[Run(["b"])] * 9, Run(["a"] * 10, ["a"])]
    assert repeat_failures(estimate(runs, loops="any_pass"))["expected"] == pytest.approx(2 * 10 / 20)
