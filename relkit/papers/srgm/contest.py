"""The contest of forecasts from which `growth.recommend` came, scored at five cuts."""

import numpy as np
import pandas as pd

from relkit.growth import forecast
from relkit.papers.srgm import comparison, resampling
from relkit.papers.srgm.measures import Settings
from relkit.papers.srgm.scoring import Corpus

RATES = ["recent rate", "fading rate"]  # the candidates that need no model
RECOMMENDED = "least-squares median + fading rate"


class Contest:
    """Every candidate on every series at every cut, and the recommended one in three trials of rising strictness."""

    def __init__(self, corpus: Corpus, products: pd.Series, reserve: Corpus, settings: Settings) -> None:
        self.settings, self.main = settings, f"{settings.train_fraction:.0%} of points"
        cuts = [("points", 0.5), ("points", settings.train_fraction), ("points", 0.8), ("time", 0.5), ("time", 2 / 3)]
        self.cuts = {f"{share:.0%} of {by}": (by, share) for by, share in cuts}
        self.cuts[self.main] = ("points", settings.train_fraction)

        trials = self.trials = self._trials(corpus)
        trials["product"] = products[trials.index.get_level_values("series")].to_numpy()
        candidates = _candidates(trials)
        self.losses = np.log(candidates.clip(lower=0.5).div(trials["actual"], axis="index")).abs().clip(upper=0.5)
        self.correct = candidates.apply(self._is_correct, trials=trials)
        self.counts = self.correct.groupby("cut", sort=False).sum().T
        self.baseline = str(self.correct[RATES].sum().idxmax())

        self.recommended = _with_intervals(trials, candidates[RECOMMENDED], settings.level)
        self.reports = {"as recommended": self._report(self.recommended, trials, candidates)}
        self.picks = pd.Series(dtype=str)
        if products.nunique() > 1:
            elsewhere = comparison.left_out(trials, candidates, self.losses, settings.level)
            self.picks = elsewhere["pick"].groupby(trials["product"]).first()
            self.reports["product left out"] = self._report(elsewhere, trials, candidates)
        if reserve:
            unseen = self._trials(reserve)
            forecasts = [forecast.recommend(row.train, row.time, settings.level) for row in unseen.itertuples()]
            rates = _candidates(unseen, with_models=False)
            self.reports["in reserve"] = self._report(pd.DataFrame(forecasts, unseen.index), unseen, rates)

    def support(self) -> float:
        """The share of resamples in which the recommended forecast beats the better rate; NaN for too few products."""
        gains = self.correct[RECOMMENDED].astype(int) - self.correct[self.baseline]
        leads, sizes = gains.groupby(self.trials["product"]).agg(["sum", "size"]).to_numpy().T
        if len(sizes) < resampling.FEWEST_PRODUCTS:
            return np.nan
        return float(resampling.ahead(leads, resampling.weights(sizes, np.random.default_rng(self.settings.seed))))

    def _trials(self, corpus: Corpus) -> pd.DataFrame:
        """By cut and series: the training data, the time to forecast for, and the count that came."""
        rows = {
            (label, name): (*comparison.split(data, *cut), data.failures)
            for label, cut in self.cuts.items()
            for name, data in corpus.items()
        }
        index = pd.MultiIndex.from_tuples(rows, names=["cut", "series"])
        return pd.DataFrame(rows.values(), index, ["train", "time", "actual"])

    def _is_correct(self, counts: pd.Series, trials: pd.DataFrame) -> pd.Series:
        return (1 - trials["actual"] / counts).abs() <= self.settings.pre_threshold

    def _report(self, found: pd.DataFrame, trials: pd.DataFrame, candidates: pd.DataFrame) -> pd.DataFrame:
        flags = {"series": True, "correct": self._is_correct(found["point"], trials)}
        flags |= {f"{rate} correct": self._is_correct(candidates[rate], trials) for rate in RATES}
        flags["covered"] = trials["actual"].between(found["low"], found["high"])
        widths = ((found["high"] - found["low"]) / trials["actual"]).groupby("cut")
        counts = pd.DataFrame(flags).groupby("cut", sort=False).sum()
        return counts.assign(**{"median width": widths.median(), "widest": widths.max()})


def _candidates(trials: pd.DataFrame, *, with_models: bool = True) -> pd.DataFrame:
    rows = [comparison.candidate_forecasts(row.train, row.time, with_models=with_models) for row in trials.itertuples()]
    return pd.DataFrame(rows, trials.index)


def _with_intervals(trials: pd.DataFrame, points: pd.Series, level: float) -> pd.DataFrame:
    """What `growth.recommend` gives, without working out its point forecasts a second time."""
    limits = [
        train.failures + forecast.bounds(train, time, point - train.failures, level).ravel()
        for train, time, point in zip(trials["train"], trials["time"], points, strict=True)
    ]
    return pd.DataFrame(limits, trials.index, ["low", "high"]).assign(point=points)
