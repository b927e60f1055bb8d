"""The size and the power of the growth study's tests, on simulated scores."""

from collections import Counter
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
from relkit.papers.srgm.measures import Settings, among_fitted, as_read, members
from relkit.papers.srgm.resampling import EVERY, Part, Resamples
from relkit.study import Claims

CLAIMS = bundled_table("srgm/claims_2.csv", dtype=str, keep_default_na=False)
TESTS = conclusions.tests((MUSA, INFLECTION, GOEL, DELAYED))
REAL = catalogue.series()
GROUPS = ["system test", "field", "open source"]
STUDIES = 20


def skills(*strong, rest=0.02):
    """The chance of a small error, by model. Those named have the chances given."""
    return tuple(dict(strong).get(model, rest) for model in PAPER_MODELS)


def good(*models):
    return skills(*((model, 0.97) for model in models))


def ordered(first, second):
    return skills((first, 1), (second, 0.55), rest=0)


def world(everywhere, *, field=None, open_source=None, high=0.5, fits=None):
    """Skills by group, the chance that an error is upward, and the chance of a fit."""
    return (everywhere, field or everywhere, open_source or everywhere), high, fits


PERFECT, POOR = world(skills(rest=1)), world(skills(rest=0.2), fits=skills(rest=0.5))
MUSA_FIRST, DELAYED_FIRST = world(good(MUSA)), world(good(DELAYED, YAMADA))
GOMPERTZ_FIRST = world(ordered(GOMPERTZ, INFLECTION))
TOO_HIGH, TOO_LOW = world(skills(), high=1), world(skills(), high=0)
FIVE = good(MUSA, INFLECTION, GOEL, DELAYED, LOGISTIC)

# For each conclusion, a world in which its words are true, and one in which they are false.
WORLDS = {
    **dict.fromkeys(["fit_musa", "fit_oss", "fit_others", "r2_musa", "r2_others", "r2_oss"], (PERFECT, POOR)),
    **dict.fromkeys(["ts_system", "both_oss_all"], (PERFECT, POOR)),
    **dict.fromkeys(["pre_system", "pre_field", "pre_oss"], (PERFECT, TOO_HIGH)),
    **dict.fromkeys(["best_r2_field", "best_ts_industrial", "best_industrial"], (MUSA_FIRST, DELAYED_FIRST)),
    **dict.fromkeys(["ts_industrial", "both_industrial"], (world(good(MUSA, INFLECTION)), DELAYED_FIRST)),
    **dict.fromkeys(["best_r2_oss", "best_pre_oss", "best_oss"], (GOMPERTZ_FIRST, DELAYED_FIRST)),
    **dict.fromkeys(["best_ts_second", "best_pre_field"], (world(good(MUSA, LOGISTIC)), DELAYED_FIRST)),
    "best_pre_system": (world(ordered(MUSA, INFLECTION)), DELAYED_FIRST),
    "predict_industrial": (world(good(MUSA, INFLECTION, GOEL)), DELAYED_FIRST),
    "both_oss_next": (world(good(GOMPERTZ, INFLECTION, LOGISTIC, GOEL)), DELAYED_FIRST),
    **dict.fromkeys(["pre_under", "pre_oss_under"], (TOO_LOW, TOO_HIGH)),
    "pre_oss_over": (TOO_HIGH, TOO_LOW),
    "fit_poor": (world(FIVE, fits=FIVE), world(FIVE, fits=good(YAMADA, GOMPERTZ))),
    "best_r2_system": (world(skills()), MUSA_FIRST),
    "best_pre_industrial": (MUSA_FIRST, DELAYED_FIRST),
    "best_ts_oss": (world(ordered(GOMPERTZ, LOGISTIC)), DELAYED_FIRST),
    "ts_field": (world(good(*conclusions.others(DELAYED))), PERFECT),
    "ts_oss": (world(good(*conclusions.others(MUSA, GENERALIZED))), PERFECT),
    "predict_oss": (world(good(GOMPERTZ, YAMADA)), MUSA_FIRST),
    "both_half": (world(skills(rest=0.58)), POOR),
    "phases_agree": (
        world(good(MUSA, INFLECTION, GOEL, DELAYED)),
        world(good(MUSA), field=good(YAMADA, LOGISTIC, GOMPERTZ)),
    ),
    "origin_matters": (world(good(MUSA), open_source=good(GOMPERTZ)), MUSA_FIRST),
    "fit_not_enough": (TOO_HIGH, PERFECT),
}


@cache
def simulated_scores(setting):
    """Several studies, one below the other, each with our series and products. A product has its own skills."""
    by_group, high, fits = setting
    rng, shape = np.random.default_rng(0), (STUDIES, len(REAL), len(PAPER_MODELS))
    skill = np.array(by_group)[REAL["group"].map(GROUPS.index)]
    product = pd.factorize(REAL["product"])[0]
    luck = np.where(rng.random(shape) < 0.5, rng.random(shape)[:, product], rng.random(shape))
    small = rng.uniform(0, 0.09, (STUDIES, len(REAL), 1))  # the models that succeed on a series tie
    error = np.where(luck < skill, small, rng.uniform(0.11, 0.5, shape))
    error[rng.random(shape) >= (fits or 1)] = np.nan
    columns = {"sse": error, "r2": 1 - error, "train_r2": 0.99 + 0 * error, "ts": error}
    columns["pre"] = np.where(rng.random(shape) < high, error, -error)
    return {name: pd.DataFrame(np.vstack(values), columns=PAPER_MODELS) for name, values in columns.items()}


@cache
def all_studies(setting):
    return among_fitted(simulated_scores(setting), Settings())


@cache
def studies(setting, measure):
    return [pd.DataFrame(rows) for rows in np.split(all_studies(setting)[measure].to_numpy(), STUDIES)]


@pytest.fixture(scope="module")
def draws():
    return Resamples(REAL, seed=0, resamples=500)


def verdicts(claim, setting, draws):
    measures = {part.measure for part in TESTS[claim]}
    each_study = ({name: studies(setting, name)[study] for name in measures} for study in range(STUDIES))
    return Counter(draws.support(TESTS[claim], tables).verdict for tables in each_study)


def test_each_conclusion_has_a_test_and_two_worlds():
    assert set(CLAIMS.query("evidence == 'other_data'")["id"]) == TESTS.keys() == WORLDS.keys()


@pytest.mark.parametrize("claim", WORLDS)
def test_on_our_products_a_conclusion_passes_where_it_is_true_and_fails_where_it_is_false(claim, draws):
    where_true, where_false = (verdicts(claim, setting, draws) for setting in WORLDS[claim])
    # A share must be pinned from both sides to confirm "a little over half", and ten products seldom do that.
    assert where_true["carries over"] >= (0.1 if claim == "both_half" else 0.4) * STUDIES
    assert where_false["does not carry over"] >= 0.4 * STUDIES
    assert where_true["does not carry over"] == where_false["carries over"] == 0


@pytest.mark.parametrize("group", [*GROUPS, "industrial", "all"])
def test_on_our_products_a_tie_is_seldom_decided_and_a_wide_gap_often(group):
    sizes = REAL.loc[members(REAL["group"], group), "product"].value_counts().to_numpy()
    rates = resampling.error_rates(sizes, np.random.default_rng(0))
    tie = rates["A beats B", "a tie: decided"]
    assert tie < rates["A beats B", "a tie: decided without the stretch"]
    assert max(tie, rates["A is the best of eight", "a tie: decided"]) <= 0.16  # both ways together
    power = min(rates["A beats B", "true: confirmed"], rates["A beats B", "false: rejected"])
    assert power >= {3: 0.3, 4: 0.5}.get(len(sizes), 0.7)


def test_with_equal_products_the_widened_bootstrap_is_close_to_students_t():
    leads = np.array([3.0, -1, 2, 0, 4, 1, -2, 2])
    share = resampling.ahead(leads, resampling.weights(np.full(8, 5), np.random.default_rng(0), 50_000))
    assert 1 - share == pytest.approx(stats.ttest_1samp(leads, 0, alternative="greater").pvalue, abs=0.01)


@pytest.mark.parametrize(
    ("products_missed", "share", "verdict"),
    [(0, 1, "carries over"), (1, (3 / 4) ** 4, "undecided"), (3, (1 / 4) ** 4, "does not carry over")],
)
def test_every_series_is_refuted_by_counterexamples_across_products(products_missed, share, verdict, draws):
    missed = REAL["product"].isin(["openjpa", "apache", "gnome"][:products_missed])
    support = draws.support([Part("open source", "good", (MUSA,), EVERY)], {"good": pd.DataFrame({MUSA: ~missed})})
    assert support == (pytest.approx(share), verdict)


def test_many_series_of_two_products_decide_nothing():
    series = pd.DataFrame({"group": "field", "product": ["a", "b"] * 20 + ["c"]})
    table = pd.DataFrame({MUSA: [1] * 40 + [np.nan]})
    support = Resamples(series, 0).support([Part("field", "good", (MUSA,), 0.5)], {"good": table})
    assert np.isnan(support.share)
    assert support.verdict == "undecided"


def test_a_rival_with_no_fits_does_not_block_a_verdict_but_a_missing_group_does(draws):
    wins = {"best TS": pd.DataFrame(0.0, REAL.index, list(PAPER_MODELS)).assign(**{MUSA: 1, YAMADA: np.nan})}
    no_field = Resamples(REAL.assign(group=REAL["group"].mask(REAL["group"] == "field")), seed=0)
    assert draws.support(TESTS["best_ts_industrial"], wins).verdict == "carries over"
    assert no_field.support(TESTS["best_ts_industrial"], wins).verdict == "undecided"


def test_a_model_that_never_wins_is_not_second(draws):
    wins = pd.DataFrame(False, REAL.index, list(PAPER_MODELS)).assign(**{GOMPERTZ: True})
    assert draws.support(TESTS["best_r2_oss"], {"best R²": wins}) == (0.5, "undecided")


def test_a_reading_counts_only_where_it_bears_and_the_verdict_names_it(draws):
    """Every curve is good, but Yamada's are often limits, and every TS is poor on the held-out points."""
    scores = {name: table.head(len(REAL)) for name, table in simulated_scores(PERFECT).items()}
    status = pd.DataFrame("converged", scores["sse"].index, list(PAPER_MODELS))
    status.loc[::2, YAMADA] = "boundary"
    scores |= {"status": status, "train_status": status, "train_sse": scores["sse"], "pre": scores["pre"] + 0.2}
    scores |= {"ts_all": scores["ts"], "ts_held_out": scores["ts"] + 0.2}
    settings = {key: Settings(ts_points=key[0], keep_boundary=key[1]) for key in conclusions.READINGS}
    readings = {key: among_fitted(as_read(scores, each), each) for key, each in settings.items()}
    assert readings["all", False]["good fit and prediction"][YAMADA].mean() == 0.5  # left out, not counted as 0

    claims = Claims(CLAIMS[CLAIMS["id"].isin(["fit_oss", "r2_oss", "ts_system", "both_oss_all"])])
    for claim in claims.ids():
        conclusions.enter(claims, claim, TESTS[claim], "", conclusions.supports(TESTS[claim], readings, draws))
    table = claims.table().set_axis(claims.ids())
    assert table["verdict"][["r2_oss", "ts_system"]].tolist() == ["carries over"] * 2
    assert table["verdict"][["fit_oss", "both_oss_all"]].tolist() == ["undecided"] * 2
    assert table["reason"]["fit_oss"].endswith("hangs on whether a boundary fit counts as a fit.")
    assert table["reason"]["both_oss_all"].endswith("hangs on whether TS covers all points or the held-out ones.")
