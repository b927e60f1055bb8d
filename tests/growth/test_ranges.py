"""Whatever the data and the arguments, a result lies in its possible range or the call raises InputError."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from relkit import InputError, growth
from relkit.growth import FailureData

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

WRONG = [np.nan, np.inf, -np.inf, -1, 10**400, None, "soon", 1j, [], [[1, 2], [3]], {}, np.datetime64("2020")]
EXTREME = [0, 5e-324, 1e-300, 1e-17, 1 - 1e-16, 1, 1e17, 1e300, 1.7e308]
OWN_MODELS = [
    growth.define_model("hyperbola", lambda t, b: b * t / (1 + b * t), b="rate"),
    growth.define_model("logarithm", lambda t, s: np.log1p(t / s), s="time"),
]


def awkward(*usual):
    """The usual values, with an extreme or a wrong one now and then."""
    return st.sampled_from([usual] * 4 + [EXTREME, WRONG]).flatmap(st.sampled_from)


@st.composite
def logs(draw):
    unit = draw(st.sampled_from([1, 1, 1, 1e-300, 1e-9, 1e9, 1e290]))
    steps = draw(st.lists(st.sampled_from([1, 1, 2, 3, 7, 30, 1e-6, 1e6]), min_size=1, max_size=12))
    if draw(st.booleans()):
        counts = st.sampled_from([0, 0, 1, 2, 5, 9, 40, 10**6, 10**13])
        return noted(FailureData.from_counts(np.cumsum(steps) * unit, [draw(counts) for _ in steps]))
    times = np.cumsum([step * draw(st.sampled_from([1, 1, 1, 0])) for step in steps[1:]])
    end = sum(steps) + 1 if draw(st.booleans()) else max([*times, 1])
    return noted(FailureData.from_times(times * unit, end * unit))


def noted(data):
    note(f"{data.kind}: {data.times.tolist()}, {data.counts.tolist()}, end {data.end}")
    return data


models = st.sampled_from([*growth.MODELS, *OWN_MODELS])
methods = st.sampled_from(["mle", "mle", "lse"])
fits = st.builds(growth.fit, logs(), models, methods)
levels = awkward(0.01, 0.5, 0.9, 0.999)
seeds = st.sampled_from([0, 1, 2, 3, 2**70, np.int8(4), [1, 2], -1, 1.5, "seed", np.nan])
amounts = awkward(0.001, 0.5, 2, 1000)
anything = st.sampled_from(WRONG + EXTREME)


def times_for(data):
    shares = st.lists(st.sampled_from([0, 1e-9, 0.3, 0.77, 1, 1 + 1e-9, 1.5, 10, 1e6]), max_size=4)
    return shares.map(lambda chosen: data.end * np.array(chosen)) | awkward(data.end / 2, data.end * 2)


def within(values, low=0, high=np.inf):
    return bool(np.all((low <= np.asarray(values)) & (np.asarray(values) <= high)))


def within_or_nan(values, low=0, high=np.inf):
    return not np.any((np.asarray(values) < low) | (np.asarray(values) > high))


def assert_possible_counts(data, t, *counts):
    """No count is below what was known by t, nor above what was known at the end of the interval around t."""
    t = np.asarray(t, dtype=float)
    assert within(t)
    next_point = np.append(data.times, data.end)[np.searchsorted(data.times, t)]
    most = np.where(t > data.end, np.inf, data.count_at(next_point if data.kind == "counts" else t))
    assert all(np.shape(count) == t.shape and within(count, data.count_at(t), most) for count in counts)


@given(st.lists(awkward(1, 2, 3, 4), max_size=3) | anything, st.lists(awkward(0, 2), max_size=3), awkward(None, 9))
def test_a_log_is_sound_or_refused(times, counts, end):
    for build in (lambda: FailureData.from_times(times, end), lambda: FailureData.from_counts(times, counts)):
        with suppress(InputError):
            data = build()
            assert 0 < data.end < np.inf
            assert within(data.times, 0, data.end) and within(np.diff(data.times)) and within(data.counts)


@given(logs(), awkward(1, 2, 3, 7), st.data())
def test_parts_of_a_log(data, size, more):
    with suppress(InputError):
        head = data.head(size)
        assert len(head) == size and 0 < head.end <= data.end and head.failures <= data.failures
    with suppress(InputError):
        grouped = data.grouped(size)
        assert len(grouped) <= size and (grouped.failures, grouped.end) == (data.failures, data.end)
        assert within(grouped.counts) and (np.diff(grouped.times, prepend=0) > 0).all()
    with suppress(InputError):
        assert within(data.count_at(t := more.draw(times_for(data))), 0, data.failures) and within(t)


@given(logs())
def test_trends(data):
    trend, running = growth.laplace(data), growth.running_trend(data)
    assert within_or_nan(trend.p_value, 0, 1) and within_or_nan(running["mean_gap"], 0, data.end)
    assert np.isfinite(trend.statistic) or (np.isnan(trend.statistic) and trend.verdict == "none")


@given(fits, st.data())
def test_curves(fit, more):
    t, test = more.draw(times_for(fit.data)), growth.goodness_of_fit(fit)
    assert within_or_nan(test.p_value, 0, 1) and within_or_nan(test.statistic) and test.degrees_of_freedom >= 0
    if fit.status == "failed":
        assert fit.reason and np.isnan([fit.loglik, fit.sse, fit.aic, fit.bic, *fit.params.values()]).all()
        return
    assert within(fit.sse) and fit.loglik <= (0 if fit.data.kind == "counts" else np.inf)
    assert not np.isnan([fit.aic, fit.bic]).any()
    assert all(within(value, -np.inf if name == "mu" else 0) for name, value in fit.params.items())
    assert within(fit.scores(fit.data)[1])
    with suppress(InputError):
        assert within(fit.mean(t)) and within(fit.intensity(t))
        assert_possible_counts(fit.data, t, fit.predict(t))


@given(fits, levels, seeds, st.sampled_from([20] * 9 + [19, 20.5, 10**9, None]), st.data())
def test_bands_and_prediction_intervals(fit, level, rng, replicates, more):
    t = more.draw(times_for(fit.data))
    with suppress(InputError):
        band, counts = fit.band(t, level, rng, replicates), fit.predict_interval(t, level, rng, replicates)
        draws = fit.draws(replicates, rng)(t)
        assert 0 < level < 1 and len(draws) == replicates
        if fit.status == "failed":
            assert np.isnan([band, counts]).all() and np.isnan(draws).all()
        else:
            assert within(band[0], 0, band[1]) and within(counts[0], 0, counts[1]) and within(draws)
            assert_possible_counts(fit.data, t, *counts)


@settings(max_examples=settings().max_examples // 2)
@given(fits, levels, amounts, amounts, awkward(0.5, 0.99))
def test_decisions(fit, level, amount, other, chance):
    questions = [
        (fit.remaining, (), 0, np.inf),
        (fit.current_intensity, (), 0, np.inf),
        (fit.mttf, (), 0, np.inf),
        (fit.reliability, (amount,), 0, 1),
        (fit.time_to_intensity, (amount,), 0, np.inf),
        (fit.time_to_reliability, (chance, amount), 0, np.inf),
        (fit.release_time, (chance, amount, other), fit.data.end, np.inf),
    ]
    for ask, arguments, least, most in questions:
        with suppress(InputError):
            assert_possible_estimate(fit, ask(*arguments, level), least, most)
            assert 0 < level < 1 and within(arguments, 0, np.finfo(float).max)
    with suppress(InputError):
        for name, answer in fit.intervals(level).items():
            assert_possible_estimate(fit, answer, -np.inf if name == "mu" else 0, np.inf)


def assert_possible_estimate(fit, answer, least, most):
    assert str(answer)
    if np.isnan(answer.value):
        assert fit.status != "converged" and fit.reason in answer.note
    else:
        assert least <= answer.low <= answer.value <= answer.high <= most


@given(logs(), models, methods, awkward(0.1, 0.5, 0.9), awkward(1, 3), seeds)
def test_forecast_checks(data, model, method, share, refits, rng):
    with suppress(InputError):
        result = growth.holdout(data, model, share, method)
        assert within_or_nan([result.predicted, result.rmse]) and 0 <= result.actual <= data.failures
        assert np.isnan(result.rmse) == np.isnan(result.predicted) and 0 < share < 1
    with suppress(InputError):
        result = growth.prequential(data, model, share, refits=refits, rng=rng)
        assert within_or_nan([*result.u, result.distance], 0, 1)
        assert np.isnan(result.loglik) == np.isnan(result.distance)
        assert within_or_nan(result.loglik, -np.inf, 0 if data.kind == "counts" else np.finfo(float).max)


@given(logs(), levels, st.data())
def test_the_recommended_forecast(data, level, more):
    with suppress(InputError):
        point, low, high = found = growth.recommend(data, t := more.draw(times_for(data)), level)
        assert np.isfinite(found).all() and within(point, low, high) and 0 < level < 1
        assert_possible_counts(data, t, *found)


@settings(max_examples=settings().max_examples // 4)
@given(logs(), levels, awkward(None, None, 5))
def test_the_ranking_and_the_report(data, level, horizon):
    table = growth.rank(growth.fit_all(data))
    weights = table["weight"].dropna()
    assert within(weights, 0, 1) and len(weights) == table["rank"].count()
    assert weights.empty or weights.sum() == pytest.approx(1)
    with suppress(InputError):
        report = growth.analyse(data, level, horizon)
        assert json.dumps(report.as_dict(), allow_nan=False)
        assert within(report.forecast[["expected", "low", "high"]], data.failures)
        assert within_or_nan([*report.remaining[:3], *report.intensity[:3], *report.ranking["remaining"]])


@pytest.mark.parametrize("wrong", WRONG + EXTREME, ids=lambda value: repr(value)[:12])
def test_what_is_no_log_model_or_fit_is_refused(wrong):
    data = FailureData.from_counts([1, 2, 3, 4], [9, 5, 2, 1])
    calls = [growth.laplace, growth.running_trend, growth.fit_all, growth.analyse, growth.rank, growth.goodness_of_fit]
    calls += [growth.fit(data, "goel_okumoto").scores, lambda x: growth.recommend(x, 1), lambda x: growth.rank([x])]
    calls += [lambda x: growth.fit(data, "gamma", x), lambda x: growth.define_model("mine", x, b="rate")]
    calls += [lambda x: growth.define_model("mine", lambda t, b: b * t, b=x)]
    for function in (growth.fit, growth.holdout, growth.prequential):
        calls += [lambda x, f=function: f(x, "gamma"), lambda x, f=function: f(data, x)]
    for call in calls:
        with pytest.raises(InputError):
            call(wrong)
