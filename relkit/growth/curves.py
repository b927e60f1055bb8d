"""Fitted curves in the data's own time unit: one for a fit, many for an interval."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from relkit.growth.criteria import pointwise
from relkit.growth.data import Array, FailureData
from relkit.growth.model import EDGE, GapModel, Model
from relkit.growth.outlook import UNBOUNDED, Outlook

MOST_REMAINING = 1000  # times the observed failures; beyond that a fit is its limit for every practical purpose


@dataclass(frozen=True)
class Curves(Outlook):
    """Curves of one model, each given by a point of the search and a scale."""

    model: Model
    data: FailureData
    method: str
    points: Array  # (curves, dimensions)
    scale: Array  # (curves, 1)

    @cached_property
    def _shape(self) -> list[Array]:
        return self.model.shape(self.points)

    def mean(self, t: Any) -> Array:
        offset = self.model.offset(*self._shape) if self.model.offset and self.method == "lse" else 0
        return self.scale * (self.model.curve(t / self.data.end, *self._shape) + offset)

    def intensity(self, t: Any) -> Array:
        u = np.maximum(t / self.data.end, 1e-200)  # some slopes are 0 × ∞ at 0
        slopes = self.model.log_slope(u, *self._shape)
        if self.model.finite:  # far in the tail the terms overflow to ∞ − ∞, and the falling one wins
            slopes = np.where(np.isnan(slopes) & (u > 1), -np.inf, slopes)
        return np.exp(np.log(self.scale) - np.log(self.data.end) + slopes)

    def ahead(self, wait: Any) -> Array:
        now, then = (self.model.curve(u, *self._shape) for u in (1.0, 1 + wait / self.data.end))
        return self.scale * np.maximum(then - now, 0)

    def intensity_ahead(self, wait: Any) -> Array:
        return self.intensity(self.data.end + wait)

    def scores(self, data: FailureData) -> tuple[Array, Array]:
        """Under the first curve, the log-likelihood of each point of `data` and the failures expected on the way."""
        return pointwise(self.model, self.points[0], self.scale[0, 0], self.data, data)

    def remaining(self) -> Array:
        left = self.ahead(np.inf) if self.model.finite else np.full_like(self.scale, np.inf)
        return np.where(left < UNBOUNDED * self.data.failures, left, np.inf)[:, 0]

    def params(self) -> dict[str, Array]:
        """The parameters of the model's formula. On the edge of the search they take their limits, such as 0 and ∞."""
        low, high = ends = np.array([(axis.low, axis.high) for axis in self.model.axes]).T
        # A parameter is at a limit if a step in from the edge changes it by more than 5%.
        up, down = np.where((ends == EDGE) | (ends == 1 - EDGE), 99 * EDGE, 0.5)
        inside = replace(self, points=self.points + up * (self.points <= low) - down * (self.points >= high))
        inside = replace(inside, scale=self.scale * self.mean(self.data.end) / inside.mean(self.data.end))
        here, limits = self._params(), {}
        for name, near in inside._params().items():
            value, ratio = here[name], abs(here[name] / near)
            limits[name] = np.where(ratio > 1.05, np.copysign(np.inf, value), np.where(ratio < 0.95, 0, value))[:, 0]
        return limits

    def _params(self) -> dict[str, Array]:
        model, shape = self.model, self._shape
        named = model.params(self.data.end, *shape)
        if "a" not in named:
            named = {"a": model.curve(np.inf, *shape) + (model.offset(*shape) if model.offset else 0)} | named
        return named | {"a": self.scale * named["a"]}


class GapCurves(Curves):
    """Curves of a `GapModel`, whose outlook starts afresh from the fixes made so far."""

    model: GapModel

    def state(self, share: Any) -> tuple[Array, Array]:
        """The failures per observed time, and their relative fall per fix, once a share of those seen is fixed."""
        rate = self.scale * self.model.step(share, *self._shape)
        return rate, self.model.fall(share, *self._shape) / self.data.failures

    def mean(self, t: Any) -> Array:
        return self.model.curve(t / self.data.end, *self.state(0.0))

    def intensity(self, t: Any) -> Array:
        return np.exp(self.model.log_slope(t / self.data.end, *self.state(0.0))) / self.data.end

    def ahead(self, wait: Any) -> Array:
        return self._any_left() * self.model.curve(wait / self.data.end, *self.state(1.0))

    def intensity_ahead(self, wait: Any) -> Array:
        return self._any_left() * np.exp(self.model.log_slope(wait / self.data.end, *self.state(1.0))) / self.data.end

    def hazard(self, wait: Any, mission: Any) -> Array:
        return self.intensity_ahead(wait) * mission

    def draw_ahead(self, wait: Array, rng: np.random.Generator) -> Array:
        # Each fix lowers the rate, so the count varies less than a Poisson one: a binomial with its two moments.
        expected = self.ahead(wait)
        sane = (expected > 0) & (expected < 1e12)
        chance = np.clip(1 - self.model.variance(wait / self.data.end, *self.state(1.0)) / expected, 1e-6, 1)
        trials = np.where(sane, expected / chance + rng.random(expected.shape), 0).astype(np.int64)
        return np.where(expected < 1e12, rng.binomial(trials, np.where(sane, chance, 0)), np.inf)

    def _any_left(self) -> Array:
        return (self.points > EDGE) | (not self.model.finite)

    def _params(self) -> dict[str, Array]:
        rate, fall = self.state(0.0)
        return self.model.params(rate / self.data.end, fall)


def curves_of(model: Model, data: FailureData, method: str, points: Array, scale: Array) -> Curves:
    return (GapCurves if isinstance(model, GapModel) else Curves)(model, data, method, points, scale[:, None])
