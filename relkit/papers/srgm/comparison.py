"""Comparing models over many series: ranks and their tests, other origins, other optimisers, other forecasts."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy import exp
from scipy import optimize, stats

from relkit.growth import forecast
from relkit.growth.data import FailureData
from relkit.growth.families import MODELS, PAPER_MODELS
from relkit.growth.fitting import fit_all
from relkit.papers.srgm.scoring import Corpus, relative_error, training

# A sensible start for each model's parameters, for n failures by time T.
_STARTS: dict[str, Callable[[float, float], tuple[float, ...]]] = {
    "musa_okumoto": lambda n, T: (n, 1 / T),
    "inflection_s": lambda n, T: (n, 1 / T, 1),
    "goel_okumoto": lambda n, T: (n, 1 / T),
    "delayed_s": lambda n, T: (n, 2 / T),
    "generalized_goel": lambda n, T: (n, 1 / T, 1),
    "gompertz": lambda n, T: (n, exp(-3 / T), 0.1),
    "logistic": lambda n, T: (n, 4 / T, 10),
    "yamada_exponential": lambda n, T: (2 * n, 1, 1 / T),
}
PRINTED: dict[str, tuple[Any, Any]] = {model: (MODELS[model].printed, start) for model, start in _STARTS.items()}
_MODEL_ERRORS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.7])  # the values of forecast.MODEL_ERROR that were tried


class Friedman(NamedTuple):
    """`pairs` holds Nemenyi's p-value for each two methods."""

    mean_ranks: pd.Series
    statistic: float
    p_value: float
    critical_difference: float
    pairs: pd.DataFrame


def ranks(errors: pd.DataFrame, method: str = "average", tolerance: float = 1e-3) -> pd.DataFrame:
    """Rank each row, 1 for the least error and last for none. Errors within a relative `tolerance` tie.

    Nested models often reach the same curve, and rounding must not choose between them.
    """
    values = np.fmin(errors.to_numpy(float), 1e300)
    order = np.argsort(values, axis=1)
    rising = np.take_along_axis(values, order, axis=1)
    steps = np.diff(rising, prepend=rising[:, :1]) > tolerance * rising + 1e-12
    np.put_along_axis(values, order, steps.cumsum(axis=1), axis=1)
    return pd.DataFrame(stats.rankdata(values, method, axis=1), errors.index, errors.columns)


def friedman(errors: pd.DataFrame, significance: float = 0.05) -> Friedman:
    """Friedman's test that the methods (columns) rank alike over independent rows, and Nemenyi's for each pair."""
    table = ranks(errors)
    n, k = table.shape
    with np.errstate(invalid="ignore", divide="ignore"):  # every method tied on every row
        statistic, p_value = stats.friedmanchisquare(*table.to_numpy().T)
    means, spread = table.mean(), stats.studentized_range(k, np.inf)
    scale = np.sqrt(k * (k + 1) / (12 * n))
    pairs = spread.sf(abs(np.subtract.outer(means.to_numpy(), means.to_numpy())) / scale)
    critical = float(spread.isf(significance) * scale)
    return Friedman(means, float(statistic), float(p_value), critical, pd.DataFrame(pairs, means.index, means.index))


def rolling_origin(corpus: Corpus, origins: Iterable[float], step: float) -> pd.DataFrame:
    """PRE by (series, origin): each model and two forecasts see a share of the points and predict `step` more."""
    rows = {}
    for origin in origins:
        for name, data in corpus.items():
            train = training(data, origin)
            target = min(len(train) + max(round(step * len(data)), 1), len(data)) - 1
            time = data.times[target]
            points = {model: fit.mean(time) for model, fit in fit_all(train, PAPER_MODELS, "lse").items()}
            points["recent_rate"] = train.failures + forecast.by_recent_rate(train, time)
            points["recommended"] = forecast.recommend(train, time).point
            rows[name, origin] = relative_error(pd.Series(points), data.cumulative[target])
    return pd.DataFrame(rows).T.rename_axis(["series", "origin"])


def single_start(data: FailureData, model: str, sensible: bool = True) -> float:
    """The sum of squares where Levenberg-Marquardt stops, from a sensible start or from ones; NaN if it gives up."""
    mean, guess = PRINTED[model]
    start = np.array(guess(data.failures, data.times[-1])) ** sensible
    with warnings.catch_warnings(action="ignore"):
        try:
            found = optimize.curve_fit(mean, data.times, data.cumulative, start)[0]
        except RuntimeError:
            return np.nan
        return float(np.sum((mean(data.times, *found) - data.cumulative) ** 2))


def split(data: FailureData, by: str, fraction: float) -> tuple[FailureData, float]:
    """The data up to a fraction of its "points" or of its "time", and the time by which all failures were seen."""
    if by == "points":
        return training(data, fraction), float(data.times[-1])
    seen = int(np.searchsorted(data.times, fraction * data.end * (1 + 1e-12), side="right"))
    if data.kind == "times":
        return FailureData.from_times(np.minimum(data.times[:seen], fraction * data.end), fraction * data.end), data.end
    return data.head(max(seen, 1)), data.end


def candidate_forecasts(train: FailureData, time: float, *, with_models: bool = True) -> dict[str, float]:
    when = np.array([time])
    methods = {"least-squares median": "lse", "likelihood median": "mle"} if with_models else {}
    models = {name: forecast.by_models(train, when, method) for name, method in methods.items()}
    rates = {"recent rate": forecast.by_recent_rate(train, when), "fading rate": forecast.by_fading_rate(train, when)}
    blends = {f"{model} + {rate}": (models[model] + rates[rate]) / 2 for model in models for rate in rates}
    return {name: train.failures + float(further[0]) for name, further in (rates | models | blends).items()}


def chosen_elsewhere(losses: pd.DataFrame, products: pd.Series) -> pd.Series:
    """For each row, the column whose mean loss is least over the rows of all other products."""
    choice = {product: losses[products != product].mean().idxmin() for product in products.unique()}
    return products.map(choice)


def left_out(trials: pd.DataFrame, candidates: pd.DataFrame, losses: pd.DataFrame, level: float) -> pd.DataFrame:
    products, actual = trials["product"], trials["actual"].to_numpy()[:, None]
    picks = chosen_elsewhere(losses, products)
    limits = {pick: _limits(trials, candidates[pick], level) for pick in picks.unique()}
    found = pd.DataFrame({"point": np.nan, "low": np.nan, "high": np.nan, "pick": picks})
    for product, pick in picks.groupby(products).first().items():
        own, (low, high) = (products == product).to_numpy(), limits[pick]
        enough = np.flatnonzero(((low <= actual) & (actual <= high))[~own].mean(axis=0) >= level)
        error = enough[0] if len(enough) else -1
        found.loc[own, ["point", "low", "high"]] = np.c_[candidates[pick], low[:, error], high[:, error]][own]
    return found


def _limits(trials: pd.DataFrame, points: pd.Series, level: float) -> np.ndarray:
    """The low and the high limits, by trial and by each of the model errors."""
    limits = [
        train.failures + forecast.bounds(train, time, point - train.failures, level, _MODEL_ERRORS)
        for train, time, point in zip(trials["train"], trials["time"], points, strict=True)
    ]
    return np.stack(limits, axis=1)
