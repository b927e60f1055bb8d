"""What the paper prints: checked against itself, and set beside our counts."""

import numpy as np
import pandas as pd
from numpy import exp, log
from scipy import stats

from relkit.files import bundled_table
from relkit.growth import MODELS
from relkit.growth.data import Array
from relkit.study import Claims

TIME, PARAMETERS = 2.0, (100.0, 0.3, 0.6)  # where the intensities are compared


def results() -> pd.DataFrame:
    """The paper's results table, by group and model."""
    return bundled_table("srgm/paper_results.csv", index_col=["group", "model"])


def intensities() -> pd.DataFrame:
    """Each model's intensity as Table 1 prints it, as the notebook gives it, and as the numerical slope of its mean."""
    t, (a, b, c) = TIME, PARAMETERS  # c stands for the third parameter, whatever its letter
    table_1 = {
        "musa_okumoto": a * b / (1 + b * t),
        "inflection_s": a * b * exp(-b * t) * (1 + c * t) / (1 + c * exp(-b * t)) ** 2,
        "goel_okumoto": a * b * exp(-b * t),
        "delayed_s": a * b**2 * t * exp(-b * t),
        "generalized_goel": a * b * c * t ** (c - 1) * exp(-b * t**c),
        "gompertz": a * b * log(c) * c ** (b**t),
        "logistic": a * b * c * exp(-b * t) / (1 + c * exp(-b * t)) ** 2,
        "yamada_exponential": a * b * c * exp(-b * (1 - exp(-c * t)) - c * t),
    }
    corrected = table_1 | {
        "inflection_s": a * b * (1 + c) * exp(-b * t) / (1 + c * exp(-b * t)) ** 2,
        "gompertz": a * log(b) * log(c) * b**t * c ** (b**t),
    }
    slopes = {model: _slope(model) for model in table_1}
    return pd.DataFrame({"Table 1": table_1, "as above": corrected, "slope of m": slopes})


def judge(claims: Claims) -> None:
    """Enter the verdicts that need no data of ours."""
    for model, (printed, _, slope) in intensities().iterrows():
        found, how = (
            f"{printed:.3f} where the slope is {slope:.3f}",
            "Compared with a numerical derivative at one point.",
        )
        claims.statement(f"intensity_{model}", np.isclose(printed, slope), found, reason=how)

    paper, how = results(), "Read from the paper's results table."
    total = paper["series"].groupby("group").first().sum()
    claims.number("sets_abstract", total)
    claims.number(
        "sets_introduction", total, reason="The paper has 38 series from the literature and collected 12 more."
    )

    oss = paper.loc["open source"]
    complete = (oss["fitted"] == oss["series"]).sum()
    claims.statement("own_fit_oss", complete == len(oss), f"{complete} of the {len(oss)} models do", reason=how)

    pair = oss.loc[["gompertz", "inflection_s"]]
    good = pair[["good_ts", "good_pre"]].max(axis="columns")
    found = f"{' and '.join(map(str, good))} of {pair['series'].max()}"
    reason = f"The paper's results table gives them {found}."
    claims.statement("own_both_oss", (good == pair["series"]).all(), found, reason=reason)

    pair = paper.drop("open source", level="group").groupby("model").sum().loc[["musa_okumoto", "inflection_s"]]
    shares = (pair["good_ts"] + pair["good_pre"]) / (2 * pair["series"])
    found = " and ".join(f"{share:.0%}" for share in shares)
    claims.statement("own_both_half", shares.between(0.5, 2 / 3).all(), found, reason=how)


def fisher(count: Array, size: Array, other_count: Array, other_size: Array) -> Array:
    """The two-sided p-values of Fisher's exact test that two counts stem from one rate, for many pairs at once."""
    possible = np.arange(np.max(size) + 1)[:, None]
    population, successes = size + other_size, count + other_count
    chances = np.exp(stats.hypergeom.logpmf(possible, population, successes, size))
    observed = chances[count, np.arange(len(count))]
    return np.where(chances <= observed * (1 + 1e-9), chances, 0).sum(axis=0)


def _slope(model: str, step: float = 1e-5) -> float:
    family = MODELS[model]
    assert family.printed is not None
    before, after = family.printed(TIME + np.array([-step, step]), *PARAMETERS[: family.size])
    return float(after - before) / (2 * step)
