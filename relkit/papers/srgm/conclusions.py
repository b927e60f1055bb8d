"""The paper's conclusions, each written as comparisons that must all hold, and their verdicts on our series."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from relkit.growth import PAPER_MODELS
from relkit.papers.srgm.figures import NAMES
from relkit.papers.srgm.measures import Tables, members
from relkit.papers.srgm.resampling import EVERY, FEWEST_PRODUCTS, RISK, Part, Resamples, Support
from relkit.study import Claims

Reading = tuple[str, bool]  # the values of ts_points and keep_boundary
READINGS = [(points, limits) for points in ("all", "held_out") for limits in (True, False)]

MUSA, INFLECTION, GOEL, DELAYED = "musa_okumoto", "inflection_s", "goel_okumoto", "delayed_s"
GENERALIZED, GOMPERTZ, LOGISTIC, YAMADA = "generalized_goel", "gompertz", "logistic", "yamada_exponential"
SYSTEM, FIELD, OPEN, INDUSTRIAL, ALL = "system test", "field", "open source", "industrial", "all"
BOTH = "good fit and prediction"
# RQ2 takes TS over all points. Only RQ3, whose measures these are, speaks of the held-out ones.
_OF_RQ3 = {BOTH, "good TS or PRE", "good fit but poor TS"}
_LITTLE_OVER_HALF = 0.4, 0.75  # the paper's 56% of 32 series, give or take two standard errors


def others(*models: str) -> tuple[str, ...]:
    return tuple(model for model in PAPER_MODELS if model not in models)


def above(bound: float, group: str, measure: str, *models: str) -> list[Part]:
    return [Part(group, measure, (model,), bound) for model in models]


def below(bound: float, group: str, measure: str, *models: str) -> list[Part]:
    return [Part(group, measure, (model,), bound, above=False) for model in models]


def between(low: float, high: float, group: str, measure: str, *models: str) -> list[Part]:
    """The mean of the models lies between two bounds."""
    return [Part(group, measure, models, low), Part(group, measure, models, high, above=False)]


def lead(group: str, measure: str, *models: str, after: Sequence[str] = ()) -> list[Part]:
    """Each of the models is ahead of every other, those that it comes `after` apart."""
    return [Part(group, measure, (model,), (rival,)) for model in models for rival in others(*models, *after)]


def in_order(group: str, measure: str, first: str, second: str) -> list[Part]:
    return lead(group, measure, first) + lead(group, measure, second, after=[first])


def median_pre_good(group: str, *models: str) -> list[Part]:
    return below(0.5, group, "PRE too high", *models) + below(0.5, group, "PRE too low", *models)


def tests(best_in_system_test: tuple[str, ...]) -> dict[str, list[Part]]:
    """The test of each conclusion, by its id. A median is beyond a threshold if over half of the series are."""
    return {
        "fit_musa": above(EVERY, ALL, "fitted", MUSA),
        "fit_oss": above(EVERY, OPEN, "fitted", *PAPER_MODELS),
        "fit_others": above(0.8, ALL, "fitted", INFLECTION, GOEL, DELAYED, LOGISTIC),
        "fit_poor": lead(INDUSTRIAL, "fitted", *others(YAMADA, GOMPERTZ, GENERALIZED)),
        "best_r2_field": lead(FIELD, "best R²", MUSA),
        "best_r2_oss": in_order(OPEN, "best R²", GOMPERTZ, INFLECTION),
        "best_r2_system": below(0.5, SYSTEM, "best R²", *PAPER_MODELS),
        "r2_musa": above(EVERY, ALL, "good R²", MUSA),
        "r2_others": above(0.75, ALL, "good R²", *others(MUSA, GENERALIZED)),  # the box of a box plot
        "r2_oss": above(EVERY, OPEN, "good R²", *others(GENERALIZED)),
        "best_ts_industrial": lead(SYSTEM, "best TS", MUSA) + lead(FIELD, "best TS", MUSA),
        "best_ts_second": lead(INDUSTRIAL, "best TS", LOGISTIC, after=[MUSA]),
        "best_ts_oss": in_order(OPEN, "best TS", GOMPERTZ, LOGISTIC),
        "ts_system": above(0.5, SYSTEM, "good TS", MUSA, INFLECTION, GOMPERTZ, GENERALIZED),
        "ts_field": above(0.5, FIELD, "good TS", *others(DELAYED)) + below(0.5, FIELD, "good TS", DELAYED),
        "ts_oss": above(0.5, OPEN, "good TS", *others(MUSA, GENERALIZED))
        + below(0.5, OPEN, "good TS", MUSA, GENERALIZED),
        "ts_industrial": lead(INDUSTRIAL, "rivals beaten on TS", MUSA, INFLECTION),
        "best_pre_industrial": above(0.5, SYSTEM, "best PRE", MUSA) + above(0.5, FIELD, "best PRE", MUSA),
        "best_pre_system": lead(SYSTEM, "best PRE", INFLECTION, after=[MUSA]),
        "best_pre_field": lead(FIELD, "best PRE", LOGISTIC, after=[MUSA]),
        "best_pre_oss": lead(OPEN, "best PRE", GOMPERTZ),
        "pre_system": median_pre_good(SYSTEM, MUSA, INFLECTION, GOEL, YAMADA),
        "pre_under": above(0.5, SYSTEM, "PRE below zero", DELAYED, GENERALIZED, GOMPERTZ, LOGISTIC),
        "pre_field": median_pre_good(FIELD, MUSA, INFLECTION, GOEL, GOMPERTZ),
        "pre_oss_over": above(0.5, OPEN, "PRE too high", MUSA),
        "pre_oss_under": above(0.5, OPEN, "PRE too low", GENERALIZED),
        "pre_oss": median_pre_good(OPEN, INFLECTION, DELAYED, GOMPERTZ, LOGISTIC),
        "predict_industrial": lead(INDUSTRIAL, "good prediction", MUSA, INFLECTION, GOEL),
        "predict_oss": lead(OPEN, "good prediction", GOMPERTZ, YAMADA, after=[INFLECTION]),
        "both_industrial": lead(INDUSTRIAL, BOTH, MUSA, INFLECTION),
        "both_half": between(*_LITTLE_OVER_HALF, INDUSTRIAL, BOTH, MUSA, INFLECTION),
        "both_oss_all": above(EVERY, OPEN, "good TS or PRE", GOMPERTZ, INFLECTION),
        "both_oss_next": lead(OPEN, BOTH, LOGISTIC, GOEL, after=[GOMPERTZ, INFLECTION]),
        "best_industrial": lead(INDUSTRIAL, BOTH, MUSA),
        "best_oss": in_order(OPEN, BOTH, GOMPERTZ, INFLECTION),
        "phases_agree": [Part(FIELD, BOTH, best_in_system_test, others(*best_in_system_test))],
        "origin_matters": [Part(INDUSTRIAL, BOTH, (MUSA,), (GOMPERTZ,)), Part(OPEN, BOTH, (GOMPERTZ,), (MUSA,))],
        "fit_not_enough": [Part(SYSTEM, f"good fit but poor {score}", PAPER_MODELS, 0.1) for score in ("TS", "PRE")],
    }


def tests_for(tables: Tables, groups: pd.Series) -> dict[str, list[Part]]:
    in_system_test = tables[BOTH][groups == SYSTEM].mean()
    return tests(tuple(in_system_test.nlargest(len(PAPER_MODELS) // 2).index))


def supports(parts: Sequence[Part], readings: Mapping[Reading, Tables], draws: Resamples) -> dict[Reading, Support]:
    """The test of a conclusion under each reading that bears on it."""
    of_rq3 = any(part.measure in _OF_RQ3 for part in parts)
    return {key: draws.support(parts, tables) for key, tables in readings.items() if of_rq3 or key[0] == "all"}


def settled(found: Mapping[Reading, Support]) -> str:
    """The verdict that all readings share."""
    verdicts = {support.verdict for support in found.values()}
    return verdicts.pop() if len(verdicts) == 1 else "undecided"


def enter(claims: Claims, claim: str, parts: Sequence[Part], computed: str, found: Mapping[Reading, Support]) -> None:
    """Enter the verdict on one conclusion."""
    shares, verdict = np.array([support.share for support in found.values()]), settled(found)
    weakest = f"the weakest of its {len(parts)} comparisons" if len(parts) > 1 else "it"
    if verdict != "undecided":
        share, end = (shares.min(), "least") if verdict == "carries over" else (shares.max(), "most")
        which = f"{weakest}, " if len(parts) > 1 else ""
        claims.carries_over(claim, share, computed, reason=f"That is {which}in the reading {end} in its favour.")
        return
    reasons = []
    if len(known := shares[~np.isnan(shares)]):
        span = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (known.min(), known.max())))
        reasons.append(f"{weakest.capitalize()} holds in {span} of resamples.")
        if known.min() <= RISK and len(parts) > 1 and parts[0].than != EVERY:
            reasons.append(f"To reject it takes {RISK / len(parts):.1%} or less.")
    if len(known) < len(shares):
        where = " in some readings" if len(known) else ""
        reasons.append(f"Fewer than {FEWEST_PRODUCTS} products have the scores that it needs{where}.")
    if choices := deciding_choices(found):
        outcomes = " or ".join(f'"{name}"' for name in sorted({support.verdict for support in found.values()}))
        reasons.append(f"It is {outcomes}: that hangs on {choices}.")
    claims.undecided(claim, computed, " ".join(reasons))


def deciding_choices(found: Mapping[Reading, Support]) -> str:
    """In words, the choices of reading that change the verdict."""
    verdict = {reading: support.verdict for reading, support in found.items()}
    flips = {
        "whether TS covers all points or the held-out ones": any(
            verdict[points, limits] != verdict["all", limits] for points, limits in verdict
        ),
        "whether a boundary fit counts as a fit": any(
            verdict[points, limits] != verdict[points, True] for points, limits in verdict
        ),
    }
    return " and on ".join(choice for choice, flipped in flips.items() if flipped)


def described(parts: Sequence[Part], tables: Tables, groups: pd.Series) -> str:
    """The shares of series on which a conclusion turns: those of the models named, and of their strongest rival."""
    texts = []
    for (group, measure), alike in groupby(parts, lambda part: (part.group, part.measure)):
        compared = list(alike)
        shares = tables[measure][members(groups, group)].mean().fillna(0).to_dict()
        named = dict.fromkeys(part.models for part in compared)
        rivals = [part.than for part in compared if isinstance(part.than, tuple) and part.than not in named]
        share = {models: sum(map(shares.__getitem__, models)) / len(models) for models in [*named, *rivals]}
        text = ", ".join(f"{_label(models)} {share[models]:.0%}" for models in named)
        if rivals:
            strongest = max(rivals, key=share.__getitem__)
            text += f", against {_label(strongest)} {share[strongest]:.0%}"
        texts.append(f"{group}, {measure}: {text}")
    return "; ".join(texts)


def _label(models: tuple[str, ...]) -> str:
    return "all models" if models == PAPER_MODELS else " + ".join(NAMES[model] for model in models)
