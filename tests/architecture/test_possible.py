"""Whatever the input, a result of the numerical core lies in its possible range, or the call raises InputError."""

import math
import warnings
from contextlib import suppress
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from relkit import InputError, coverage, metrics, resid
from relkit.architecture import Architecture, parse_transfers, posterior_failure, rounding_range

# An overflow or a NaN on the way is a defect too.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ODD_NUMBERS = [math.nan, math.inf, -math.inf, -1, 0, 2, 0.5, 5e-324, 1e-300, 1e-17, 1 - 1e-16, 1e17, 1.7e308, 10**400]
ODD_THINGS = [None, pd.NA, "", "mian", 1j, True, [], {}, [[1], [1, 2]], ("a", "b"), {"z": 1}, np.ones((2, 2)), object()]
ODD = [*ODD_NUMBERS, *ODD_THINGS]
CHANCES = [0, 1, 1, 0.5, 0.9, 0.01, 0.999, 1e-13, 1e-300, 1 - 1e-16]
NAMES = ["main", "a", "b"]


class Chooser:
    """Picks mostly sound input, so that a call with one flaw gets past the checks of its other arguments."""

    def __init__(self, random):
        self.random, self.flaws = random, random.choice([0, 0.01, 0.04, 0.15])

    def __call__(self, *sound):
        return self.random.choice(ODD if self.random.random() < self.flaws else sound)

    def some(self, options, size):
        return self([self(*options) for _ in range(size)])

    def size(self, most):
        return self.random.randint(0 if self.flaws else 1, most)

    def by_label(self, labels, options):
        labels = [self.random.choice(["mian", *labels]) if self.random.random() < self.flaws else x for x in labels]
        values = self.column(options, len(labels)).set_axis(labels)
        return self(values, dict(values.items()))

    def column(self, options, size):
        values = pd.Series(np.fromiter((self(*options) for _ in range(size)), object, size))
        with suppress(OverflowError):
            return values.infer_objects()
        return values

    def seed(self):
        return self(0, 1, np.random.default_rng(0))


def always_possible(check):
    @given(st.randoms(use_true_random=True))
    def test(random):
        with suppress(InputError):
            check(Chooser(random))

    return test


def assert_within(values, low, high):
    values = np.asarray(values, dtype=float)
    assert (np.isfinite(values) & (low <= values) & (values <= high)).all(), values


def any_chain(pick):
    if pick.random.random() < 0.4:
        rows = [[0, 1, 0, 0], [0.5, 0.49, 0, 0.02], [0.33, 0.33, 0, 0.33], [0, 0.334, 0.334, 0.333], [0, 0, 0, 1]]
        rows += [[0, 0.99, 0, 0.02], [0, 1, 0, 0.01], [0.5, 0, 0.5, 0.001], [0, 0.5, 0.25, 0.25], [0, 0, 0.001, 1]]
        cells = [pick.column([cell], 1) for _ in NAMES for cell in pick.random.choice(rows)]
        matrix = pd.DataFrame(np.array(cells, object).reshape(3, 4), NAMES, [*NAMES, "End"], dtype=object)
        return Architecture.from_matrix(pick(matrix), pick("main"), pick("End"), rescale=pick(True, False, False))
    pairs = [("main", "a"), ("a", "b"), ("b", "End")]
    pairs += [(pick.random.choice(NAMES), pick.random.choice([*NAMES, "End"])) for _ in range(pick.size(4))]
    counts = pick.column([1, 1, 2, 9, 0.5, 1000, 1e9, 1e15, 1e-20, 1e-310, 1e308], len(pairs))
    sources, targets = (pd.concat([pick.column([name], 1) for name in side]).array for side in zip(*pairs, strict=True))
    edges = pd.DataFrame({"source": pd.Series(sources, dtype=sources.dtype), "count": counts})
    edges["target"] = pd.Series(targets, dtype=targets.dtype)
    return Architecture.from_counts(pick(edges), pick("main"), pick("End"))


@always_possible
def test_chains(pick):
    chain, chances, order = any_chain(pick), pick.by_label(NAMES, CHANCES), pick(1, 2, 2)
    assert_within(chain.edges()["probability"], 0, 1.02)
    with suppress(InputError):
        assert_within(chain.visits(), 0, math.inf)
        assert chain.visits()[chain.start] > 1 - 1e-3
    with suppress(InputError):
        assert_within(chain.composite(chances), 0, min(float(chances[chain.start]) + 1e-3, 1))
        assert_within(chain.sensitivity(chances), 0, math.inf)
    with suppress(InputError):
        assert_within(chain.composite_failure(chances), float(chances[chain.start]) * (1 - 1e-3) - 1e-12, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The second-order expansion")
        assert_within(chain.hierarchical(chances, order=order), 0, min(float(chances[chain.start]) + 1e-3, 1))
        assert_within(chain.hierarchical_failure(chances, order=order), float(chances[chain.start]) * (1 - 1e-3), 1)


@always_possible
def test_posteriors(pick):
    failures, executions = pick.by_label(NAMES[1:], [0, 1, 0.5]), pick.by_label(NAMES, [1, 5, 1e12, 1e299])
    options = {"draws": pick(2, 0), "prior": pick(0.5, 1e-300, 1e99), "rng": pick.seed()}
    assert_within(posterior_failure(pick(any_chain(pick)), failures, executions, **options), 0, 1)


@always_possible
def test_parsed_transfers(pick):
    text = f"a ->[{pick(0.3, 1, 0)}] (b, c), a -> End"
    assert parse_transfers(pick(text))["count"].sum() == pytest.approx(1)


@always_possible
def test_rounding_ranges(pick):
    function = pick(np.max, lambda x: -abs(x[0] - 1.5), lambda x: math.nan)
    least, greatest = rounding_range(function, pick.some([0, 1], 2), pick.some([1, 2], 2))
    assert -math.inf < least <= greatest < math.inf


@always_possible
def test_coverage_growth(pick):
    tests, blocks = pick.size(3), pick.size(3)
    flags = np.array([pick.random.random() < 0.5 for _ in range(tests * blocks)]).reshape(tests, blocks)
    covers = pick(flags, sparse.coo_array(flags), [pick.some([0, 1, 7], blocks) for _ in range(tests)])
    with suppress(InputError):
        assert_within(coverage.minimise(covers), 0, np.shape(covers)[0] - 1)
    orderings = coverage.random_orderings(pick(tests), pick(2, 0), rng=pick.seed())
    assert (np.sort(orderings) == np.arange(orderings.shape[1])).all()
    orderings, times = pick(orderings, [pick.some([0, 1], 2)]), pick.some([0, 1, 2.5, math.inf], 3)
    curves = coverage.coverage_curves(covers, pick.some([0, 1, 1e-300, 1e299], tests), orderings, times)
    assert_within(curves, 0, flags.any(axis=0).sum() / max(blocks, 1) if covers is flags else 1)


@always_possible
def test_transfer_counts(pick):
    paths = pick([pick.some(NAMES, pick.size(3)) for _ in range(pick.size(2))])
    assert coverage.transfer_counts(paths, pick("End"))["count"].sum() == sum(map(len, paths))


@always_possible
def test_faults_and_reliability(pick):
    density = pick(4, 0, 1e150, pick.by_label(NAMES, [0, 4]))
    faults = coverage.expected_faults(pick.by_label(NAMES, [0, 500, 1e150]), density)
    assert_within(faults, 0, math.inf)
    faults = pick(faults, pick.by_label(NAMES, [0, 2]))
    assert_within(coverage.reliability(faults, pick.by_label(NAMES[::-1], CHANCES)), 0, 1)


def any_classes(pick):
    size = pick.size(7)
    columns = {"version": ["1", "2"], "class": ["p.A", "p.q.A", "p.B", "C"], "module": ["m", "m", "n", None]}
    columns |= {"bug": [0, 0, 3], "rfc": [0, 1, 2, 50, 1000, 1e99], "cam": [0.5, 0.501, 1e-300]}
    return pick(pd.DataFrame({name: pick.column(options, size) for name, options in columns.items()}))


def any_reading(pick):
    choices = {
        "thresholds": [{"rfc": pick(10, math.inf), "cam": 0.5}],
        "thresholds_for": ["new", "all", "none"],
        "bugs_from": ["previous", "same"],
        "match_by": ["module", "full", "short"],
        "degree": [0, 1, 2, 6],
        "rfc_fit": ["polynomial", "linear", "square_dropped"],
        "fit_decimals": [None, 3],
        "cap_influence": [True, False],
    }
    chosen = {field.name: pick(*choices.get(field.name, [field.default])) for field in fields(metrics.Reading)}
    return pick(metrics.Reading(**chosen))


@always_possible
def test_module_reliabilities(pick):
    classes, reading = any_classes(pick), any_reading(pick)
    with suppress(InputError):
        assert (metrics.defect_prone(classes, any_classes(pick), reading).dtypes == np.dtype(bool)).all()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ".*a reliability below 0")
        table = metrics.module_reliabilities(classes, reading)
    assert any("below 0" in str(warning.message) for warning in caught) == (table < 0).any(axis=None)
    assert table.notna().any(axis="columns").all()
    # A fitted polynomial has no bounds, but a constant is a mean of influences.
    low, high = (0, 100) if reading.degree == 0 and reading.rfc_fit != "linear" else (-math.inf, math.inf)
    assert_within(table.fillna(0), low, 100 if reading.cap_influence else high)


@always_possible
def test_steps_of_the_metrics_method(pick):
    with suppress(InputError):
        distinct, influence = metrics.influence(pick.some([1, 2.5, 1e99], 3), pick.some([True, False], 3))
        assert_within(influence, 0, 100)
        assert (np.diff(distinct) > 0).all()
    with suppress(InputError):
        names = pick.some(["p.A", "p.q.B", "C", ""], pick.size(3))
        assert len(metrics.modules_of(names, pick(None, {pick.random.choice(["p", ""]): "*"}))) == len(names)
    categories = pick({"k": pick.some(["rfc", "cam", "bug"], pick.size(2))})
    assert_within(metrics.representativeness(any_classes(pick), categories), 0, 1 + 1e-12)


def any_alpha(pick):
    return pick(0.9, 1, 1e-300, pick.by_label(NAMES, [0.5, 1, 1e-300]))


def any_lines(pick):
    return pick(None, pick.by_label(NAMES, [1, 40, 1e9, 1e-99]))


@always_possible
def test_estimates(pick):
    runs, loops = [], pick(*resid.LOOP_CONVENTIONS, "any_pass")
    for _ in range(pick.size(5)):
        blocks = pick.random.choices(NAMES, k=pick.size(3))
        runs.append(pick(resid.Run(pick(blocks), pick([], blocks[-1:], blocks), pick(None, None, []))))
        if isinstance(runs[-1], resid.Run):
            assert set(runs[-1].truncated(pick("every_pass"))) <= set(runs[-1].blocks)
    counts = resid.statistics(pick(runs), loops=loops)
    assert_within([counts.m, *counts.n], 0, math.inf)
    joint = pick.random.random() < 0.06  # rarely, since its intervals are slow
    fit = resid.estimate(runs, None if joint else any_alpha(pick), lines=any_lines(pick), loops=loops)
    level = pick(0.95, 1e-300, 1e-9, 1 - 1e-16)
    low, high = fit.interval(level)
    assert 0 <= low <= fit.p <= high <= 1
    assert np.all(fit.loglik(pick.some(CHANCES, 3)) <= min(fit.loglik(fit.p) + 1e-6, 0))
    scores = fit.unreliability(pick(None, NAMES))
    assert_within(scores.dropna() if fit.alpha_status == "unidentified" else scores, 0, 1)
    low, high = fit.alpha_interval(level)
    assert 0 <= low <= (high if fit.alpha_status == "unidentified" else fit.alpha) <= high <= 1


@always_possible
def test_simulations(pick):
    chart = pick(resid.Flowchart(pick("main (a | b)*0..3", "(main | )", "(0: a | 1: (b)*2)*2 main", "(a)*0")))
    p, loops = pick(*CHANCES), pick(*resid.LOOP_CONVENTIONS, "any_pass")
    shared = {"runs": pick(1, 4), "loops": loops, "rng": pick.seed()}
    with suppress(InputError):
        assert_within(resid.simulate_estimates(chart, p, any_alpha(pick), replicates=pick(3), **shared), 0, 1)
    variants = {"lines": any_lines(pick), "find_all": pick(True, False), "removal": pick(*CHANCES)}
    session = resid.simulate_runs(chart, p, any_alpha(pick), **shared, **variants)
    assert len(session) == shared["runs"]
    for run in session:
        assert set(run.fixed) <= set(run.buggy) <= set(chart.blocks)
        assert set(run.buggy[:1]) <= set(run.blocks) <= set(chart.blocks)
