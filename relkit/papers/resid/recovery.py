"""Whether simulated estimates recover the true p."""

from collections.abc import Mapping, Sequence

import numpy as np

from relkit.resid import Estimate
from relkit.study import Study, say

CRITERION = "The bias must be under half the spread of the estimates; whole sessions are resampled."
_RESAMPLES, _MOST_SESSIONS = 200, 2000
_NEAR = 0.1  # half the distance between the paper's values of p


def recovery_probability(
    estimates: np.ndarray, truth: float | np.ndarray, rng: np.random.Generator, near: float = np.inf
) -> float:
    """The share of resamples in which every row has a bias under half its spread, and a typical error under `near`."""
    errors = (np.atleast_2d(estimates).T - truth)[:_MOST_SESSIONS]
    size = len(errors)
    weights = np.array([np.bincount(rng.integers(size, size=size), minlength=size) for _ in range(_RESAMPLES)]) / size
    bias, mean_square = weights @ errors, weights @ errors**2
    centred = bias**2 < (mean_square - bias**2) / 4
    return float(np.mean((centred & (mean_square < near**2)).all(axis=1)))


def report_recovery(study: Study, by_truth: Mapping[float, np.ndarray], rng: np.random.Generator) -> str:
    truths, estimates = np.array(list(by_truth)), np.array(list(by_truth.values()))
    errors = estimates - truths[:, None]
    bias, typical = abs(errors.mean(axis=1)).max(), np.sqrt(np.mean(errors**2, axis=1)).max()
    probability = recovery_probability(estimates, truths, rng, _NEAR)
    found = f"the bias is at most {bias:.3f}, and the typical error at most {typical:.3f}"
    say(f"Here {found}. Both limits hold in {probability:.0%} of resamples.")
    why = f"On the program of Figure 1. {CRITERION} The typical error must be under {_NEAR}."
    study.claims.carries_over("recovers_p", probability, found, reason=why)
    finding = (
        f"In simulated debugging without loops, one estimate of a block's chance to fail is typically off by "
        f"{typical:.3f} or less, and their average by {bias:.3f} or less."
    )
    study.claims.finding("recovers_p", finding)
    study.record(loop_free_bias=bias, loop_free_error=typical)
    return finding


def recovers(fits: Sequence[Estimate], truth: float) -> bool:
    """The same limit on the bias, and a slope at the true p whose mean is within three standard errors of zero."""
    estimates = np.array([fit.p for fit in fits])
    slopes = np.array([np.diff(fit.loglik([truth - 1e-5, truth + 1e-5])) for fit in fits])
    centred = abs(slopes.mean()) < 3 * slopes.std() / np.sqrt(len(fits))
    return bool(centred and abs(estimates.mean() - truth) < estimates.std() / 2)


def coverage(fits: Sequence[Estimate], truth: float) -> float:
    return float(np.mean([low <= truth <= high for low, high in (fit.interval() for fit in fits)]))
