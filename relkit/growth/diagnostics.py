"""Is there growth to model, and which fit deserves belief?"""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from relkit import checks
from relkit.checks import Seed
from relkit.errors import InputError
from relkit.growth.data import Array, FailureData, checked_data
from relkit.growth.fitting import fit
from relkit.growth.interface import FittedModel, as_fitted
from relkit.growth.model import Model
from relkit.growth.outlook import quietly

Fitter = Callable[[FailureData], FittedModel]

_TREND_MESSAGES = {
    "growth": "Failures are becoming rarer: the data show reliability growth.",
    "none": "The data show no reliability growth overall, so a count of remaining faults cannot be trusted.",
    "decay": "The data show no reliability growth: failures are becoming more frequent, "
    "so a count of remaining faults cannot be trusted.",
}


class Trend(NamedTuple):
    statistic: float  # standard normal under a constant rate; negative means growth
    p_value: float  # two-sided
    verdict: str  # at the 5% level: "growth", "none" or "decay"
    message: str


class GoodnessOfFit(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float  # NaN when there are too few failures for a test


class Prequential(NamedTuple):
    loglik: float  # of the forecasts; larger is better
    u: Array  # the forecast distribution function at each outcome, uniform for a calibrated model
    distance: float  # the largest gap between the u-plot and the diagonal


class Holdout(NamedTuple):
    predicted: float  # failures in the held-out part
    actual: int
    rmse: float  # of the cumulative count over the held-out points


def laplace(data: FailureData) -> Trend:
    """Laplace's test of a constant failure rate: do the failures lie earlier or later than half time?"""
    if checked_data(data).kind == "times" and data.failures and data.end > data.times[-1]:
        statistic = float((np.mean(data.times / data.end) - 0.5) * (12 * data.failures) ** 0.5)
    else:
        statistic = float(running_trend(data)["laplace"].iloc[-1]) if data.failures else np.nan
    p_value = float(2 * special.ndtr(-abs(statistic)))
    verdict = ("growth" if statistic < 0 else "decay") if p_value < 0.05 else "none"
    return Trend(statistic, p_value, verdict, _TREND_MESSAGES[verdict])


@quietly
def running_trend(data: FailureData) -> pd.DataFrame:
    """Laplace's statistic and the mean time between failures, had observation stopped at each point."""
    checked_data(data)
    u, failures = data.times / data.end, data.cumulative
    if data.kind == "times":  # the failure that ends the observation says nothing about where failures lie
        statistic = ((np.cumsum(u) - u) / u / (failures - 1) - 0.5) * np.sqrt(12 * (failures - 1))
    else:
        widths = np.diff(u, prepend=0)
        variance = np.cumsum(widths * u * (u - widths)) / (4 * u)  # of an interval's midpoint, under a constant rate
        statistic = (np.cumsum(data.counts * (u - widths / 2)) - failures * u / 2) / np.sqrt(failures * variance)
    columns = {"time": data.times, "laplace": statistic, "mean_gap": data.times / failures}
    return pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)


@quietly
def goodness_of_fit(fitted: FittedModel) -> GoodnessOfFit:
    """Pearson's χ² test, on stretches of time that expect about equal numbers of failures, and five or more."""
    fitted = as_fitted(fitted)
    data, size = fitted.data, fitted.size
    cells = int(min(data.failures / 5, 2 * data.failures**0.4))  # five expected in each, and a common rule of thumb
    if fitted.status == "failed" or cells <= size:
        return GoodnessOfFit(np.nan, 0, np.nan)
    clock = np.cumsum(fitted.scores(data)[1])  # failures expected by each point, and by the end
    if data.kind == "times":
        observed, edges = np.histogram(np.clip(clock[:-1], 0, clock[-1]), cells, (0, clock[-1]))
    else:
        cuts: list[int] = []
        while (cut := np.searchsorted(clock, (clock[cuts[-1]] if cuts else 0) + clock[-1] / cells)) < len(data):
            if clock[-1] - clock[cut] < 5:
                break
            cuts.append(int(cut))
        cuts.append(len(data) - 1)
        observed, edges = np.diff(data.cumulative[cuts], prepend=0), np.append(0, clock[cuts])
    statistic, freedom = float(np.sum((observed - np.diff(edges)) ** 2 / np.diff(edges))), len(observed) - size
    return GoodnessOfFit(
        statistic, max(freedom, 0), float(special.chdtrc(freedom, statistic)) if freedom > 0 else np.nan
    )


@quietly
def prequential(
    data: FailureData, model: str | Model | Fitter, start: float = 0.5, *, refits: int = 30, rng: Seed = 0
) -> Prequential:
    """Forecast each point after the share `start` of them from earlier points alone, and score the forecasts.

    The model is refitted at most `refits` times, evenly. For counts, u is drawn within the jump of the Poisson
    distribution function, which makes it uniform.
    """
    first = _training_points(data, "start", start)
    refits, generator = min(checks.whole("refits", refits, 1), len(data)), checks.generator(rng)
    scores, expected = np.full((2, len(data)), np.nan)
    for origin, stop in pairwise(np.unique(np.linspace(first, len(data), refits + 1).astype(int))):
        fitted = _fit(data.head(origin), model, "mle")
        if fitted.status != "failed":
            scores[origin:stop], expected[origin:stop] = np.array(fitted.scores(data.head(stop)))[:, origin:stop]
    expected, counts = expected[first:], data.counts[first:]
    if data.kind == "times":
        u = -np.expm1(-expected)
    else:
        below = np.where(counts > 0, special.pdtr(counts - 1, expected), 0)
        u = below + generator.random(len(counts)) * (special.pdtr(counts, expected) - below)
    gaps = np.sort(u) - np.arange(len(u)) / len(u)
    return Prequential(float(scores[first:].sum()), u, float(np.max([gaps, 1 / len(u) - gaps])))


@quietly
def holdout(
    data: FailureData, model: str | Model | Fitter, train_fraction: float = 2 / 3, method: str = "mle"
) -> Holdout:
    """Fit the first points, and forecast the rest."""
    points = _training_points(data, "train_fraction", train_fraction)
    fitted = _fit(data.head(points), model, method)
    seen = fitted.data.failures
    forecast = fitted.predict(data.times[points:])
    rmse = np.sqrt(np.mean((forecast - data.cumulative[points:]) ** 2))
    return Holdout(float(forecast[-1] - seen), data.failures - seen, float(rmse))


def rank(fits: Mapping[str, FittedModel] | Iterable[FittedModel]) -> pd.DataFrame:
    """Likelihood fits to one data set in order of AIC, with Akaike weights.

    Only converged fits get a rank and a weight, and a likelihood family gets one however many names it has.
    """
    if not np.iterable(fits):
        raise InputError(f"expected a list or a dictionary of fits, not {type(fits).__name__}")
    listed = [as_fitted(f) for f in (fits.values() if isinstance(fits, Mapping) else fits)]
    if not listed or any(f.method != "mle" or not _same(f.data, listed[0].data) for f in listed):
        raise InputError("a ranking needs maximum-likelihood fits to one and the same data set")
    families: set[str] = set()
    rows: dict[str, tuple] = {}
    for f in sorted(listed, key=lambda f: bool(f.family)):
        family = f.family or f.model
        note = f"the same likelihood as {family}" if family in families else ""
        if f.status != "converged":
            note = f.reason or f.status
        families.add(family)
        rows.setdefault(f.model, (f.status, f.loglik, f.aic, f.bic, goodness_of_fit(f).p_value, note))
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="model"), ["status", "loglik", "aic", "bic", "p_value", "note"]
    )
    ranked = table["note"] == ""
    # Rounded, so that fits which share a curve keep the order they came in.
    excess = (table["aic"] - table["aic"].min()).round(4)
    weights = np.exp((excess[ranked].min() - excess[ranked]) / 2)
    table.insert(0, "rank", excess[ranked].rank(method="first").astype("Int64"))
    table.insert(5, "weight", weights / weights.sum())
    return table.iloc[np.lexsort((excess, ~ranked))]


def _same(one: FailureData, other: FailureData) -> bool:
    return one.end == other.end and np.array_equal(one.times, other.times) and np.array_equal(one.counts, other.counts)


def _fit(data: FailureData, model: str | Model | Fitter, method: str) -> FittedModel:
    return as_fitted(model(data)) if callable(model) else fit(data, model, method)


def _training_points(data: FailureData, name: str, share: float) -> int:
    """The share of the points, but at least one after time 0 and at most all but one."""
    share = checks.number(name, share, above=0, below=1)
    fewest = int(np.searchsorted(checked_data(data).times, 0, side="right")) + 1
    if len(data) <= fewest:
        raise InputError("at least two points after time 0 are needed: one to fit and one to forecast")
    return min(max(int(len(data) * share + 1e-9), fewest), len(data) - 1)
