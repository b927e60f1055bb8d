"""Plots of likelihoods and of simulated estimates."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from relkit.resid import Estimate
from relkit.study import COLOURS

_FROM_PEAK = "log-likelihood, from its peak"
_COUNTINGS = {
    "any_pass": ("summed over the passes (ours)", "blue", "-"),
    "first_visit": ("cut at the first visit (the paper's rule)", "red", "-"),
    "once_per_run": ("each block counted once a run", "grey", "--"),
}


def draw_likelihoods(fits: Mapping[str, Estimate], truths: Sequence[float] = ()) -> Figure:
    """Draw log-likelihoods of p on one pair of axes, each with a dot at its peak.

    Parameters
    ----------
    fits : dict
        Each `relkit.resid.Estimate` by its label.
    truths : sequence of float, optional
        The true p of each, to mark with a dashed line.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.papers.resid import draw_likelihoods
    >>> from relkit.resid import Run, estimate
    >>> figure = draw_likelihoods({"one run": estimate([Run(["a", "b"], buggy=["b"])])})
    >>> figure.legends[0].texts[0].get_text()
    'one run: peak at 0.50'
    """
    figure, axes = plt.subplots(figsize=(7.5, 3.2))
    grid = np.linspace(0.002, 0.998, 499)
    for at, (label, fit) in enumerate(fits.items()):
        (line,) = axes.plot(grid, fit.loglik(grid) - fit.loglik(fit.p), label=f"{label}: peak at {fit.p:.2f}")
        axes.plot(fit.p, 0, "o", color=line.get_color(), clip_on=False)
        if at < len(truths):
            axes.axvline(truths[at], color=line.get_color(), linestyle="--", linewidth=1)
    axes.set(xlabel="p, the chance that an unfixed block fails", ylabel=_FROM_PEAK, xlim=(0, 1), ylim=(-8, 0.5))
    figure.legend(loc="outside upper center", ncols=2 if len(fits) > 3 else 3)
    return figure


def draw_estimates(estimates: Mapping[str, np.ndarray], truth: float) -> Figure:
    """The spread of the estimates under each way of counting a loop."""
    figure, axes = plt.subplots(figsize=(7.5, 3.4))
    edges = np.linspace(0, 1, 41)
    for loops, (label, colour, style) in _COUNTINGS.items():
        values = estimates[loops]
        shares = 100 * np.histogram(values, edges)[0] / len(values)
        if style == "-":
            axes.stairs(shares, edges, fill=True, color=COLOURS[colour], alpha=0.15)
        label = f"{label}: mean {values.mean():.2f}"
        axes.stairs(shares, edges, color=COLOURS[colour], linestyle=style, linewidth=1.6, label=label)
    axes.axvline(truth, color=COLOURS["black"], linewidth=1.2, label=f"the true chance, {truth:g}")
    axes.set(xlabel="estimated chance that a block fails on a pass", ylabel="simulated sessions (%)", xlim=(0, 1))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def draw_sizes(grid: np.ndarray, derived: np.ndarray, displayed: np.ndarray) -> Figure:
    """The two log-likelihoods for block sizes."""
    figure, axes = plt.subplots(figsize=(7.5, 3))
    axes.semilogx(grid, derived - derived.max(), label="derived from the model")
    axes.semilogx(grid, displayed - displayed.max(), "--", label="as displayed in Section 6.1")
    axes.set(xlabel="p, the chance for one line", ylabel=_FROM_PEAK, ylim=(-12, 0.6))
    axes.minorticks_off()
    figure.legend(loc="outside upper center", ncols=2)
    return figure
