"""The measures of Ullah, Morisio and Vetrò: R², Theil's statistic (TS) and the predicted relative error (PRE)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from relkit.growth.data import Array, FailureData
from relkit.growth.families import PAPER_MODELS
from relkit.growth.fitting import fit_all

Corpus = Mapping[str, FailureData]


def r_squared(predicted: Array, actual: Array) -> float:
    spread = np.sum((actual - actual.mean()) ** 2)
    return float(1 - np.sum((actual - predicted) ** 2) / spread) if spread else np.nan


@np.errstate(over="ignore")
def theil(predicted: Array, actual: Array) -> float:
    return float(np.linalg.norm(predicted - actual) / np.linalg.norm(actual))


@np.errstate(divide="ignore")
def relative_error(predicted: Any, actual: Any) -> Any:
    """PRE, which is relative to the prediction: an infinite prediction scores 1."""
    return 1 - np.divide(actual, predicted)


def training(data: FailureData, fraction: float) -> FailureData:
    """The first floor(fraction × n) points, but at least one after time 0 and at most all but one."""
    fewest = int(np.searchsorted(data.times, 0, side="right")) + 1
    return data.head(min(max(int(fraction * len(data) + 1e-9), fewest), len(data) - 1))


def scores(corpus: Corpus, fraction: float | None = None) -> pd.DataFrame:
    r"""Score the least-squares fits of the paper's eight models on each series.

    With :math:`m_i` the fitted and :math:`N_i` the actual cumulative counts, and :math:`k` the last point,

    .. math::

        R^2 = 1 - \frac{\sum (m_i - N_i)^2}{\sum (N_i - \bar N)^2}, \quad
        \text{TS} = \sqrt{\frac{\sum (m_i - N_i)^2}{\sum N_i^2}}, \quad
        \text{PRE} = \frac{m_k - N_k}{m_k}

    Parameters
    ----------
    corpus : mapping of str to FailureData
        The series by name.
    fraction : float, optional
        The share of each series' points to fit. The default is to fit all and predict none.

    Returns
    -------
    pandas.DataFrame
        By (series, model). Without `fraction`: ``status``, ``sse`` and ``r2``. With it: the same three with the
        prefix ``train_``, then ``ts_all``, ``ts_held_out`` and ``pre``.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers import srgm
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> print(srgm.scores(corpus, 2 / 3).loc[("tandem_r1", "goel_okumoto"), "pre"].round(2))
    -0.01
    """
    return fit_scores(corpus) if fraction is None else prediction_scores(corpus, fraction)


def fit_scores(corpus: Corpus) -> pd.DataFrame:
    """Status, sum of squares and R² of each model on each whole series, by (series, model)."""
    rows = {
        (name, model): (fit.status, fit.sse, r_squared(fit.mean(data.times), data.cumulative))
        for name, data in corpus.items()
        for model, fit in fit_all(data, PAPER_MODELS, "lse").items()
    }
    return _by_pair(rows, "status", "sse", "r2")


def prediction_scores(corpus: Corpus, fraction: float) -> pd.DataFrame:
    """Each model fitted to the first `fraction` of each series: its R² there, TS read both ways, and the last PRE."""
    rows = {}
    for name, data in corpus.items():
        train, actual = training(data, fraction), data.cumulative
        known, rest = slice(len(train)), slice(len(train), None)
        for model, fit in fit_all(train, PAPER_MODELS, "lse").items():
            curve = fit.mean(data.times)
            errors = theil(curve, actual), theil(curve[rest], actual[rest]), relative_error(curve[-1], actual[-1])
            rows[name, model] = fit.status, fit.sse, r_squared(curve[known], actual[known]), *errors
    return _by_pair(rows, "train_status", "train_sse", "train_r2", "ts_all", "ts_held_out", "pre")


def _by_pair(rows: dict[tuple[str, str], Any], *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["series", "model"]), list(columns))
