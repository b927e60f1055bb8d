"""The size and the power of the growth study's tests, on simulated scores."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from relkit import catalogue
from relkit.files import bundled_table
from relkit.growth import PAPER_MODELS
from relkit.papers.srgm import conclusions, resampling
from relkit.papers.srgm.conclusions import DELAYED, GENERALIZED, GOEL, GOMPERTZ, INFLECTION, LOGISTIC, MUSA, YAMADA
from relkit.papers.srgm.measures import Settings, as_read, measures, members
from relkit.papers.srgm.resampling import Part, Resamples
from relkit.study import Claims

CLAIMS = bundled_table("srgm/claims_2.csv", dtype=str, keep_default_na=False)
TESTS = conclusions.tests(PAPER_MODELS[:4])
REAL = catalogue.series()
GROUPS = ["system test", "field", "open source"]
MANY = pd.DataFrame({"group": np.repeat(GROUPS, 400), "product": np.arange(1200) // 2})


def skills(*strong, rest=0.02):
    """The chance of a small error, by model. Those named have the chances given."""
    return tuple(dict(strong).get(model, rest) for model in PAPER_MODELS)


def good(*models):
    return skills(*((model, 0.97) for model in models))


def ordered(*models):
    return skills(*zip(models, (0.95, 0.7, 0.45, 0.45), strict=False))


def world(everywhere, *, field=None, open_source=None, high=0.5, fits=None):
    """Skills by group, the chance that an error is upward, and the chance of a fit."""
    return (everywhere, field or everywhere, open_source or everywhere), high, fits


PERFECT, POOR = world(skills(rest=1)), world(skills(rest=0.2), fits=skills(rest=0.5))
MUSA_FIRST, DELAYED_FIRST = world(ordered(MUSA, INFLECTION, GOEL)), world(ordered(DELAYED, YAMADA))
GOMPERTZ_FIRST, THEN_LOGISTIC = world(ordered(GOMPERTZ, INFLECTION, LOGISTIC, GOEL)), world(ordered(MUSA, LOGISTIC))
TOO_HIGH, TOO_LOW = world(skills(), high=1), world(skills(), high=0)
FIVE = good(MUSA, INFLECTION, GOEL, DELAYED, LOGISTIC)

# For each conclusion, a world in which its words are true, and one in which they are false.
WORLDS = {
    **dict.fromkeys(["fit_musa", "fit_oss", "fit_others", "r2_musa", "r2_others", "r2_oss"], (PERFECT, POOR)),
    **dict.fromkeys(["ts_system", "both_oss_all"], (PERFECT, POOR)),
    **dict.fromkeys(["pre_system", "pre_field", "pre_oss"], (PERFECT, TOO_HIGH)),
    **dict.fromkeys(["best_r2_field", "best_ts_industrial", "ts_industrial"], (MUSA_FIRST, DELAYED_FIRST)),
    **dict.fromkeys(["best_pre_system", "predict_industrial", "both_industrial"], (MUSA_FIRST, DELAYED_FIRST)),
    **dict.fromkeys(["best_r2_oss", "best_pre_oss", "both_oss_next"], (GOMPERTZ_FIRST, DELAYED_FIRST)),
    **dict.fromkeys(["best_ts_second", "best_pre_field"], (THEN_LOGISTIC, MUSA_FIRST)),
    **dict.fromkeys(["pre_under", "pre_oss_under"], (TOO_LOW, TOO_HIGH)),
    "pre_oss_over": (TOO_HIGH, TOO_LOW),
    "fit_poor": (world(FIVE, fits=FIVE), world(FIVE, fits=good(YAMADA, GOMPERTZ))),
    "best_r2_system": (PERFECT, world(good(MUSA))),
    "best_pre_industrial": (world(good(MUSA)), PERFECT),
    "best_ts_oss": (world(ordered(GOMPERTZ, LOGISTIC)), GOMPERTZ_FIRST),
    "ts_field": (world(skills((DELAYED, 0.1), rest=0.9)), PERFECT),
    "ts_oss": (world(skills((MUSA, 0.1), (GENERALIZED, 0.1), rest=0.9)), PERFECT),
    "predict_oss": (world(good(GOMPERTZ, YAMADA)), GOMPERTZ_FIRST),
    "both_half": (world(skills(rest=0.58)), POOR),
    "best_industrial": (MUSA_FIRST, world(ordered(INFLECTION, MUSA))),
    "best_oss": (GOMPERTZ_FIRST, world(ordered(INFLECTION, GOMPERTZ))),
    "phases_agree": (GOMPERTZ_FIRST, world(ordered(MUSA, INFLECTION, GOEL, DELAYED), field=good(YAMADA, LOGISTIC))),
    "origin_matters": (world(good(MUSA), open_source=good(GOMPERTZ)), MUSA_FIRST),
    "fit_not_enough": (TOO_HIGH, PERFECT),
}


@cache
def simulated_scores(setting):
    by_group, high, fits = setting
    rng, shape = np.random.default_rng(0), (len(MANY), len(PAPER_MODELS))
    small = rng.random(shape) < np.repeat(by_group, len(MANY) // len(GROUPS), axis=0)
    error = np.where(small, rng.uniform(0, 0.09, shape), rng.uniform(0.11, 0.5, shape))
    error[rng.random(shape) >= (fits or 1)] = np.nan
    columns = {"sse": error, "r2": 1 - error, "train_r2": 0.99 + 0 * error, "ts": error}
    columns["pre"] = np.where(rng.random(shape) < high, error, -error)
    return {name: pd.DataFrame(values, columns=PAPER_MODELS) for name, values in columns.items()}


@cache
def simulated(setting):
    tables = measures(simulated_scores(setting), Settings())
    return tables, conclusions.tests_for(tables, MANY["group"])


@pytest.fixture(scope="module")
def many_products():
    return Resamples(MANY, seed=0, resamples=200)


def test_each_conclusion_has_a_test_and_two_worlds():
    assert set(CLAIMS.query("evidence == 'other_data'")["id"]) == TESTS.keys() == WORLDS.keys()


@pytest.mark.parametrize("claim", WORLDS)
def test_a_conclusion_passes_where_it_is_true_and_fails_where_it_is_false(claim, many_products):
    verdicts = [many_products.support(tests[claim], tables).verdict for tables, tests in map(simulated, WORLDS[claim])]
    assert verdicts == ["carries over", "does not carry over"]


@pytest.mark.parametrize("group", [*GROUPS, "industrial", "all"])
def test_every_comparison_keeps_its_size_on_our_products(group):
    """Each is barely true, and a product's series all succeed or all fail: the hardest case. The chances are exact."""
    products = REAL.loc[members(REAL["group"], group), "product"].nunique()
    weights, successes = resampling.weights(products, np.random.default_rng(0), 20_000), np.arange(products + 1)
    extremes = {part.extremes for parts in TESTS.values() for part in parts if part.group == group}
    assert extremes
    for worst, best in extremes:
        margins = np.where(np.arange(products) < successes[:, None], best, worst)
        least, most = resampling.holds(margins, (worst, best), weights).mean(axis=2)
        chances = stats.binom.pmf(successes, products, -worst / (best - worst))
        assert chances[least >= 0.95].sum() <= 0.05
        assert chances[most <= 0.05].sum() <= 0.05


def test_the_ordinary_bootstrap_lacks_size_on_few_products_and_ours_lacks_power():
    rng = np.random.default_rng(0)
    few, many = (resampling.error_rates(sizes, rng) for sizes in ([7, 2, 1], REAL["product"].value_counts().tolist()))
    assert few["size, ordinary bootstrap"] > 0.1
    assert few["size, this test"] == few["power, this test"] == 0
    assert many["size, this test"] <= 0.05 < 0.8 <= many["power, this test"]


def test_a_ranking_of_equal_models_is_seldom_settled_either_way():
    rng, draws, parts = np.random.default_rng(0), Resamples(REAL, 0, 1000), TESTS["best_industrial"]
    tables = [{parts[0].measure: pd.DataFrame(rng.random((len(REAL), 8)) < 0.4)} for _ in range(200)]
    assert np.mean([draws.support(parts, table).verdict != "undecided" for table in tables]) <= 0.05


def test_on_yes_or_no_outcomes_it_is_the_exact_binomial_test():
    weights = resampling.weights(10, np.random.default_rng(0), 50_000)
    least, most = resampling.holds(np.array([0.4] * 8 + [-0.6] * 2), (-0.6, 0.4), weights).mean(axis=1)
    assert (1 - least, most) == pytest.approx((stats.binom.sf(7, 10, 0.6), stats.binom.cdf(8, 10, 0.6)), abs=0.005)


def test_a_product_has_one_vote_and_a_series_with_no_fit_has_none():
    series = pd.DataFrame({"group": "field", "product": ["large"] * 40 + list("abcdefghijkl") * 2})
    table = pd.DataFrame({MUSA: [0] * 40 + [1] * 12 + [np.nan] * 12})
    support = Resamples(series, 0).support([Part("field", "good", (MUSA,), 0.6)], {"good": table})
    assert support.least == pytest.approx(stats.binom.cdf(11, 13, 0.6), abs=0.01)


def test_a_model_that_never_wins_is_not_second(many_products):
    wins = pd.DataFrame(False, MANY.index, list(PAPER_MODELS)).assign(**{GOMPERTZ: True})
    assert many_products.support(TESTS["best_r2_oss"], {"best R²": wins}).verdict == "undecided"


def test_a_verdict_that_hangs_on_a_reading_is_undecided_and_says_so(many_products):
    status = pd.DataFrame("converged", MANY.index, list(PAPER_MODELS)).assign(**{YAMADA: "boundary"})
    scores = simulated_scores(PERFECT)
    scores = scores | {"status": status, "train_status": status, "train_sse": scores["sse"]}
    scores |= {"ts_all": scores["ts"], "ts_held_out": scores["ts"] + 0.2}
    settings = {key: Settings(ts_points=key[0], keep_boundary=key[1]) for key in conclusions.READINGS}
    readings = {key: measures(as_read(scores, each), each) for key, each in settings.items()}
    claims = Claims(CLAIMS[CLAIMS["id"].isin(["fit_musa", "fit_oss", "ts_system"])])
    for claim in claims.ids():
        conclusions.judge(claims, claim, TESTS[claim], "", readings, many_products)
    table = claims.table().set_axis(claims.ids())
    assert table["verdict"].to_dict() == {"fit_musa": "carries over", "fit_oss": "undecided", "ts_system": "undecided"}
    assert table["reason"]["fit_oss"].endswith("it hangs on whether a boundary fit counts as a fit.")
    assert table["reason"]["ts_system"].endswith("it hangs on whether TS covers all points or the held-out ones.")
