import numpy as np
import pytest
from numpy import exp, log
from scipy import optimize, stats

from relkit import InputError, catalogue, growth
from relkit.growth import FailureData

DROP = stats.chi2.ppf(0.9, 1) / 2


@pytest.fixture(scope="module")
def fit():
    return growth.fit(catalogue.load("tandem_r1"), "goel_okumoto")


@pytest.fixture(scope="module")
def flat():
    return growth.fit(FailureData.from_counts(range(1, 9), range(1, 9)), "goel_okumoto")


def best_loglik(data, mean, start):
    def cost(x):
        return -stats.poisson.logpmf(data.counts, np.diff(mean(np.append(0, data.times), *exp(x)))).sum()

    return -optimize.minimize(cost, log(start), method="Nelder-Mead").fun


def test_interval_ends_lie_where_the_profile_likelihood_has_dropped(fit):
    end = fit.data.end
    for a in fit.intervals()["a"][1:3]:
        profile = best_loglik(fit.data, lambda t, b, a=a: a * (1 - exp(-b * t)), [2e-4])
        assert fit.loglik - profile == pytest.approx(DROP, abs=0.005)
    for left in fit.remaining()[1:3]:
        profile = best_loglik(fit.data, lambda t, b, left=left: left * exp(b * end) * (1 - exp(-b * t)), [2e-4])
        assert fit.loglik - profile == pytest.approx(DROP, abs=0.005)


def test_the_profile_is_right_with_two_shape_parameters():
    data = catalogue.load("musa_sys1").grouped(30)
    fit = growth.fit(data, "generalized_goel")
    for a in fit.intervals()["a"][1:3]:
        profile = best_loglik(data, lambda t, s, c, a=a: a * (1 - exp(-((t / s) ** c))), [4e4, 0.7])
        assert fit.loglik - profile == pytest.approx(DROP, abs=0.02)


def test_an_open_end_is_shown_as_open():
    fit = growth.fit(FailureData.from_counts(range(1, 7), [7, 6, 7, 5, 6, 4]), "goel_okumoto")
    assert fit.status == "converged"
    assert fit.remaining().high == fit.intervals()["a"].high == fit.time_to_intensity(1).high == np.inf
    assert fit.intervals()["b"].low == 0
    assert "open" in str(fit.remaining())


def test_a_model_without_a_total_says_so():
    assert "never stop" in str(growth.fit(catalogue.load("ntds"), "musa_okumoto").remaining())


def test_decisions_match_their_closed_forms(fit):
    (a, b), end = fit.params.values(), fit.data.end
    left = a * exp(-b * end)
    assert fit.remaining().value == pytest.approx(left)
    assert fit.current_intensity().value == pytest.approx(b * left)
    assert fit.mttf()[:3] == pytest.approx(1 / np.array(fit.current_intensity()[:3])[[0, 2, 1]])
    assert fit.reliability(100).value == pytest.approx(exp(-left * (1 - exp(-100 * b))))
    assert fit.time_to_intensity(1e-3).value == pytest.approx(log(b * left / 1e-3) / b)
    assert fit.time_to_reliability(0.95, 100).value == pytest.approx(log(left * (1 - exp(-100 * b)) / -log(0.95)) / b)
    assert fit.release_time(1, 11, 0.01).value == pytest.approx(log(a * b * 10 / 0.01) / b)


def test_a_met_target_needs_no_more_testing(fit):
    assert fit.time_to_intensity(1)[:3] == (0, 0, 0)
    assert fit.release_time(5, 1, 1).value == fit.release_time(1, 2, 100).value == fit.data.end


def test_an_unreachable_target_says_never(flat):
    rising = growth.fit(FailureData.from_counts(range(1, 8), 2 ** np.arange(7)), "inflection_s")
    for fit in (flat, rising):
        for answer in (fit.time_to_intensity(1), fit.time_to_reliability(0.9, 1), fit.release_time(1, 10, 1)):
            assert answer.value == np.inf
            assert str(answer).startswith("never")


def test_the_cheapest_release_may_lie_past_a_peak_or_now():
    fit = growth.fit(FailureData.from_counts(range(1, 7), [10, 28, 40, 50, 57, 62]), "delayed_s")
    t = np.linspace(6, 200, 200_001)
    for time_cost in (10, 63, 64.5, 70):
        assert fit.release_time(1, 2, time_cost).value == pytest.approx(t[np.argmin(time_cost * t - fit.mean(t))], 1e-3)


def test_jelinski_moranda_may_find_every_fault():
    fit = growth.fit(FailureData.from_times([1, 2, 4, 7, 12], end=100), "jelinski_moranda")
    assert fit.params["N"] == pytest.approx(5)
    assert (fit.remaining().value, fit.reliability(10).value, fit.mttf().value) == (0, 1, np.inf)


@pytest.mark.parametrize("method", ["mle", "lse"])
def test_prediction_intervals_start_at_the_data_widen_and_repeat(method):
    data = catalogue.load("tandem_r1")
    t = data.end * np.array([1, 1.001, 1.002, 1.5, 3, np.inf])
    fit = growth.fit(data, "goel_okumoto", method)
    low, high = fit.predict_interval(t)
    assert low[0] == high[0] == 100
    assert (np.diff([low, high]) >= 0).all()
    assert (low <= fit.predict(t))[3:].all() and (fit.predict(t) <= high)[3:].all()
    assert np.diff(stats.poisson.interval(0.9, fit.predict(t[4]) - 100)) < high[4] - low[4]
    assert np.array_equal(growth.fit(data, "goel_okumoto", method).predict_interval(t), (low, high))
    assert fit.predict_interval(data.times[:2].mean()) == tuple(data.cumulative[:2])


@pytest.mark.parametrize("model", ["jelinski_moranda", "geometric"])
def test_a_gap_model_predicts_like_its_simulated_process(model):
    fit, rng = growth.fit(catalogue.load("musa_sys1"), model), np.random.default_rng(0)
    fixes = np.arange(136, 336)
    rates = np.maximum(growth.MODELS[model].printed(fixes, **fit.params), 1e-30)
    counts = (np.cumsum(rng.exponential(1 / rates, (4000, 200)), axis=1) < 90_000).sum(axis=1)
    with np.errstate(all="ignore"):
        draws = fit.curves.draw_ahead(np.full(4000, 90_000.0), rng)
    assert fit.predict(fit.data.end + 90_000) - 136 == pytest.approx(counts.mean(), rel=0.02)
    assert draws.std() == pytest.approx(counts.std(), rel=0.1)


def test_nominal_90_percent_intervals_cover_85_to_95():
    rng, edges, hits = np.random.default_rng(0), np.append(np.arange(13.0), 20), []
    mean = 200 * (1 - exp(-0.12 * edges))
    for _ in range(300):
        counts = rng.poisson(np.diff(mean))
        fit = growth.fit(FailureData.from_counts(edges[1:-1], counts[:-1]), "goel_okumoto")
        intervals = [fit.predict_interval(20, replicates=100), fit.band(6, replicates=100), fit.remaining()[1:3]]
        truths = [counts.sum(), mean[6], 200 - mean[12]]
        hits.append([low <= truth <= high for truth, (low, high) in zip(truths, intervals, strict=True)])
    assert np.mean(hits, axis=0) == pytest.approx([0.9] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.remaining(90), "level must be a number above 0 and below 1, not 90"),
        (lambda fit: fit.predict_interval(1e4, level=0), "level"),
        (lambda fit: fit.band(1, replicates=1), "replicates"),
        (lambda fit: fit.band(1, rng=-1), "rng"),
        (lambda fit: fit.reliability(-1), "mission"),
        (lambda fit: fit.time_to_intensity(float("nan")), "target"),
        (lambda fit: fit.time_to_reliability(1.5, 1), "target"),
        (lambda fit: fit.release_time(1, "two", 1), "field_cost"),
        (lambda fit: fit.release_time(1, "2", 1), "field_cost"),
    ],
)
def test_bad_questions_are_named(fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit)


def test_inside_a_counting_interval_the_curve_spreads_the_failures():
    fit = growth.fit(FailureData.from_counts([1, 2, 3], [64, 32, 16]), "goel_okumoto")
    assert fit.predict(1.5) == pytest.approx(128 * (1 - 2**-1.5))
    assert fit.predict_interval(1.5, level=0.01) == (64, 96)
