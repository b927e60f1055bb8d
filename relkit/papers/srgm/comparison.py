"""Comparing models over many series: ranks and their tests, other origins, other optimisers, other forecasts."""

import warnings
from collections.abc import Callable, Iterable
from functools import cache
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
_CONVERGED = (1, 2, 3, 4)  # the outcomes of MINPACK that scipy's curve_fit accepts
_MODEL_ERRORS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.7])  # the values of forecast.MODEL_ERROR that were tried


class Friedman(NamedTuple):
    """The result of ``friedman``.

    Attributes
    ----------
    mean_ranks : pandas.Series
        By method; 1 is best.
    statistic : float
        Friedman's χ².
    p_value : float
        Its p-value.
    critical_difference : float
        The least difference of mean ranks that Nemenyi's test finds significant.
    pairs : pandas.DataFrame
        Nemenyi's p-value for each two methods.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.srgm import comparison
    >>> comparison.friedman(pd.DataFrame([[1, 2, 3]] * 10)).mean_ranks.tolist()  # invented errors
    [1.0, 2.0, 3.0]
    """

    mean_ranks: pd.Series
    statistic: float
    p_value: float
    critical_difference: float
    pairs: pd.DataFrame


def ranks(errors: pd.DataFrame, method: str = "average", tolerance: float = 1e-3) -> pd.DataFrame:
    """Rank the methods on each series: 1 for the least error, and last for none.

    Parameters
    ----------
    errors : pandas.DataFrame
        A row for each series and a column for each method. Less is better.
    method : str, default "average"
        How ties are ranked, as in ``scipy.stats.rankdata``.
    tolerance : float, default 0.001
        Errors within this relative distance tie. Nested models often reach the same curve, and rounding must
        not choose between them.

    Returns
    -------
    pandas.DataFrame
        The ranks, labelled like `errors`.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers import srgm
    >>> srgm.ranks(pd.DataFrame([[2, 1, 1.00001]])).iloc[0].tolist()  # invented errors
    [3.0, 1.5, 1.5]
    """
    values = np.fmin(errors.to_numpy(float), 1e300)
    order = np.argsort(values, axis=1)
    rising = np.take_along_axis(values, order, axis=1)
    steps = np.diff(rising, prepend=rising[:, :1]) > tolerance * rising + 1e-12
    np.put_along_axis(values, order, steps.cumsum(axis=1), axis=1)
    return pd.DataFrame(stats.rankdata(values, method, axis=1), errors.index, errors.columns)


def friedman(errors: pd.DataFrame, significance: float = 0.05) -> Friedman:
    r"""Test whether methods rank alike over independent series (Friedman), and which pairs differ (Nemenyi).

    For :math:`k` methods on :math:`n` series, with :math:`q` a quantile of the studentized range, the critical
    difference is

    .. math:: q \sqrt{k (k + 1) / (12 n)}

    Parameters
    ----------
    errors : pandas.DataFrame
        A row for each series and a column for each method. Less is better.
    significance : float, default 0.05
        The level of the critical difference.

    Returns
    -------
    Friedman
        The mean ranks and both tests.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.srgm import comparison
    >>> round(comparison.friedman(pd.DataFrame([[1, 2, 3]] * 10)).statistic)  # invented errors
    20
    """
    table = ranks(errors)
    n, k = table.shape
    with np.errstate(invalid="ignore", divide="ignore"):  # every method tied on every row
        statistic, p_value = stats.friedmanchisquare(*table.to_numpy().T)
    means, scale = table.mean(), np.sqrt(k * (k + 1) / (12 * n))
    gaps, places = np.unique(abs(np.subtract.outer(means.to_numpy(), means.to_numpy())), return_inverse=True)
    pairs = stats.studentized_range.sf(gaps / scale, k, np.inf)[places].reshape(k, k)  # each is a numerical integral
    critical = float(_range_quantile(significance, k) * scale)
    return Friedman(means, float(statistic), float(p_value), critical, pd.DataFrame(pairs, means.index, means.index))


@cache
def _range_quantile(significance: float, k: int) -> float:
    return float(stats.studentized_range.isf(significance, k, np.inf))


def rolling_origin(
    corpus: Corpus, origins: Iterable[float], step: float, *, with_fading_rate: bool = False
) -> pd.DataFrame:
    """Score short forecasts from several origins.

    Parameters
    ----------
    corpus : mapping of str to FailureData
        The series by name.
    origins : iterable of float
        The shares of the points that the forecasts see.
    step : float
        The further share of the points that they predict.
    with_fading_rate : bool, default False
        Add the column ``fading_rate``.

    Returns
    -------
    pandas.DataFrame
        PRE by (series, origin), for each of the eight models, ``recent_rate`` and ``recommended``.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> comparison.rolling_origin(corpus, [0.5, 0.8], step=0.1).shape
    (4, 10)
    """
    rows = {}
    for origin in origins:
        for name, data in corpus.items():
            train = training(data, origin)
            target = min(len(train) + max(round(step * len(data)), 1), len(data)) - 1
            time = data.times[target]
            points = {model: fit.mean(time) for model, fit in fit_all(train, PAPER_MODELS, "lse").items()}
            points["recent_rate"] = train.failures + forecast.by_recent_rate(train, time)
            if with_fading_rate:
                points["fading_rate"] = train.failures + forecast.by_fading_rate(train, time)
            points["recommended"] = forecast.recommend(train, time).point
            rows[name, origin] = {key: relative_error(point, data.cumulative[target]) for key, point in points.items()}
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["series", "origin"]))


def single_start(data: FailureData, model: str, sensible: bool = True) -> float:
    """Fit a printed formula the usual way: by Levenberg-Marquardt from one start.

    Parameters
    ----------
    data : FailureData
        The failure log.
    model : str
        A name in ``growth.PAPER_MODELS``.
    sensible : bool, default True
        Start from values scaled to the data. Otherwise every parameter starts at 1.

    Returns
    -------
    float
        The sum of squares where the routine stops, or NaN if it gives up.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison
    >>> round(comparison.single_start(catalogue.load("tandem_r1"), "goel_okumoto"))
    155
    """
    mean, guess = PRINTED[model]
    start = np.array(guess(data.failures, data.times[-1])) ** sensible
    times, counts = data.times, data.cumulative.astype(float)

    def errors(parameters: np.ndarray) -> np.ndarray:
        return mean(times, *parameters.tolist()) - counts

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        found, outcome = optimize.leastsq(errors, start)
        return float(np.sum(errors(found) ** 2)) if outcome in _CONVERGED else np.nan


def split(data: FailureData, by: str, fraction: float) -> tuple[FailureData, float]:
    """Cut a series into a part to fit and a time to forecast for.

    Parameters
    ----------
    data : FailureData
        The failure log.
    by : {"points", "time"}
        What `fraction` is a share of.
    fraction : float
        The share to keep.

    Returns
    -------
    train : FailureData
        The log up to the cut.
    time : float
        The time by which all the failures of `data` were seen.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison
    >>> comparison.split(catalogue.load("tandem_r1"), "points", 0.5)
    (FailureData(75 failures in 10 intervals, observed to 5823), 10000.0)
    """
    if by == "points":
        return training(data, fraction), float(data.times[-1])
    seen = int(np.searchsorted(data.times, fraction * data.end * (1 + 1e-12), side="right"))
    if data.kind == "times":
        return FailureData.from_times(np.minimum(data.times[:seen], fraction * data.end), fraction * data.end), data.end
    return data.head(max(seen, 1)), data.end


def candidate_forecasts(train: FailureData, time: float, *, with_models: bool = True) -> dict[str, float]:
    """Forecast by two recent rates, two medians of the models, and each mean of a rate and a median.

    Parameters
    ----------
    train : FailureData
        The log so far.
    time : float
        A time at or after its end.
    with_models : bool, default True
        If false, give the two rates alone, which need no fit.

    Returns
    -------
    dict of str to float
        The cumulative count at `time`, by the name of the candidate.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison
    >>> round(comparison.candidate_forecasts(catalogue.load("tandem_r1"), 15000)["recent rate"])
    114
    """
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
    """Forecast each product by the candidate and the model error that the other products prefer.

    The candidate is the one of least mean loss. The model error is the least of six whose intervals reach `level`.

    Parameters
    ----------
    trials : pandas.DataFrame
        A row for each forecast: ``train`` and ``time`` as from ``split``, the ``actual`` count, and the
        ``product``. It needs two products or more.
    candidates : pandas.DataFrame
        The ``candidate_forecasts`` of each trial.
    losses : pandas.DataFrame
        The loss of each of those forecasts.
    level : float
        The coverage of the intervals.

    Returns
    -------
    pandas.DataFrame
        For each trial: ``point``, ``low``, ``high``, and the candidate picked, ``pick``.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison
    >>> cuts = [comparison.split(catalogue.load(name), "points", 0.5) for name in ["tandem_r1", "tandem_r2"]]
    >>> trials = pd.DataFrame(cuts, columns=["train", "time"]).assign(actual=[100, 120], product=["r1", "r2"])
    >>> candidates = pd.DataFrame([comparison.candidate_forecasts(*cut) for cut in cuts])
    >>> losses = candidates.sub(trials["actual"], axis="index").abs()
    >>> comparison.left_out(trials, candidates, losses, 0.9).columns.tolist()
    ['point', 'low', 'high', 'pick']
    """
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
