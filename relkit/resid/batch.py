"""The likelihoods of many sessions of the basic model, maximised side by side."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlog1py, xlogy

from relkit.resid.likelihood import LEVEL

_GRID_RATIO = 2  # between neighbouring values of p in the search for peaks
_TOLERANCE = 1e-8


def bisect(m: np.ndarray, n: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The root of m/p = Σ nᵢ/(1/αⁱ − p) for every session at once."""
    inverse, n = 1 / np.maximum(scale[: n.shape[1], None], 1e-300), np.ascontiguousarray(n.T, dtype=float)
    low, width, terms = np.zeros(len(m)), 1.0, np.empty_like(n)
    for _ in range(36):
        width /= 2
        middle = low + width
        np.divide(n, np.subtract(inverse, middle, out=terms), out=terms)
        low += width * (m > middle * terms.sum(axis=0))
    return np.where(low + width == 1, 1.0, low)


@dataclass
class Stretches:
    """Failed runs from the first to the last visit to the buggy block: two arrays by stretch, then two by visit."""

    session: np.ndarray
    length: np.ndarray
    fixes: np.ndarray
    can_fail: np.ndarray


class Likelihoods:
    """By session: `m` bugs, `n` sure clean visits by fixes, and any doubtful stretches. `scale` holds the αⁱ."""

    def __init__(self, m: np.ndarray, n: np.ndarray, scale: np.ndarray, doubtful: Stretches | None = None) -> None:
        self.m, self.n, self.scale = m, n, scale[: n.shape[1]]
        self._most_clean, self._session = n, np.arange(0)
        self._steps: list[tuple[np.ndarray, np.ndarray]] = []
        if doubtful is not None and len(doubtful.length):
            cells = doubtful.session.repeat(doubtful.length) * n.shape[1] + doubtful.fixes
            self._most_clean = n + np.bincount(cells, minlength=n.size).reshape(n.shape)
            # With the longest first, the stretches that reach any one step are a slice.
            order = np.argsort(-doubtful.length, kind="stable")
            self._session, length = doubtful.session[order], doubtful.length[order]
            starts = (doubtful.length.cumsum() - doubtful.length)[order]
            for step, reaching in enumerate(np.searchsorted(-length, -np.arange(length[0]))):
                visits = starts[:reaching] + step
                self._steps.append((scale.take(doubtful.fixes.take(visits)), doubtful.can_fail.take(visits)))

    def loglik(self, p: np.ndarray) -> np.ndarray:
        """Each session's log-likelihood at its own p, up to a constant."""
        counted = xlogy(self.m, p) + xlog1py(self.n, -p[:, None] * self.scale).sum(axis=1)
        return counted + np.bincount(self._session, np.log(self._sums(p)[0]), len(p))

    def peaks(self) -> np.ndarray:
        """Each session's estimate."""
        high = bisect(self.m, self.n, self.scale)
        if not self._steps:
            return high
        # Every peak lies between the estimates with no doubtful visit taken as clean, and with all.
        low = bisect(self.m, self._most_clean, self.scale)
        ratio = np.divide(low, high, out=np.ones_like(low), where=low > 0)
        points = 2 + int(-np.log(ratio.min()) / np.log(_GRID_RATIO))
        grid = high * ratio ** np.linspace(1, 0, points)[:, None]
        slopes = np.array([self._slope(p) for p in grid])
        slopes[0], slopes[-1] = np.maximum(slopes[0], 1e-300), np.minimum(slopes[-1], 0)
        tops, everyone = (slopes[:-1] > 0) & (slopes[1:] <= 0), np.arange(len(high))
        best, height = high, self.loglik(high) + LEVEL * (high == 1)
        while tops.any():  # once, unless a session has several peaks
            at, found = tops.argmax(axis=0), tops.any(axis=0)
            tops[at, everyone] = False
            ends = np.array([at, at + found]), everyone
            peak = self._root(*grid[ends], *slopes[ends])
            reached = np.where(found, self.loglik(peak), -np.inf)
            best, height = np.where(reached > height, peak, best), np.maximum(reached, height)
        return best

    def _sums(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each stretch, the sum over its passes of the chance to get there clean, and that sum's derivative."""
        p = p[self._session]
        total, derivative = np.zeros((2, len(p)))
        for scale, can_fail in reversed(self._steps):  # Horner's rule
            clean, later, its_slope = 1 - p[: len(scale)] * scale, total[: len(scale)], derivative[: len(scale)]
            its_slope *= clean
            its_slope -= scale * later
            later *= clean
            later += can_fail
        return total, derivative

    def _slope(self, p: np.ndarray) -> np.ndarray:
        """The derivative of the log-likelihood, times p."""
        total, derivative = self._sums(p)
        clean = self.n / np.maximum(1 - p[:, None] * self.scale, 1e-100) @ self.scale
        return self.m - p * (clean - np.bincount(self._session, derivative / total, len(p)))

    def _root(self, old: np.ndarray, new: np.ndarray, at_old: np.ndarray, at_new: np.ndarray) -> np.ndarray:
        """The zero of the slope between two points, by false position with the Illinois rule."""
        for _ in range(100):
            step = np.divide(at_new * (old - new), at_new - at_old, out=np.zeros_like(new), where=at_new != at_old)
            if abs(step).max() < _TOLERANCE:
                break
            at_next = self._slope(new + step)
            crossed = (at_next > 0) != (at_new > 0)
            old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
            new, at_new = new + step, at_next
        return new + step
