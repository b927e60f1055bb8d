import weakref
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import exp, log
from scipy import optimize, special, stats

from relkit import InputError, catalogue, growth
from relkit.growth import FailureData, fitting, plain, plane, search
from relkit.growth.criteria import criterion
from relkit.growth.curves import curves_of
from relkit.growth.interface import failures_left
from relkit.growth.model import Axis, from_formula

DISTRIBUTIONS = {
    "gamma": lambda t, b, c: stats.gamma.cdf(t, c, scale=1 / b),
    "pareto": lambda t, b, c: stats.lomax.cdf(t, c, scale=1 / b),
    "truncated_normal": lambda t, mu, sigma: stats.truncnorm.cdf(t, -mu / sigma, np.inf, mu, sigma),
    "lognormal": lambda t, mu, sigma: stats.lognorm.cdf(t, sigma, scale=exp(mu)),
    "loglogistic": lambda t, b, c: stats.fisk.cdf(t, c, scale=1 / b),
    "frechet": lambda t, b, c: stats.invweibull.cdf(t, c, scale=1 / b),
    "truncated_gumbel_min": lambda t, b, c: stats.gompertz.cdf(t, c, scale=1 / b),
}
# Axes for the printed parameters, when the observed time is the unit.
POSITIVE = Axis(exp, -9, 9, (-2, -1, 0, 1, 2))
REAL = Axis(np.asarray, -9, 9, (-1, 0, 1))
FRACTION = Axis(special.expit, -20, 9, (-6, -3, -1, 1))
PRINTED_AXES = {"gompertz": (FRACTION,) * 2, "truncated_normal": (REAL, POSITIVE), "lognormal": (REAL, POSITIVE)}
NESTED = [
    *(("goel_okumoto", wider) for wider in ("generalized_goel", "inflection_s", "yamada_exponential", "gamma")),
    *(("goel_okumoto", wider) for wider in ("pareto", "truncated_normal", "truncated_gumbel_min")),
    *(("power_law", wider) for wider in ("generalized_goel", "gamma", "lognormal", "loglogistic", "frechet")),
    ("delayed_s", "gamma"),
    ("musa_okumoto", "pareto"),
]
BEST = pd.read_csv(Path(__file__).with_name("best_known_sse.csv"))


def weekly(counts):
    return FailureData.from_counts(np.arange(1, len(counts) + 1), counts)


@cache
def simulated(model, kind):
    """About 300 failures whose best fit lies inside the model's family."""
    heavy = model in ("musa_okumoto", "pareto", "yamada_exponential")
    lifetime = stats.lomax(1.5, scale=30) if heavy else stats.weibull_min(1.6, scale=50)
    times = lifetime.ppf(np.sort(np.random.default_rng(3).random(300)))
    ends = np.cumsum(np.resize([2.0, 7.0, 3.0], 24))
    if kind == "times":
        return FailureData.from_times(times[times < 96], 96)
    return FailureData.from_counts(ends, np.histogram(times, np.append(0, ends))[0])


@pytest.mark.parametrize("method", ["mle", "lse"])
@pytest.mark.parametrize("kind", ["times", "counts"])
@pytest.mark.parametrize("model", growth.NHPP_MODELS)
def test_parameters_give_the_curve_and_likelihood_through_the_printed_formula(model, kind, method):
    data = simulated(model, kind)
    fit, t = growth.fit(data, model, method), np.append(data.times, [150, 400])
    assert fit.status == "converged"

    @np.errstate(divide="ignore")
    def mean(t):
        return growth.MODELS[model].printed(np.asarray(t), **fit.params)

    slope = (mean(t * 1.00001) - mean(t * 0.99999)) / (2e-5 * t)
    assert fit.mean(t) == pytest.approx(mean(t) - mean(0.0) * (method == "mle"), rel=1e-7)
    assert fit.intensity(t) == pytest.approx(slope, rel=1e-5, abs=1e-8)
    assert fit.sse == pytest.approx(np.sum((fit.mean(data.times) - data.cumulative) ** 2))
    if kind == "times":
        loglik = log(slope[:-2]).sum() - mean(data.end) + mean(0.0)
    else:
        loglik = stats.poisson.logpmf(data.counts, np.diff(mean(np.append(0, data.times)))).sum()
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    low, high = fit.band(data.end, 0.99, replicates=20)
    assert low < fit.mean(data.end) < high
    if growth.MODELS[model].finite:
        left = fit.remaining().value if method == "mle" else failures_left(fit)  # which spares 1,000 refits
        with np.errstate(over="ignore"):
            assert left == pytest.approx(mean(1e30) - mean(data.end), rel=1e-6)


@pytest.mark.parametrize("model", DISTRIBUTIONS)
def test_a_printed_formula_is_the_distribution_that_it_is_named_after(model):
    t = np.array([0.1, 1, 2.5, 9])
    assert growth.MODELS[model].printed(t, 50, 0.4, 1.7) == pytest.approx(50 * DISTRIBUTIONS[model](t, 0.4, 1.7))


@pytest.mark.parametrize(("kind", "method"), [("counts", "mle"), ("times", "mle"), ("counts", "lse")])
@pytest.mark.parametrize("model", growth.NHPP_MODELS)
def test_the_plain_search_on_the_printed_formula_finds_the_same_fit(model, kind, method):
    family, log_of = growth.MODELS[model], simulated(model, kind)
    data = FailureData(kind, log_of.times / log_of.end, log_of.counts, 1.0)
    axes = PRINTED_AXES.get(model, (POSITIVE,) * (family.size - 1))
    typed = from_formula(model, lambda t, *shape: family.printed(t, 1, *shape), axes, family.finite)
    with np.errstate(all="ignore"):
        misfit = criterion(data, typed, method)
        point = np.array([plain.search(misfit).point])
        reference = growth.Fit(curves_of(typed, data, method, point, misfit.scale(point)), "converged", "")
    fit = growth.fit(data, model, method)
    assert list(fit.params.values())[1:] == pytest.approx(np.ravel(typed.shape(point)), rel=2e-3)
    if method == "mle":
        assert fit.loglik == pytest.approx(reference.loglik, abs=1e-6 if kind == "counts" else 1e-4)
    else:
        assert fit.sse == pytest.approx(reference.sse, rel=1e-8)


@pytest.mark.parametrize("model", ["goel_okumoto", "gompertz", "geometric"])
@pytest.mark.parametrize("name", ["ntds", "musa_sys1"])
def test_the_written_out_descent_finds_the_minima_of_the_general_one(name, model, monkeypatch):
    family = growth.MODELS[model]
    misfit, starts = criterion(catalogue.load(name), family, "mle"), family.grid[::7].tolist()
    with np.errstate(all="ignore"):
        quick = search.minimise(misfit, starts, [family.box] * len(starts), misfit.tolerance)
        monkeypatch.setattr(plane, "descend", search._descend)
        general = search.minimise(misfit, starts, [family.box] * len(starts), misfit.tolerance)
    assert [found.value for found in quick] == pytest.approx([found.value for found in general], abs=1e-8)
    assert min(quick).point == pytest.approx(min(general).point, abs=1e-3)


@pytest.mark.parametrize("name", BEST["id"].unique())
def test_least_squares_reaches_the_best_known_value(name):
    if not catalogue.series().loc[name, "available"]:
        pytest.skip("needs `relkit data fetch`")
    data = catalogue.load(name)
    for row in BEST[BEST["id"] == name].itertuples():
        assert growth.fit(data.head(row.points), row.model, "lse").sse <= 1.001 * row.sse, row


def test_musas_first_system_has_the_known_likelihood():
    assert growth.fit(catalogue.load("musa_sys1"), "goel_okumoto").loglik == pytest.approx(-975.3639, abs=1e-3)


@given(st.lists(st.integers(0, 40), min_size=4, max_size=25).filter(any), st.sampled_from(["mle", "lse"]))
def test_no_model_fits_worse_than_one_nested_in_it(counts, method):
    fits = growth.fit_all(weekly(counts), method=method)
    for narrow, wide in NESTED:
        if method == "mle":
            assert fits[wide].loglik >= fits[narrow].loglik - 1e-5, wide
        else:
            assert fits[wide].sse <= fits[narrow].sse * (1 + 1e-6) + 1e-7, wide


@pytest.mark.parametrize("unit", [1e-200, 1 / 3600, 86_400_000, 1e200])
@pytest.mark.parametrize(("name", "method"), [("ntds", "mle"), ("tandem_r2", "mle"), ("tandem_r2", "lse")])
def test_the_unit_of_time_changes_nothing(name, method, unit):
    data = catalogue.load(name)
    other = FailureData(data.kind, data.times * unit, data.counts, data.end * unit)
    shift = data.failures * log(unit) * (data.kind == "times")
    for model, fit in growth.fit_all(other, method=method).items():
        usual = growth.fit(data, model, method)
        assert fit.status == usual.status
        assert fit.mean(1.5 * other.end) == pytest.approx(usual.mean(1.5 * data.end), rel=1e-5)
        assert fit.loglik + shift == pytest.approx(usual.loglik, abs=1e-4)


@pytest.mark.parametrize("counts", [[5] * 10, [1, 2, 3, 4, 5, 6, 7, 8], [0, 1, 0, 5]])
@pytest.mark.parametrize("model", ["goel_okumoto", "musa_okumoto", "yamada_exponential", "pareto"])
def test_without_growth_a_concave_model_is_the_straight_line(model, counts):
    data = weekly(counts)
    t, y = data.times, data.cumulative
    for method, rate in (("mle", y[-1] / t[-1]), ("lse", t @ y / (t @ t))):
        fit = growth.fit(data, model, method)
        assert (fit.status, fit.params["a"]) == ("boundary", np.inf)
        assert fit.mean([*t, 100]) == pytest.approx(rate * np.append(t, 100))
        assert np.isnan(fit.remaining().value)


@pytest.mark.parametrize("counts", [[10, 0, 0, 0, 0], [0, 0, 10, 0, 0], [0, 0, 5, 5, 0, 0], [0, 0, 0, 0, 10]])
def test_a_step_is_a_limit_of_every_flexible_family(counts):
    for model in ("generalized_goel", "gompertz", "gamma", "lognormal", "inflection_s"):
        fit = growth.fit(weekly(counts), model)
        assert fit.status == "boundary"
        assert fit.loglik == pytest.approx(stats.poisson.logpmf(counts, counts).sum(), abs=1e-5)


def test_a_failure_far_in_the_tail_keeps_its_weight():
    counts = np.array([10**6, 1000, 1] + [0] * 60 + [1])
    waited = counts @ np.arange(64) / counts.sum()  # the counts are geometric, with a closed-form estimate
    assert growth.fit(weekly(counts), "goel_okumoto").params["b"] == pytest.approx(log(1 + 1 / waited), rel=1e-5)


def test_huge_counts_keep_the_likelihood_exact():
    counts = 10**12 * np.array([8, 4, 2, 1])
    fit = growth.fit(weekly(counts), "goel_okumoto")
    assert fit.params == pytest.approx({"a": 16e12, "b": log(2)})
    assert fit.loglik == pytest.approx(-log(2 * np.pi * counts).sum() / 2, abs=0.01)


def test_a_failure_at_time_zero_leaves_every_likelihood_bounded():
    times = np.array([0, 2, 3, 3, 8, 15, 36])
    fits = growth.fit_all(FailureData.from_times(times, 50))
    assert all(-25 < fit.loglik < -12 for fit in fits.values())
    a, b = fits["goel_okumoto"].params.values()
    assert fits["goel_okumoto"].loglik == pytest.approx(np.sum(log(a * b) - b * times) - a * (1 - exp(-50 * b)))


def test_a_long_log_is_fitted_as_exactly_as_a_short_one():
    times = np.sort(np.random.default_rng(0).random(200_000)) ** 1.5
    fit = growth.fit(FailureData.from_times(times, 1), "power_law")
    assert fit.params["b"] == pytest.approx(-1 / log(times).mean(), rel=1e-6)


@pytest.mark.parametrize(("model", "start"), [("jelinski_moranda", (150, 3e-5)), ("geometric", (0.01, 0.98))])
def test_gap_models_maximise_the_likelihood_of_exponential_gaps(model, start):
    data, rates = catalogue.load("musa_sys1"), growth.MODELS[model].printed
    gaps = np.diff(data.times, prepend=0, append=data.end)

    def loglik(*params):
        rate = rates(np.arange(len(gaps)), *params)
        return special.xlogy(1, rate[:-1]).sum() - rate @ gaps

    fit = growth.fit(data, model)
    best = optimize.minimize(lambda x: -loglik(*(x * start)), [1, 1], method="Nelder-Mead")
    assert fit.loglik == pytest.approx(loglik(*fit.params.values()))
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert fit.current_intensity().value == pytest.approx(rates(136, *fit.params.values()))


@pytest.mark.parametrize(
    ("data", "model", "reason"),
    [
        (weekly([0, 0, 0]), "goel_okumoto", "no failures"),
        (FailureData.from_times([], 5), "geometric", "no failures"),
        (weekly([5, 2]), "gamma", "at least 3 points"),
        (FailureData.from_times([2, 2, 2], 9), "lognormal", "one instant"),
        (weekly([5, 2, 1]), "jelinski_moranda", "needs failure times"),
    ],
)
def test_an_impossible_fit_is_marked_and_gives_no_number(data, model, reason):
    fit = growth.fit(data, model)
    assert fit.status == "failed"
    assert reason in fit.reason
    numbers = [fit.sse, fit.aic, fit.mean(1), *fit.params.values(), *fit.predict_interval(9), fit.mttf().value]
    assert np.isnan(numbers).all()


def test_bad_arguments_are_named():
    data = weekly([5, 3, 1])
    with pytest.raises(InputError, match="nearest valid one is 'goel_okumoto'"):
        growth.fit(data, "goel-okumoto")
    with pytest.raises(InputError, match="'mle' or 'lse'"):
        growth.fit(data, "gamma", "ols")
    with pytest.raises(InputError, match="from_counts"):
        growth.fit([5, 3, 1], "gamma")
    with pytest.raises(InputError, match="0 or more, not -1"):
        growth.fit(data, "goel_okumoto").mean([1, -1])


@pytest.mark.parametrize("method", ["mle", "lse"])
@pytest.mark.parametrize("kind", ["times", "counts"])
def test_a_users_model_matches_its_built_in_twin(kind, method):
    mine = growth.define_model("mine", lambda t, s, c: 1 - exp(-((t / s) ** c)), s="time", c="number")
    data = simulated("generalized_goel", kind)
    fit, twin = growth.fit(data, mine, method), growth.fit(data, "generalized_goel", method)
    assert fit.params["s"] ** -fit.params["c"] == pytest.approx(twin.params["b"], rel=1e-4)
    assert fit.loglik == pytest.approx(twin.loglik, abs=1e-3)
    assert fit.remaining()[:3] == pytest.approx(twin.remaining()[:3], rel=0.01)


def test_a_users_model_may_have_four_parameters_or_no_total():
    data = simulated("gamma", "counts")
    wide = growth.define_model(
        "w", lambda t, b, c, d: (1 - exp(-((b * t) ** c))) ** d, b="rate", c="number", d="number"
    )
    fit = growth.fit(data, wide)
    assert fit.loglik >= growth.fit(data, "generalized_goel").loglik
    assert fit.mttf().low < fit.mttf().value < fit.mttf().high
    assert not growth.define_model("log", lambda t, b: np.log1p(b * t), b="rate").finite


def two_phases(t, b, c, s, w):
    return 1 - exp(-b * t) + w * (1 - exp(-((t / s) ** c)))


def test_the_plain_search_recovers_five_parameters():
    truth, ends = {"a": 1e6, "b": 0.5, "c": 4, "s": 14, "w": 0.7}, np.arange(21)
    model = growth.define_model("two phases", two_phases, b="rate", c="number", s="time", w="number")
    fit = growth.fit(weekly(np.diff(model.printed(ends, **truth)).round()), model)
    assert (fit.status, fit.size) == ("converged", 5)
    assert fit.params == pytest.approx(truth, rel=1e-3)
    low, high = fit.band(10, replicates=20)
    assert 0.99 * high < low < model.printed(10, **truth) < high


def test_the_plain_search_sees_a_parameter_that_changes_nothing():
    kinds = dict.fromkeys("cde", "number")
    model = growth.define_model("idle", lambda t, b, c, d, e: 1 - exp(-b * c * d * e * t), b="rate", **kinds)
    fit = growth.fit(weekly([64, 32, 16, 8, 4, 2]), model)
    assert (fit.status, fit.predict(7)) == ("boundary", pytest.approx(127))


def test_a_users_model_without_a_total_never_levels_off():
    fit = growth.fit(weekly([9, 5, 4, 3]), growth.define_model("log", lambda t, b: np.log1p(b * t), b="rate"))
    assert fit.mean(np.inf) == fit.predict(np.inf) == fit.remaining().value == np.inf
    assert fit.intensity(np.inf) == pytest.approx(0, abs=1e-25)


def test_a_search_is_made_once_for_equal_logs_and_keeps_no_log_alive(monkeypatch):
    data = weekly([31, 17, 8, 3])
    first, alive = growth.fit(data, "goel_okumoto"), weakref.ref(data)
    params = dict(first.params)
    first.params.clear()
    del data, first
    assert alive() is None
    monkeypatch.setattr(fitting, "_solve", lambda *_: pytest.fail("searched again"))
    assert growth.fit(weekly([31, 17, 8, 3]), "goel_okumoto").params == params
    fitting.forget()
    with pytest.raises(pytest.fail.Exception):
        growth.fit(weekly([31, 17, 8, 3]), "goel_okumoto")


def test_no_search_is_reused_for_another_log_method_or_function():
    times = [1, 2, 4, 9]
    logs = [FailureData.from_times(times), FailureData.from_times(times, 12), FailureData.from_times([1, 3, 4, 9])]
    logs += [FailureData.from_counts(times, [1, 1, 1, 1]), FailureData.from_counts(times, [2, 1, 1, 1])]
    assert len({growth.fit(data, "power_law").params["b"] for data in logs}) == len(logs)
    assert growth.fit(logs[0], "power_law", "lse").sse < growth.fit(logs[0], "power_law").sse

    speed = [1]
    model = growth.define_model("mine", lambda t, b: 1 - exp(-speed[0] * b * t), b="rate")
    before = growth.fit(logs[1], model).params["b"]
    speed[0] = 2
    assert growth.fit(logs[1], model).params["b"] == pytest.approx(before / 2, rel=1e-3)


def test_a_users_model_is_checked():
    twin = growth.define_model("gamma", lambda t, b: 1 - exp(-b * t), b="rate")
    with pytest.raises(InputError, match="two of the models are called 'gamma'"):
        growth.fit_all(weekly([5, 3, 1]), ["gamma", twin])
    with pytest.raises(InputError, match="unit of time"):
        growth.define_model("x", lambda t, b: 1 - exp(-b * t), b="time")
    with pytest.raises(InputError, match="rise with t"):
        growth.define_model("x", lambda t, b: exp(-b * t), b="rate")
    with pytest.raises(InputError, match="rise with t"):
        growth.define_model("x", lambda t, b: b * t * exp(-b * t), b="rate")
    with pytest.raises(InputError, match="0 or more at t = 0"):
        growth.define_model("x", lambda t, b: -exp(-b * t), b="rate")
    with pytest.raises(InputError, match="must take arrays t, c"):
        growth.define_model("x", lambda t, b: b * t, c="rate")
    with pytest.raises(InputError, match="each 'rate', 'time' or 'number'"):
        growth.define_model("x", lambda t, b: b * t, b="speed")


@pytest.mark.parametrize("model", ["delayed_s", "gamma", "generalized_goel", "loglogistic", "truncated_gumbel_min"])
def test_in_the_end_the_intensity_of_a_model_with_a_total_is_zero(model):
    assert growth.fit(simulated(model, "counts"), model).intensity([1.7e308, np.inf]).tolist() == [0, 0]


@pytest.mark.parametrize("model", ["lognormal", "frechet"])
def test_the_intensity_starts_at_zero_in_a_tiny_unit(model):
    assert growth.fit(FailureData.from_counts(np.arange(1, 5) * 1e-300, [1, 90, 3, 0]), model).intensity(0) == 0


def test_a_rate_too_small_for_a_float_still_has_no_total():
    assert growth.fit(FailureData.from_times([1e-320, 1e-310, 1, 1e300]), "geometric").predict(np.inf) == np.inf
