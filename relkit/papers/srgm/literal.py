"""The paper's conclusions taken to the letter, with no allowance for chance. Only the record has these; no verdict."""

from itertools import pairwise

import pandas as pd

from relkit.files import bundled_table
from relkit.papers.srgm.measures import Settings, Tables, members

_GROUPS = ["system test", "field", "open source"]


def holding(scores: Tables, tables: Tables, groups: pd.Series, settings: Settings) -> dict[str, bool]:
    """Whether each conclusion that claims.csv gives a test is true of the series in `groups`, if it concerns any."""
    merits = {}
    for group in [*_GROUPS, "industrial", "all"]:
        if len(rows := groups.index[members(groups, group)]):
            merits[group] = _merits(scores, tables, rows, settings)
    found = {}
    for rule in bundled_table("srgm/claims.csv", keep_default_na=False).itertuples():
        if rule.test and set(where := rule.groups.split(";")) <= merits.keys():
            merit = [merits[group][rule.measure].to_dict() for group in where]
            found[rule.id] = all(_passes(rule.test, rule.models.split(), each) for each in merit)
    if set(_GROUPS) <= merits.keys():
        both = pd.DataFrame({group: merits[group]["share with good fit and prediction"] for group in merits})
        gain = merits["open source"]["share fitted"] - merits["industrial"]["share fitted"]
        found["fit_more_oss"] = (gain[["yamada_exponential", "gompertz", "generalized_goel"]] > 0).all()
        varied = both[_GROUPS[:2]].nunique().min() > 1
        found["phases_agree"] = varied and both["system test"].corr(both["field"], "spearman") >= 0.5
        found["origin_matters"] = not (both == both.max())[["industrial", "open source"]].all(axis="columns").any()
        missed = tables["good fit but poor TS"] | tables["good fit but poor PRE"]
        found["fit_not_enough"] = missed.loc[groups.index[groups == "system test"]].any(axis=None)
    return {claim: bool(holds) for claim, holds in found.items()}


def _merits(scores: Tables, tables: Tables, rows: pd.Index, settings: Settings) -> dict[str, pd.Series]:
    """For each measure of claims.csv: which models meet it, or their order of merit."""
    fitted, r2 = (scores["status"].loc[rows] == "converged").mean(), scores["r2"].loc[rows]
    ts, pre = scores["ts"].loc[rows].median(), scores["pre"].loc[rows].median()
    wins = {name: tables[f"best {name}"].loc[rows].mean() for name in ("R²", "TS", "PRE")}
    both = tables["good fit and prediction"].loc[rows].mean()
    return {f"share best {name}": share for name, share in wins.items()} | {
        "always fits": fitted == 1,
        "fits 80%": fitted >= 0.8,
        "share fitted": fitted,
        "best R² on a majority": wins["R²"] > 0.5,
        "best PRE on a majority": wins["PRE"] > 0.5,
        "R² always good": r2.min() > settings.r2_threshold,
        "lower quartile of R² good": r2.quantile(0.25) > settings.r2_threshold,
        "median TS good": ts < settings.ts_threshold,
        "lowest median TS": -ts.round(4),
        "median PRE good": pre.abs() <= settings.pre_threshold,
        "median PRE negative": pre < 0,
        "median PRE too high": pre > settings.pre_threshold,
        "median PRE too low": pre < -settings.pre_threshold,
        "share of good predictions": tables["good prediction"].loc[rows].mean(),
        "share with good fit and prediction": both,
        "good fit and prediction on 1/2 to 2/3": (both > 0.5) & (both <= 2 / 3),
        "good fit and prediction on all": both == 1,
    }


def _passes(test: str, named: list[str], merit: dict[str, float]) -> bool:
    own, rest = [merit[model] for model in named], [merit[model] for model in merit if model not in named]
    if test in ("each", "only"):
        return all(own) and not (test == "only" and any(rest))
    leads = not any(mine < other for mine in own for other in rest)
    return leads and (test == "lead" or all(earlier >= later for earlier, later in pairwise(own)))
