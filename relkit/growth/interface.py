"""The one interface of a fitted growth model, and the forecasts and decisions that follow from it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relkit import checks
from relkit.checks import Seed
from relkit.errors import InputError
from relkit.growth.data import Array, FailureData, count_between, count_range
from relkit.growth.decisions import Estimate, cheapest_wait, wait_until
from relkit.growth.outlook import MeanOutlook, Outlook, quietly
from relkit.growth.times import as_times, shaped_like

Quantity = Callable[[Outlook], Array]  # one value for each curve
_REQUIRED = ("model", "data", "size", "loglik", "mean", "scores", "draws")
_OPTIONAL = ("method", "status", "reason", "family")
_COUNTS_PER_CURVE = 10  # a random count costs far less than a refit
_NO_TOTAL = "no total, because in this model failures never stop"


class FittedModel:
    model: str
    data: FailureData
    size: int
    method: str = "mle"
    status: str = "converged"
    reason: str = ""
    family: str = ""

    def mean(self, t: ArrayLike) -> Any:
        raise NotImplementedError

    def scores(self, data: FailureData) -> tuple[Array, Array]:
        raise NotImplementedError

    def draws(self, replicates: int = 1000, rng: Seed = 0) -> Callable[[Array], Array]:
        raise NotImplementedError

    @cached_property
    def loglik(self) -> float:
        return np.nan if self.status == "failed" else float(np.sum(self.scores(self.data)[0]))

    @property
    def aic(self) -> float:
        return 2 * self.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(max(len(self.data), 1))) * self.size - 2 * self.loglik

    @quietly
    def predict(self, t: ArrayLike) -> Any:
        times = as_times(t)
        seen = count_between(self.data, times, clock=self.mean)
        return shaped_like(t, seen + self._best.ahead(np.maximum(times - self.data.end, 0))[0])

    @quietly
    def band(self, t: ArrayLike, level: float = 0.9, rng: Seed = 0, replicates: int = 1000) -> tuple[Any, Any]:
        level = checks.level(level)
        times = as_times(t)
        low, high = self._quantiles(self._plausible(replicates, rng).mean(times), level)
        return shaped_like(t, low), shaped_like(t, high)

    @quietly
    def predict_interval(
        self, t: ArrayLike, level: float = 0.9, rng: Seed = 0, replicates: int = 1000
    ) -> tuple[Any, Any]:
        level = checks.level(level)
        times = as_times(t)
        curves, generator = self._plausible(replicates, rng), checks.generator(rng)
        waits = np.maximum(times - self.data.end, 0)
        further = np.vstack([curves.draw_ahead(waits, generator) for _ in range(_COUNTS_PER_CURVE)])
        bounds = count_range(self.data, times) + self._quantiles(further, level)
        order = np.argsort(times)  # sampling noise must not make a bound fall with time
        low, high = np.maximum.accumulate(bounds[:, order], axis=1)[:, order.argsort()]
        return shaped_like(t, low), shaped_like(t, high)

    def remaining(self, level: float = 0.9) -> Estimate:
        level = checks.level(level)
        if self.status != "converged":
            return self._no_answer()
        if failures_left(self) == np.inf:
            return Estimate(np.inf, np.inf, np.inf, _NO_TOTAL)
        return self._estimate(lambda curves: curves.remaining(), level)

    def current_intensity(self, level: float = 0.9) -> Estimate:
        return self._estimate(lambda curves: curves.intensity_ahead(0.0), level)

    def mttf(self, level: float = 0.9) -> Estimate:
        return self._estimate(lambda curves: 1 / curves.intensity_ahead(0.0), level, "no further failure is expected")

    def reliability(self, mission: float, level: float = 0.9) -> Estimate:
        mission = checks.number("mission", mission, at_least=0)
        return self._estimate(lambda curves: np.exp(-curves.hazard(0.0, mission)), level)

    def time_to_intensity(self, target: float, level: float = 0.9) -> Estimate:
        target = checks.number("target", target, above=0)
        never = "never: the fitted intensity does not fall to the target"
        return self._estimate(lambda curves: wait_until(curves, curves.intensity_ahead, target), level, never)

    def time_to_reliability(self, target: float, mission: float, level: float = 0.9) -> Estimate:
        target = checks.number("target", target, above=0, below=1)
        mission = checks.number("mission", mission, above=0)
        never = "never: the fitted reliability does not rise to the target"
        return self._estimate(lambda c: wait_until(c, lambda w: c.hazard(w, mission), -np.log(target)), level, never)

    def release_time(self, fix_cost: float, field_cost: float, time_cost: float, level: float = 0.9) -> Estimate:
        fix_cost = checks.number("fix_cost", fix_cost, at_least=0)
        saving = checks.number("field_cost", field_cost, at_least=0) - fix_cost
        time_cost = checks.number("time_cost", time_cost, above=0)
        break_even = time_cost / saving if saving > 0 else np.inf
        never = "never: failures go on coming fast enough for testing to pay"
        return self._estimate(lambda curves: self.data.end + cheapest_wait(curves, break_even), level, never)

    @property
    def _best(self) -> Outlook:
        return MeanOutlook(self.data, self.mean)

    def _plausible(self, replicates: int, rng: Seed) -> Outlook:
        return MeanOutlook(self.data, self.draws(checked_replicates(replicates), checks.generator(rng)))

    def _interval(self, quantity: Quantity, level: float) -> Array:
        return self._quantiles(quantity(self._plausible(1000, 0)).ravel(), level)

    def _quantiles(self, draws: Array, level: float) -> Array:
        if self.status == "failed" or not draws.size:
            return np.full((2, *draws.shape[1:]), np.nan)
        tails = [(1 - level) / 2, (1 + level) / 2]
        return np.quantile(np.fmin(draws, np.inf), tails, axis=0, method="inverted_cdf")  # NaN is a runaway curve

    def _no_answer(self) -> Estimate:
        return Estimate(np.nan, np.nan, np.nan, f"no estimate, because {self.reason}")

    @quietly
    def _estimate(self, quantity: Quantity, level: float, if_infinite: str = "") -> Estimate:
        level = checks.level(level)
        if self.status == "failed":
            return self._no_answer()
        value = quantity(self._best).item()
        low, high = self._interval(quantity, level)
        note = if_infinite if value == np.inf else "the data set no upper limit" if high == np.inf else ""
        return Estimate(value, float(min(low, value)), float(max(high, value)), note)


def as_fitted(candidate: Any) -> FittedModel:
    """Any object that has the interface, with the defaults and the derived members of `FittedModel`."""
    if missing := [name for name in _REQUIRED if not hasattr(candidate, name)]:
        raise InputError(f"expected a fitted model, but this {type(candidate).__name__} has no {', '.join(missing)}")
    if isinstance(candidate, FittedModel):
        return candidate
    fitted = FittedModel()
    vars(fitted).update({name: getattr(candidate, name) for name in _REQUIRED + _OPTIONAL if hasattr(candidate, name)})
    return fitted


@quietly
def failures_left(fitted: FittedModel) -> float:
    """The failures that the best curve still expects, whatever the status of the fit, and with no interval."""
    return fitted._best.remaining().item()


def checked_replicates(replicates: Any) -> int:
    """Fewer than 20 cannot show a 5% tail, and the upper limit bounds the memory."""
    return checks.whole("replicates", replicates, 20, 100_000)
