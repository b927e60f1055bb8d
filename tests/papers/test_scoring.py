import numpy as np
import pytest

from relkit import catalogue
from relkit.files import bundled_table
from relkit.growth import PAPER_MODELS, FailureData
from relkit.papers.srgm import scoring


def test_the_measures_by_hand():
    predicted, actual = np.array([4.0, 2.0]), np.array([3.0, 4.0])
    assert scoring.theil(predicted, actual) == pytest.approx(5**0.5 / 5)
    assert scoring.r_squared(predicted, actual) == pytest.approx(1 - 5 / 0.5)
    assert scoring.relative_error(np.array([125, 80, np.inf]), 100) == pytest.approx([0.2, -0.25, 1])
    assert np.isnan(scoring.r_squared(predicted, np.array([3.0, 3.0])))


@pytest.mark.parametrize(("n", "fraction", "points"), [(12, 2 / 3, 8), (20, 2 / 3, 13), (100, 0.29, 29), (5, 0.01, 1)])
def test_training_takes_the_floor(n, fraction, points):
    assert len(scoring.training(FailureData.from_times(np.arange(1, n + 1)), fraction)) == points


def test_training_reaches_past_time_zero():
    assert scoring.training(FailureData.from_times([0, 0, 0, 1, 2, 3]), 0.5).end == 1


def test_a_model_predicts_its_own_curve_and_misses_a_late_jump():
    times = -np.log(1 - np.arange(1, 31) / 40)  # simulated: exactly on 40 (1 - exp(-t))
    counts = np.append(np.ones(29), 11)
    corpus = {"exact": FailureData.from_times(times), "jump": FailureData.from_counts(times, counts)}
    scores = scoring.prediction_scores(corpus, 2 / 3).xs("goel_okumoto", level="model")
    measures = ["train_r2", "ts_all", "ts_held_out", "pre"]
    assert list(scores.loc["exact", measures]) == pytest.approx([1, 0, 0, 0], abs=1e-5)
    sizes = [np.linalg.norm(counts.cumsum()[first:]) for first in (0, 20)]
    assert list(scores.loc["jump", measures]) == pytest.approx([1, 10 / sizes[0], 10 / sizes[1], -1 / 3], abs=1e-5)


def test_r_squared_agrees_with_an_independent_search():
    scores = scoring.fit_scores({"sys1": catalogue.load("musa_sys1")}).loc["sys1"]
    assert list(scores.index) == list(PAPER_MODELS)
    assert scores.loc[["goel_okumoto", "musa_okumoto"], "r2"].tolist() == pytest.approx([0.97756, 0.995236], abs=1e-6)


def test_the_claims_hold_the_cells_of_the_results_table():
    claims = bundled_table("srgm/claims.csv", index_col="id")["printed"]
    table = bundled_table("srgm/paper_results.csv", index_col=["group", "model"]).drop(columns="series").stack()
    assert len(table) == 72
    assert all(claims["_".join(["table", *cell]).replace(" ", "_")] == str(count) for cell, count in table.items())
