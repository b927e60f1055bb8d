"""The whole analysis of one failure log, for `relkit fit` and the growth report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relkit import checks
from relkit.growth.curves import MOST_REMAINING
from relkit.growth.data import FailureData, checked_data
from relkit.growth.decisions import Estimate
from relkit.growth.diagnostics import Trend, laplace, rank
from relkit.growth.fitting import fit_all
from relkit.growth.forecast import recommend
from relkit.growth.interface import failures_left
from relkit.growth.outlook import quietly
from relkit.growth.result import Fit
from relkit.records import as_json

FORMAT = 1
_RIVAL = 4  # a model within this much AIC of the best is a serious rival
_FORECAST_STEPS = 4


@dataclass(frozen=True, eq=False)
class Report:
    """The result of ``analyse``.

    Attributes
    ----------
    data : FailureData
        The failure log.
    level : float
        The coverage of every interval.
    trend : Trend
        The result of ``laplace``.
    fits : dict of str to relkit.growth.Fit
        The result of ``fit_all``.
    ranking : pandas.DataFrame
        The table of ``rank``, with a column of ``remaining`` faults.
    best : relkit.growth.Fit
        The first-ranked fit, unless a boundary fit is far better.
    counted : relkit.growth.Fit or None
        The fit that gives `remaining`.
    remaining : relkit.growth.Estimate
        The remaining faults.
    intensity : relkit.growth.Estimate
        The current intensity, by `best`.
    forecast : pandas.DataFrame
        The count by ``recommend`` at four times: ``time``, ``expected``, ``low`` and ``high``.
    warnings : list of str
        Reasons for doubt, in plain words.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> growth.analyse(data).forecast["time"].tolist()
    [10625.0, 11250.0, 11875.0, 12500.0]
    """

    data: FailureData
    level: float
    trend: Trend
    fits: dict[str, Fit]
    ranking: pd.DataFrame
    best: Fit
    counted: Fit | None
    remaining: Estimate
    intensity: Estimate
    forecast: pd.DataFrame
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        """Give the report as ``relkit fit --json`` prints it.

        Returns
        -------
        dict
            Plain JSON types, in which None stands for ∞ and NaN.

        Examples
        --------
        >>> from relkit import catalogue, growth
        >>> data = catalogue.load("tandem_r1")
        >>> growth.analyse(data).as_dict()["failures"]
        100
        """

        def answer(source: Fit | None, estimate: Estimate) -> dict[str, Any]:
            return {"model": source and source.model, **estimate._asdict(), "text": str(estimate)}

        fits = [
            {"model": name, "params": self.fits[name].params, **row}
            for name, row in self.ranking.to_dict("index").items()
        ]
        return as_json(
            {
                "format": FORMAT,
                "kind": self.data.kind,
                "failures": self.data.failures,
                "points": len(self.data),
                "end_time": self.data.end,
                "level": self.level,
                "trend": self.trend._asdict(),
                "fits": fits,
                "best": None if self.best.status == "failed" else self.best.model,
                "remaining": answer(self.counted, self.remaining),
                "intensity": answer(self.best, self.intensity),
                "forecast": {"method": "recommended", "rows": self.forecast.to_dict("records")},
                "warnings": self.warnings,
            }
        )


@quietly
def analyse(data: FailureData, level: float = 0.9, horizon: float | None = None) -> Report:
    """Run the whole analysis of a log: trend, ranked fits, remaining faults, a forecast and warnings.

    Remaining faults come from the best-ranked model that has a total and is within 4 of the least AIC. There is no
    count if no model qualifies, or if the log shows no growth and a curve that never levels off is within 4 as well.

    Parameters
    ----------
    data : FailureData
        The failure log.
    level : float, default 0.9
        The coverage of the interval, between 0 and 1.
    horizon : float, optional
        How far past the end of observation to forecast. The default is a quarter of the observed time.

    Returns
    -------
    Report
        The findings.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> report = growth.analyse(data)
    >>> report.trend.verdict, report.best.model, round(report.remaining.value)
    ('growth', 'power_law', 52)
    """
    checked_data(data)
    level = checks.level(level)
    horizon = data.end / 4 if horizon is None else checks.number("horizon", horizon, above=0)
    fits = fit_all(data)
    trend, ranking = laplace(data), rank(fits)
    ranking.insert(7, "remaining", [_remaining_faults(fits[name]) for name in ranking.index])
    rivals = ranking[ranking["aic"] <= ranking["aic"].min() + _RIVAL]
    best = fits[(rivals if len(rivals) else ranking).index[0]]
    totals = rivals.loc[rivals["rank"].notna(), "remaining"].dropna()
    endless = any(failures_left(fits[name]) > MOST_REMAINING * data.failures for name in rivals.index)

    counted, remaining = None, Estimate(np.nan, np.nan, np.nan, "no estimate, because the data show no growth")
    if len(totals) and (trend.verdict == "growth" or not endless):
        counted = fits[totals.index[0]]
        remaining = counted.remaining(level)
    elif trend.verdict == "growth":
        remaining = remaining._replace(note="no estimate, because none of the best models gives a total")
    else:
        ranking["remaining"] = np.nan  # each would be an extrapolation of noise

    warnings = [trend.message] if trend.verdict != "growth" else []
    if best.status == "failed":
        warnings.append(f"No model could be fitted: {best.reason}.")
    if best.status == "boundary":
        warnings.append(f"No fit is both good and converged. For {best.model}, {best.reason}.")
    if ranking.loc[best.model, "p_value"] < 0.01:
        warnings.append("Even the best model fails the goodness-of-fit test, so its intervals are too narrow.")
    if counted and endless:
        warnings.append("A model in which failures never stop fits about as well or better, so there may be no total.")
    if counted and not totals.between(remaining.low, remaining.high).all():
        warnings.append("Models that fit about as well put the remaining faults outside this model's interval.")

    times = data.end + horizon * np.arange(1, _FORECAST_STEPS + 1) / _FORECAST_STEPS
    outlook = recommend(data, times, level)
    forecast = pd.DataFrame({"time": times, "expected": outlook.point, "low": outlook.low, "high": outlook.high})
    intensity = best.current_intensity(level)
    return Report(data, level, trend, fits, ranking, best, counted, remaining, intensity, forecast, warnings)


def _remaining_faults(fitted: Fit) -> float:
    left = failures_left(fitted)
    return left if fitted.status == "converged" and left < np.inf else np.nan
