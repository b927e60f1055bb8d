"""What a fit minimises. The scale of the curve has a closed form, so each criterion depends on the shape alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from relkit.growth.data import Array, FailureData
from relkit.growth.model import GapModel, Model

Rows = Sequence[int] | slice
ALL = slice(None)
_GAUSS, _MIDPOINT = np.polynomial.legendre.leggauss(8), np.polynomial.legendre.leggauss(1)


@dataclass
class Criterion:
    """The misfit of a model's shapes to data, with time as a share of the observed time.

    `observed` has one row for each data set: one in a fit, many in a bootstrap. `failures` has their totals.
    """

    model: Model
    at: Array
    observed: Array
    failures: Array

    def __call__(self, points: Array, rows: Rows = ALL) -> Array:
        """Values of shape (rows, k) at points of shape (rows or 1, k, dimensions)."""
        values = self.misfit(
            self.model.shape(points), self.observed if len(self.observed) == 1 else self.observed[rows]
        )
        return np.where(np.isfinite(values), values, np.inf)

    def misfit(self, shape: list[Array], observed: Array) -> Array:
        raise NotImplementedError

    def scale(self, points: Array) -> Array:
        """The best scale at each of the points, which have shape (rows or any number, dimensions)."""
        return self.failures / self.model.curve(1.0, *self.model.shape(points))[:, 0]

    def tolerance(self, value: float) -> float:
        """A change in `value` too small to matter."""
        return max(1e-8 / float(self.failures[0] + 1), 1e-15)  # 1e-8 of log-likelihood, or the rounding error

    def slack(self, value: float) -> float:
        """Two minima this close are equally good."""
        return 100 * self.tolerance(value)


class Likelihood(Criterion):
    """The likelihood, which has one form for every kind of data and model:

        ln L = Σ n ln(scale × rate) − scale × total − Σ ln n!

    Here n is the number of failures at a point, and a subclass supplies the rates and the total. `pointwise` gives
    the terms. The best scale is failures / total, and `misfit` is what then remains of −ln L per failure.
    """

    def terms(self, shape: list[Array], observed: Array) -> tuple[Array, Array]:
        """At unit scale, the logarithm of the rate at each point, and the failures expected in all."""
        raise NotImplementedError

    def shares(self, observed: Array) -> Array:
        """The share of the failures at each point."""
        return observed

    def misfit(self, shape: list[Array], observed: Array) -> Array:
        log_rates, total = self.terms(shape, observed)
        return (np.log(total) - log_rates @ self.shares(observed)[:, :, None])[..., 0]


class TimeLikelihood(Likelihood):
    """`observed` holds the share of the failures at each time. The rate is the slope of the curve."""

    def terms(self, shape: list[Array], observed: Array) -> tuple[Array, Array]:
        return log_slopes(self.model, self.at, shape), self.model.curve(1.0, *shape)


@dataclass
class CountLikelihood(Likelihood):
    """`observed` holds the share of the failures in each interval, and `at` the edges. The rate is the curve's rise."""

    rule: tuple[Array, Array] = _GAUSS

    def terms(self, shape: list[Array], observed: Array) -> tuple[Array, Array]:
        return log_increments(self.model, self.at, shape, observed[:, None] > 0, self.rule)


class GapLikelihood(Likelihood):
    """`observed` holds the time spent at each share of the fixes, and `at` those shares above the failures at each."""

    model: GapModel

    def rates(self, shape: list[Array]) -> Array:
        return np.maximum(self.model.step(self.at[0], *shape), 0)  # no fault is left to fail after the last fix

    def terms(self, shape: list[Array], observed: Array) -> tuple[Array, Array]:
        rates = self.rates(shape)
        return np.log(rates), rates @ observed[:, :, None]

    def shares(self, observed: Array) -> Array:
        return self.at[1:]

    def scale(self, points: Array) -> Array:
        return self.failures / (self.rates(self.model.shape(points)) * self.observed).sum(-1)


@dataclass
class SumOfSquares(Criterion):
    """`observed` holds cumulative shares of the failures. The value is the mean squared error in those shares."""

    weights: Array

    def misfit(self, shape: list[Array], observed: Array) -> Array:
        curve, scale, _ = self._regress(shape, observed)
        return (observed[:, None] - scale * curve) ** 2 @ self.weights

    def scale(self, points: Array) -> Array:
        _, scale, top = self._regress(self.model.shape(points[:, None]), self.observed)
        return self.failures * (scale / top)[:, 0, 0]

    def tolerance(self, value: float) -> float:
        return 1e-10 * value + 1e-20

    def _regress(self, shape: list[Array], observed: Array) -> tuple[Array, Array, Array]:
        curve = self.model.curve(self.at, *shape)
        if self.model.offset:
            curve = curve + self.model.offset(*shape)
        top = curve[..., -1:]
        curve = curve / top
        return curve, curve @ (observed * self.weights)[:, :, None] / (curve**2 @ self.weights)[..., None], top


def log_increments(
    model: Model, edges: Array, shape: list[Array], needed: Array, rule: tuple[Array, Array] = _GAUSS
) -> tuple[Array, Array]:
    """The logarithm of the curve's rise between consecutive edges, and the curve at the last edge."""
    curve = model.curve(edges, *shape)
    rises, widths = curve[..., 1:] - curve[..., :-1], edges[1:] - edges[:-1]
    logs = np.log(np.maximum(rises, 1e-300))
    # Far in a tail the subtraction loses its digits, so integrate the slope there.
    lost = (rises <= curve[..., 1:] * (1e-6 * widths) + 1e-290) & needed
    if lost.shape == logs.shape and lost.any():
        *where, interval = np.nonzero(lost)
        nodes = edges[interval, None] + widths[interval, None] * (rule[0] + 1) / 2
        slopes = model.log_slope(nodes, *(parameter[tuple(where)] for parameter in shape))
        top = np.fmax(slopes.max(axis=-1), -1e300)
        logs[lost] = top + np.log(np.exp(slopes - top[:, None]) @ rule[1] * widths[interval] / 2)
    return logs, curve[..., -1:]


def log_slopes(model: Model, u: Array, shape: list[Array]) -> Array:
    """The logarithm of the curve's slope at failure times, of which the first may be 0."""
    logs = model.log_slope(u, *shape)
    if not len(u) or u[0] > 0:
        return logs
    # A failure at 0 would make the likelihood 0 or ∞ for some curves, so tie it to the slope a moment later.
    # The factor allowed, e², lets an ordinary curve keep its own slope at 0.
    soon = model.log_slope(np.min(u, where=u > 0, initial=1) / 2, *shape)
    return np.where(u > 0, logs, np.where(np.isfinite(logs), np.clip(logs, soon - 2, soon + 2), soon))


def pointwise(model: Model, point: Array, scale: float, fitted: FailureData, data: FailureData) -> tuple[Array, Array]:
    """The terms of `Likelihood` for `data`, and the failures expected, under a curve that was fitted to `fitted`."""
    shape, size, total = model.shape(point[None, None]), len(data), np.array([data.failures])
    edges, counts = np.concatenate([[0], data.times, [data.end]]) / fitted.end, data.counts[None]
    if data.kind == "counts":
        log_rates = CountLikelihood(model, edges[:-1], counts, total).terms(shape, counts)[0]
        expected = np.append(np.exp(log_rates + np.log(scale)), 0)
    elif isinstance(model, GapModel):
        waits = np.diff(data.times, prepend=0, append=data.end)[None] / fitted.end
        gaps = GapLikelihood(model, np.array([np.arange(size + 1) / len(fitted)]), waits, total)
        log_rates = gaps.terms(shape, waits)[0][..., :size] - np.log(fitted.end)
        expected = (scale * gaps.rates(shape) * waits).ravel()
    else:
        log_rates = TimeLikelihood(model, edges[1:-1], counts, total).terms(shape, counts)[0] - np.log(fitted.end)
        expected = np.maximum(np.diff(scale * model.curve(edges, *shape)), 0).ravel()  # rounding can make it fall
    return np.append(
        _log_poisson(data.counts, log_rates.ravel() + np.log(scale), expected[:-1]), -expected[-1]
    ), expected


def _log_poisson(counts: Array, log_rates: Array, expected: Array) -> Array:
    """Large counts, whose rate is their mean, go by Stirling's series, as the plain terms would cancel."""
    if (counts == 1).all():  # failure times, of which there can be millions
        return log_rates - expected
    n = np.maximum(counts, 1.0)
    excess = log_rates - np.log(n)
    large = n * (excess - np.expm1(excess)) - np.log(2 * np.pi * n) / 2 - 1 / (12 * n)
    return np.where(counts > 1e4, large, counts * log_rates - expected - gammaln(counts + 1.0))


def criterion(data: FailureData, model: Model, method: str, most: int | None = None) -> Criterion:
    """The criterion of a fit. With `most`, a cheap likeness of it, from about that many points."""
    failures, size = np.array([float(data.failures)]), len(data)
    if method == "mle" and data.kind == "counts":
        data = data.grouped(most or size)
        wanted = (data.counts > 0) | np.append(data.counts[1:] > 0, True)  # a run of empty intervals acts as one
        edges = np.append(0, data.times[wanted] / data.end)
        rule = _MIDPOINT if most and most < 100 else _GAUSS  # one node is enough to choose starts
        return CountLikelihood(model, edges, data.counts[None, wanted] / failures, failures, rule)

    # Blocks of neighbouring points, shortest at the two ends, where the curve's shape shows most.
    pooled = most is not None and size > most
    firsts = np.unique((size * np.sin(np.arange(most) * np.pi / 2 / most) ** 2).astype(int)) if pooled and most else 0
    sizes = np.diff(firsts, append=size) if pooled else np.ones(size)

    def means(values: Array) -> Array:
        return np.add.reduceat(values, firsts) / sizes if pooled else values

    if method == "lse":
        shares = means(data.cumulative / failures)[None]
        return SumOfSquares(model, means(data.times / data.end), shares, failures, sizes / size)
    if isinstance(model, GapModel):
        at = np.array([np.append(means(np.arange(size) / size), 1), np.append(sizes / size, 0)])
        waits = np.append(means(np.diff(data.times, prepend=0)) * sizes, data.end - data.times[-1]) / data.end
        return GapLikelihood(model, at, waits[None], failures)
    return TimeLikelihood(model, means(data.times / data.end), sizes[None] / size, failures)
