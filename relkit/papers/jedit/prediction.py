"""How well a ranking of modules foretells the bugs of a release that it has not seen."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from relkit import metrics

Regression = Callable[[np.ndarray, np.ndarray], np.ndarray]  # weights, from centred metrics and bugs
Projects = Mapping[str, pd.DataFrame]

BASELINES = COUNT, SIZE, PAST = "number of classes", "size", "last release's bugs"
PAPERS, REPAIRED = "Eq. 6 as printed", "Eq. 6 repaired"
IN_ALL, PER_CLASS = "bugs", "bugs per class"


def by_version(classes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(version): rows for version, rows in classes.groupby("version", sort=False)}


def ratings(
    classes: pd.DataFrame, reading: metrics.Reading, divide_by: Literal["module", "value"] = "module"
) -> pd.DataFrame:
    """Module reliabilities without the warning, since the notebook names the values outside 0 to 100 itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The polynomials give")
        return metrics.module_reliabilities(classes, reading, divide_by=divide_by)


def rank_correlation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Spearman's correlation along the last axis; NaN where one side never varies."""
    return _correlation(_centred_ranks(x), _centred_ranks(y))


def against_size(projects: Projects, reliabilities: Projects, replicates: int, seed: int) -> pd.DataFrame:
    """For each release, the paper's unreliability beside size, with a bootstrap over modules."""
    rows = {}
    for name, table in reliabilities.items():
        releases = by_version(projects[name])
        for version in table:
            modules = _totals(releases[version])
            risk = 100 - table[version][modules.index].to_numpy()
            bugs, size = modules["bug"].to_numpy(), modules["size"].to_numpy()
            picks = np.random.default_rng(seed).integers(len(risk), size=(replicates, len(risk)))
            by_risk, by_size = rank_correlation(np.array([risk[picks], size[picks]]), bugs[picks])
            lead = pd.Series(by_risk - by_size)
            rows[f"{name} {version}"] = {
                "modules": len(risk),
                "unreliability": rank_correlation(risk, bugs),
                "size": rank_correlation(size, bugs),
                "lead, from": lead.quantile(0.025),
                "to": lead.quantile(0.975),
                "unreliability against density": rank_correlation(risk, bugs / np.maximum(size, 1)),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("release")


def contest(projects: Projects, reading: metrics.Reading, regressions: Mapping[str, Regression]) -> pd.DataFrame:
    """The rank correlation of each guide (columns) with the bugs, by target, product and release."""
    reading = replace(reading, bugs_from="previous")  # no guide may see the bugs on which it is judged
    rows = {}
    for name, classes in projects.items():
        unreliability = {PAPERS: 100 - ratings(classes, reading), REPAIRED: 100 - ratings(classes, reading, "value")}
        for (_, before), (version, now) in pairwise(by_version(classes).items()):
            if (modules := _totals(now)).empty:
                continue
            count, bugs = modules["classes"].to_numpy(), modules["bug"].to_numpy()
            past = before.groupby("module")["bug"].sum().reindex(modules.index, fill_value=0)
            risks = {COUNT: np.ones(len(count)), SIZE: modules["size"] / count, PAST: past / count}
            risks |= {guide: table[version][modules.index] for guide, table in unreliability.items()}
            risks |= _regressed(before, now, regressions).groupby(now["module"]).mean().to_dict("series")
            per_class = np.array(list(risks.values()))
            for target, scores in {
                IN_ALL: rank_correlation((per_class * count).round(8), bugs),  # rounded, so that equal values tie
                PER_CLASS: rank_correlation(per_class.round(8), bugs / count),
            }.items():
                rows[target, name, version] = dict(zip(risks, scores, strict=True))
    table = pd.DataFrame(list(rows.values()))
    return table.set_axis(pd.MultiIndex.from_tuples(list(rows), names=["target", "product", "release"]))


def by_product(scores: pd.DataFrame) -> pd.DataFrame:
    """The mean over each product's releases. A guide that ranks all modules alike tells nothing, and scores 0."""
    return scores.dropna(how="all").fillna(0).groupby(["target", "product"], sort=False).mean()


def _regressed(before: pd.DataFrame, now: pd.DataFrame, regressions: Mapping[str, Regression]) -> pd.DataFrame:
    """Each class's expected bugs, by regressions that know only the release before."""
    names = before.select_dtypes("number").columns.drop("bug")
    known, unseen = (_logarithm(release[names].to_numpy(float)) for release in (before, now))
    usable = np.isfinite(known).all(axis=0) & np.isfinite(unseen).all(axis=0) & (np.ptp(known, axis=0) > 0)
    known, unseen, bugs = known[:, usable], unseen[:, usable], before["bug"].to_numpy()
    centre, spread = known.mean(axis=0), known.std(axis=0)
    expected = {
        name: bugs.mean() + (unseen - centre) / spread @ fit((known - centre) / spread, bugs - bugs.mean())
        for name, fit in regressions.items()
    }
    return pd.DataFrame(expected, now.index).clip(lower=0)


def _logarithm(values: np.ndarray) -> np.ndarray:
    return np.sign(values) * np.log1p(np.abs(values))


def _totals(release: pd.DataFrame) -> pd.DataFrame:
    columns = {"bug": release["bug"], "size": release.get("loc", 1), "classes": 1}
    return pd.DataFrame(columns).groupby(release["module"]).sum()


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    ranks = pd.DataFrame(values.reshape(-1, values.shape[-1])).rank(axis="columns").to_numpy()
    return ranks.reshape(values.shape) - (values.shape[-1] + 1) / 2


def _correlation(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    spread = np.sqrt((x * x).sum(-1) * (y * y).sum(-1))
    return (x * y).sum(-1) / np.where(spread > 0, spread, np.nan)
