"""From the scores of the fits to the yes-or-no measures in which the paper speaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relkit.papers.srgm.comparison import ranks

Tables = dict[str, pd.DataFrame]  # by measure; each has a row for a series and a column for a model


@dataclass(frozen=True)
class Settings:
    """The parameters of the notebook, which describes them."""

    train_fraction: float = 2 / 3
    r2_threshold: float = 0.9
    ts_threshold: float = 0.1
    pre_threshold: float = 0.1
    ts_points: str = "all"
    keep_boundary: bool = True
    significance: float = 0.05
    level: float = 0.9
    seed: int = 1
    example: str | None = None
    series_folder: str | None = None
    series_form: str | None = None


def as_read(scores: Tables, settings: Settings) -> Tables:
    """The scores under one reading of the paper: which points TS covers, and whether a limit counts as a fit."""
    read = scores | {"ts": scores[f"ts_{settings.ts_points}"]}
    if not settings.keep_boundary:
        on_whole, on_training = ["sse", "r2"], ["train_sse", "train_r2", "ts", "ts_all", "ts_held_out", "pre"]
        for status, names in (("status", on_whole), ("train_status", on_training)):
            is_limit = scores[status] == "boundary"
            read |= {name: read[name].mask(is_limit) for name in names}
    return read


def first_places(errors: pd.DataFrame) -> pd.DataFrame:
    return (ranks(errors, "min") == 1) & errors.notna()


def measures(scores: Tables, settings: Settings) -> Tables:
    """Each measure lies between 0 and 1. Those read from a box plot are NaN where there is no fit, as in the paper."""
    r2, ts, pre = scores["r2"], scores["ts"], scores["pre"]
    good_fit = scores["train_r2"] >= settings.r2_threshold
    good_ts, good_pre = ts < settings.ts_threshold, pre.abs() <= settings.pre_threshold
    good_prediction = good_ts / 2 + good_pre / 2
    return {
        "fitted": scores["sse"].notna(),
        "best R²": first_places(scores["sse"]),
        "best TS": first_places(ts),
        "best PRE": first_places(pre.abs()),
        "good R²": _where_scored(r2 >= settings.r2_threshold, r2),
        "good TS": _where_scored(good_ts, ts),
        "PRE too high": _where_scored(pre > settings.pre_threshold, pre),
        "PRE too low": _where_scored(pre < -settings.pre_threshold, pre),
        "PRE below zero": _where_scored(pre < 0, pre),
        "good TS or PRE": good_ts | good_pre,
        "good prediction": good_prediction,
        "good fit and prediction": good_fit * good_prediction,
        "good fit and TS": good_fit & good_ts,
        "good fit and PRE": good_fit & good_pre,
        "good fit but poor TS": good_fit & ~good_ts,
        "good fit but poor PRE": good_fit & ~good_pre,
    }


def among_fitted(scores: Tables, settings: Settings) -> Tables:
    """The measures that the conclusions are tested on. A model is left out of a series that it does not fit."""
    tables, predicted = measures(scores, settings), scores["pre"].notna()
    scored = {"best R²": tables["fitted"], "good R²": tables["fitted"], "fitted": True}
    fitted = predicted.sum(axis="columns")
    tables["rivals beaten on TS"] = ranks(scores["ts"]).rsub(fitted, axis="index").div(fitted - 1, axis="index")
    for score in ("TS", "PRE"):
        scored[f"good fit but poor {score}"] = scores["train_r2"] >= settings.r2_threshold
    return {
        name: pd.DataFrame(np.where(scored.get(name, predicted), table, np.nan), table.index, table.columns)
        for name, table in tables.items()
    }


def members(groups: pd.Series, group: str) -> pd.Series:
    """Which series belong to one of the paper's groups, to "industrial" or to "all"."""
    if group == "all":
        return groups.notna()
    return groups.isin(["system test", "field"] if group == "industrial" else [group])


def _where_scored(flags: pd.DataFrame, score: pd.DataFrame) -> pd.DataFrame:
    return flags.astype(float).where(score.notna())
