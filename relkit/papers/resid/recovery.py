"""Whether simulated estimates recover the true p."""

from collections.abc import Sequence

import numpy as np

from relkit.resid import Estimate

CRITERION = "The bias must be under half the spread of the estimates; whole sessions are resampled."
_RESAMPLES, _MOST_SESSIONS = 200, 2000


def recovery_probability(estimates: np.ndarray, truth: float | np.ndarray, rng: np.random.Generator) -> float:
    """The share of resamples in which every row of `estimates` is off by less than half its standard deviation."""
    errors = (np.atleast_2d(estimates).T - truth)[:_MOST_SESSIONS]
    size = len(errors)
    weights = np.array([np.bincount(rng.integers(size, size=size), minlength=size) for _ in range(_RESAMPLES)]) / size
    bias = weights @ errors
    variance = weights @ errors**2 - bias**2
    return float(np.mean((bias**2 < variance / 4).all(axis=1)))


def recovers(fits: Sequence[Estimate], truth: float) -> bool:
    """The same limit on the bias, and a slope at the true p whose mean is within three standard errors of zero."""
    estimates = np.array([fit.p for fit in fits])
    slopes = np.array([np.diff(fit.loglik([truth - 1e-5, truth + 1e-5])) for fit in fits])
    centred = abs(slopes.mean()) < 3 * slopes.std() / np.sqrt(len(fits))
    return bool(centred and abs(estimates.mean() - truth) < estimates.std() / 2)


def coverage(fits: Sequence[Estimate], truth: float) -> float:
    return float(np.mean([low <= truth <= high for low, high in (fit.interval() for fit in fits)]))
