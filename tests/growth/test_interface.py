"""Ranking, diagnostics and decisions on models that relkit did not fit."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from relkit import InputError, growth
from relkit.growth import FailureData

COUNTS = np.array([22, 18, 25, 15, 20, 20])
DATA = FailureData.from_counts(np.arange(1, 7), COUNTS)


def steady(data):
    """A constant failure rate, fitted to counts. It has the interface, and inherits nothing."""
    rate = data.failures / data.end

    def scores(other):
        expected = rate * np.diff(other.times, prepend=0)
        return np.append(stats.poisson.logpmf(other.counts, expected), 0), np.append(expected, 0)

    def draws(replicates, rng):
        rates = np.random.default_rng(rng).gamma(data.failures, 1 / data.end, (replicates, 1))
        return lambda t: rates * t

    loglik = scores(data)[0].sum()
    return SimpleNamespace(
        model="steady", data=data, size=1, loglik=loglik, mean=lambda t: rate * t, scores=scores, draws=draws
    )


class Steady(growth.FittedModel):
    def __init__(self, data):
        vars(self).update(vars(steady(data)))
        del self.loglik  # to be inherited


@pytest.mark.parametrize("fitter", [steady, Steady])
def test_a_foreign_model_is_ranked_and_judged(fitter):
    table = growth.rank([growth.fit(DATA, "power_law"), fitter(DATA)])
    assert table.index.tolist() == ["steady", "power_law"]
    assert table.loc["steady", "aic"] == pytest.approx(2 - 2 * stats.poisson.logpmf(COUNTS, 20).sum())
    assert growth.holdout(DATA, fitter) == pytest.approx((40, 40, 0))
    forecasts = stats.poisson.logpmf(COUNTS[3:], (COUNTS.cumsum() / np.arange(1, 7))[2:-1])
    assert growth.prequential(DATA, fitter).loglik == pytest.approx(forecasts.sum())
    pearson = stats.chisquare(COUNTS)
    assert growth.goodness_of_fit(fitter(DATA)) == pytest.approx((pearson.statistic, 5, pearson.pvalue))


def test_a_subclass_inherits_forecasts_and_decisions():
    fitted, rates = Steady(DATA), stats.gamma.interval(0.9, 120, scale=1 / 6)
    assert fitted.current_intensity()[:3] == pytest.approx((20, *rates), rel=0.02)
    assert fitted.reliability(0.1).value == pytest.approx(np.exp(-2))
    assert fitted.predict([0.5, 8]) == pytest.approx([11, 160])
    assert fitted.band(3) == pytest.approx(3 * np.array(rates), rel=0.02)
    assert fitted.predict_interval(12) == pytest.approx(120 + np.array(stats.nbinom.interval(0.9, 120, 0.5)), abs=2)
    assert fitted.remaining().value == fitted.time_to_intensity(1).value == np.inf
    assert fitted.release_time(1, 2, 100).value == DATA.end


def test_decisions_from_the_mean_alone_match_those_of_a_fit():
    fit, twin = growth.fit(FailureData.from_counts([1, 2, 3, 4], [64, 30, 17, 8]), "goel_okumoto"), growth.FittedModel()
    vars(twin).update(data=fit.data, mean=lambda t: fit.mean(t), draws=lambda _, rng: fit.draws(20, rng))
    for ask in (lambda f: f.remaining(), lambda f: f.time_to_intensity(0.5), lambda f: f.release_time(1, 5, 2)):
        assert ask(twin).value == pytest.approx(ask(fit).value, rel=1e-5)
        assert ask(twin).low < ask(twin).value < ask(twin).high


def test_a_missing_member_is_named():
    partial = steady(DATA)
    del partial.scores
    with pytest.raises(InputError, match="has no scores"):
        growth.rank([partial])
