"""The recommended forecast: half growth models, half the recent failure rate. The growth study scores it."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, nbdtrik

from relkit import checks
from relkit.errors import InputError
from relkit.growth.data import Array, FailureData, checked_data, count_between, count_range
from relkit.growth.families import PAPER_MODELS
from relkit.growth.fitting import fit_all
from relkit.growth.outlook import quietly
from relkit.growth.times import as_times, shaped_like

RECENT = 0.2  # the last share of the observed time that counts as recent
MODEL_ERROR = 0.4  # relative variance of the true mean about the forecast, calibrated on real series
_FURTHEST = 1e100  # times the observed time; it keeps every count well within the range of a float


class Forecast(NamedTuple):
    """The result of ``recommend``: cumulative counts, each in the shape of the times asked for.

    Attributes
    ----------
    point : float or numpy.ndarray
        The forecast.
    low : float or numpy.ndarray
        The lower end of the prediction interval.
    high : float or numpy.ndarray
        The upper end.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> growth.recommend(data, [12000, 15000]).point.round().tolist()
    [107.0, 114.0]
    """

    point: Any
    low: Any
    high: Any


@quietly
def recommend(data: FailureData, times: ArrayLike, level: float = 0.9) -> Forecast:
    r"""Forecast the cumulative count by a blend of growth models and the recent failure rate.

    With :math:`n` failures seen by time :math:`T`, of which :math:`n_r` came in the last fifth of that time,

    .. math::

        n + \tfrac12 \operatorname{median}_j [m_j(t) - m_j(T)] + \tfrac12 \frac{n_r}{0.2} \ln \frac tT

    The median runs over the least-squares curves of ``PAPER_MODELS``, and is capped at twice the recent or the average
    rate, whichever is higher. The interval is negative binomial. It allows for every model being wrong, as they are on
    real projects, so it is wider than that of one fit. Nothing is simulated. The growth study scores it.

    Up to :math:`T` the count is the observed one. Inside a counting interval it is interpolated, and its limits are the
    counts at the two ends.

    Parameters
    ----------
    data : FailureData
        The failure log.
    times : float or array_like
        Finite times since the start of observation.
    level : float, default 0.9
        The coverage of the interval, between 0 and 1.

    Returns
    -------
    Forecast
        The count and its prediction interval.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> [round(count) for count in growth.recommend(data, 15000)]
    [114, 102, 136]
    """
    checked_data(data)
    if isinstance(level, str):  # this function has always taken it as text too
        with suppress(ValueError):
            level = float(level)
    when, level = as_times(times), checks.level(level)
    if (too_late := ~(when / _FURTHEST <= data.end)).any():
        raise InputError(f"a time must be within {_FURTHEST:g} times the observed time, not {when[too_late][0]:g}")
    future = np.maximum(when, data.end)
    further = (by_models(data, future) + by_fading_rate(data, future)) / 2
    low, high = count_range(data, when) + bounds(data, future, further, level)
    return Forecast(*(shaped_like(times, counts) for counts in (count_between(data, when) + further, low, high)))


def by_models(data: FailureData, times: Array, method: str = "lse") -> Array:
    """Further failures by `times`: the median of what the eight classic curves add after the end of `data`."""
    # Least squares sees a failure-free tail only as empty intervals. Grouping also bounds the work.
    points = data.grouped(60) if not 0 < len(data) <= 2000 or data.times[-1] < data.end else data
    fits = [fit for fit in fit_all(points, PAPER_MODELS, method).values() if fit.status != "failed"]
    steady = max(_recent_failures(data) / RECENT, data.failures) * (times / data.end - 1)
    if not fits:
        return steady
    further = np.median(np.fmin([fit.predict(times) - data.failures for fit in fits], np.inf), axis=0)
    return np.clip(further, 0, 2 * steady)  # a rising series sends several curves off exponentially


def by_recent_rate(data: FailureData, times: Any) -> Any:
    """Further failures by `times` if the recent rate simply goes on: the naive baseline."""
    return _recent_failures(data) * (times / data.end - 1) / RECENT


def by_fading_rate(data: FailureData, times: Any) -> Any:
    """Further failures by `times` if the recent rate falls as 1/t, as in the tail of Musa and Okumoto's model."""
    return _recent_failures(data) * np.log(times / data.end) / RECENT


def bounds(data: FailureData, times: Any, further: Any, level: float, model_error: Any = MODEL_ERROR) -> Array:
    """Negative binomial limits around `further` failures: Poisson counts whose mean is itself uncertain."""
    # Half a recent failure more, at half weight, keeps a quiet spell from promising silence for ever.
    mean = further + np.log(times / data.end) / RECENT / 4
    shape = 1 / (model_error + 1 / (_recent_failures(data) + 1))
    tails = np.array([[(1 - level) / 2], [min((1 + level) / 2, np.nextafter(1, 0))]])  # the sum can round to 2
    # Beyond a mean of a million the Poisson noise is negligible, and the gamma distribution of the mean is all.
    chance = shape / (shape + np.minimum(mean, 1e6))
    exact = np.where(chance**shape >= tails, 0, nbdtrik(tails, shape, chance))
    low, high = np.ceil(np.where(mean < 1e6, exact, gammaincinv(shape, tails) * mean / shape))
    return np.array([np.minimum(low, further), np.maximum(high, further)])


def _recent_failures(data: FailureData) -> float:
    start = (1 - RECENT) * (1 + 1e-12)  # tied failures must fall on the same side in any unit
    before = np.interp(start, np.append(0, data.times / data.end), np.append(0, data.cumulative))
    return float(data.failures - before)
