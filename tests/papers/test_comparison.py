import numpy as np
import pandas as pd
import pytest
from scipy import stats

from relkit import catalogue, growth
from relkit.growth import FailureData, forecast
from relkit.papers.srgm import comparison, contest, printed
from relkit.papers.srgm.measures import Settings

TANDEM = catalogue.load("tandem_r1")


def test_near_ties_share_a_rank_and_no_result_comes_last():
    errors = pd.DataFrame([[2.0, 1.0, 1.0000001, np.nan, np.inf], [0, 1e-15, 3, 2, 1]])
    assert comparison.ranks(errors).to_numpy().tolist() == [[3, 1.5, 1.5, 4.5, 4.5], [1.5, 1.5, 5, 4, 3]]
    assert comparison.ranks(errors, "min").iloc[0].tolist() == [3, 1, 1, 4, 4]
    assert errors.iloc[0, 0] == 2


def test_friedman_when_every_series_agrees():
    test = comparison.friedman(pd.DataFrame([[1.0, 2.0, 3.0]] * 10, columns=list("abc")))
    assert test.mean_ranks.to_dict() == {"a": 1, "b": 2, "c": 3}
    assert (test.statistic, test.p_value) == pytest.approx((20, np.exp(-10)))  # n (k - 1), on 2 degrees of freedom
    assert test.pairs.loc["a", "c"] < 0.05 < test.pairs.loc["a", "b"]


def test_the_critical_difference_is_the_simulated_range_of_normal_means():
    normal = np.random.default_rng(0).normal(size=(100_000, 8))
    expected = np.quantile(np.ptp(normal, axis=1), 0.95) * np.sqrt(8 * 9 / 12 / 50)
    test = comparison.friedman(pd.DataFrame(normal[:50] ** 2))
    assert test.critical_difference == pytest.approx(expected, rel=0.01)
    gaps = abs(np.subtract.outer(*[test.mean_ranks.to_numpy()] * 2))
    assert np.array_equal(test.pairs < 0.05, gaps > test.critical_difference)
    assert test.statistic == pytest.approx(stats.friedmanchisquare(*(normal[:50] ** 2).T).statistic, rel=0.01)


@pytest.mark.parametrize("model", growth.PAPER_MODELS)
def test_a_single_start_finds_our_optimum_on_an_easy_series(model):
    data = catalogue.load("tandem_r4")
    fit, reached = growth.fit(data, model, "lse"), comparison.single_start(data, model)
    if fit.status == "converged" and all(fit.params.values()):
        assert reached == pytest.approx(fit.sse, rel=1e-4)
    else:  # with no bounds it can also leave the family
        assert np.isnan(reached) or reached < 1.01 * fit.sse


def test_a_start_at_ones_is_lost_in_large_units():
    best = growth.fit(TANDEM, "goel_okumoto", "lse").sse
    assert comparison.single_start(TANDEM, "goel_okumoto", sensible=False) > 10 * best


def test_rolling_origin_never_sees_the_future():
    steady = FailureData.from_counts(np.arange(1, 11), [10] * 5 + [60] + [10] * 4)
    errors = comparison.rolling_origin({"x": steady}, [0.5, 0.9], 0.1).loc["x"]
    assert errors["recent_rate"].tolist() == pytest.approx([1 - 110 / 60, 0], abs=1e-9)
    assert errors.loc[0.5, "goel_okumoto"] == pytest.approx(1 - 110 / 60, abs=1e-4)


def test_a_split_by_time_keeps_the_quiet_spell():
    train, end = comparison.split(FailureData.from_times([1, 2, 7, 8], end=10), "time", 0.5)
    assert (train.failures, train.end, end) == (2, 5, 10)
    train, end = comparison.split(FailureData.from_counts([2, 4, 7, 10], [1, 1, 1, 1]), "time", 0.5)
    assert (train.failures, train.end, end) == (2, 4, 10)


def test_the_recommended_forecast_is_one_of_the_candidates():
    candidates = comparison.candidate_forecasts(TANDEM, 15000)
    assert candidates["least-squares median + fading rate"] == pytest.approx(forecast.recommend(TANDEM, 15000).point)


def test_a_product_has_no_say_in_its_own_choice():
    losses = pd.DataFrame({"a": [0, 0, 1, 1], "b": [9, 9, 0, 0]})
    assert comparison.chosen_elsewhere(losses, pd.Series(list("xxyz"))).tolist() == list("bbaa")


def test_a_left_out_product_gets_the_narrowest_interval_that_covers_the_others():
    trials = pd.DataFrame({"train": [TANDEM] * 2, "time": 15000.0, "actual": [115, 500], "product": ["x", "y"]})
    candidates = pd.DataFrame({"a": [114.0, 114.0], "b": [120.0, 120.0]})
    found = comparison.left_out(trials, candidates, pd.DataFrame({"a": [0, 1], "b": [1, 0]}), 0.9)
    assert found["pick"].tolist() == ["b", "a"]
    for row, (point, error) in enumerate([(120, 0.7), (114, 0.1)]):  # nothing covers y, and anything covers x
        limits = 100 + forecast.bounds(TANDEM, 15000.0, point - 100, 0.9, error).ravel()
        assert found.loc[row, ["point", "low", "high"]].tolist() == [point, *limits]


def test_the_contest_scores_the_forecast_that_is_shipped():
    corpus = {name: catalogue.load(name) for name in ["tandem_r1", "ntds"]}
    held = contest.Contest(corpus, pd.Series({"tandem_r1": "x", "ntds": "y"}), {}, Settings(level=0.8))
    shipped = pd.DataFrame(forecast.recommend(trial.train, trial.time, 0.8) for trial in held.trials.itertuples())
    assert len(shipped) == 2 * 5
    assert held.recommended[shipped.columns].to_numpy() == pytest.approx(shipped.to_numpy())


def test_fishers_test_agrees_with_scipy():
    cases = np.array([[7, 22, 1, 22], [0, 10, 5, 10], [8, 18, 8, 18], [4, 4, 3, 18], [0, 1, 0, 10]])
    expected = [stats.fisher_exact([[a, n - a], [b, m - b]]).pvalue for a, n, b, m in cases]
    assert printed.fisher(*cases.T) == pytest.approx(expected)


def test_the_notebooks_intensities_are_the_slopes_and_two_printed_ones_are_not():
    table = printed.intensities()
    assert table["as above"].to_numpy() == pytest.approx(table["slope of m"].to_numpy())
    assert list(table.index[~np.isclose(table["Table 1"], table["slope of m"])]) == ["inflection_s", "gompertz"]
