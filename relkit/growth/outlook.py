"""What a set of mean value curves says about the time after the end of observation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relkit.growth.data import Array, FailureData

quietly = np.errstate(all="ignore")  # curves at the limits of a family overflow by design
UNBOUNDED = 1e6  # this many times the observed failures can only come from a curve at a limit of its family
_LARGEST_POISSON = 1e18  # NumPy draws counts as 64-bit integers


class Outlook:
    """Curves of a Poisson process. Each method takes times of shape (m,) or (curves, m), and returns (curves, m).

    Everything follows from `mean`. A subclass overrides what it can say more exactly.
    """

    data: FailureData

    def mean(self, t: Any) -> Array:
        """Expected failures by time t."""
        raise NotImplementedError

    def ahead(self, wait: Any) -> Array:
        """Expected failures in the `wait` after the end of observation."""
        return self.mean(self.data.end + wait) - self.mean(self.data.end)

    def intensity_ahead(self, wait: Any) -> Array:
        step = 1e-7 * (self.data.end + wait)  # balances the rounding of a difference against its bias
        return self.hazard(wait, step) / step

    def hazard(self, wait: Any, mission: Any) -> Array:
        """Minus the logarithm of the chance that a mission, begun after `wait`, sees no failure."""
        return self.ahead(wait + mission) - self.ahead(wait)

    def draw_ahead(self, wait: Array, rng: np.random.Generator) -> Array:
        """A random count of the failures in `wait` for each curve; ∞ where the curve runs away."""
        expected = self.ahead(wait)
        sane = expected < _LARGEST_POISSON
        return np.where(sane, rng.poisson(np.where(sane, expected, 0)), np.inf)

    def remaining(self) -> Array:
        """Expected failures in all the time to come, of shape (curves,)."""
        return self.ahead(np.inf)[:, 0]


@dataclass(frozen=True)
class MeanOutlook(Outlook):
    """The outlook of curves that are known only by their means."""

    data: FailureData
    means: Callable[[Array], Array]

    def mean(self, t: Any) -> Array:
        return np.atleast_2d(self.means(np.atleast_1d(t)))
