"""The long plots of the GCC study."""

from collections.abc import Mapping
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from relkit.study import COLOURS

# Each step's text, column, row and whether its result is printed in the paper.
_STEPS = {
    "run": ("Build GCC with a profiler, and run the tests", 0, 0, False),
    "profiles": ("Count the calls between functions", -1, 1, False),
    "components": ("Group functions into files,\nand files into components", -1, 2, False),
    "matrix": ("Transition probabilities (Figure 2)", -1, 3, True),
    "failed": ("Find the tests that failed", 1, 1, False),
    "faults": ("Trace each failure to its fix,\nand the fix to components", 1, 2, False),
    "reliabilities": ("Component reliabilities (Table 4)", 1, 3, True),
    "model": ("Combine them: the reliability of a run (Table 5)", 0, 4, True),
}
_BRANCHES = [
    ("run", "profiles", "components", "matrix", "model"),
    ("run", "failed", "faults", "reliabilities", "model"),
]


def draw_approach() -> Figure:
    """Draw the steps of the paper's Figure 1, as its text describes them.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.papers.gcc import draw_approach
    >>> draw_approach()
    <Figure size ... with 1 Axes>
    """
    figure, axes = plt.subplots(figsize=(7, 3.4), layout="none")
    for text, column, row, is_printed in _STEPS.values():
        fill = to_rgba(COLOURS["sky"], 0.45) if is_printed else "white"
        box = {"boxstyle": "round,pad=0.45", "facecolor": fill, "edgecolor": COLOURS["grey"]}
        axes.text(column, row, text, ha="center", va="center", bbox=box)
    for branch in _BRANCHES:
        for before, after in pairwise(_STEPS[step] for step in branch):
            tail, head = (before[1], before[2] + _half_height(before[0])), (after[1], after[2] - _half_height(after[0]))
            axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": COLOURS["black"]})
    axes.set(xlim=(-2, 2), ylim=(4.4, -0.4), position=(0, 0, 1, 1))
    axes.set_axis_off()
    return figure


def _half_height(text: str) -> float:
    return 0.09 + 0.11 * len(text.splitlines())


def draw_accuracy(predicted: pd.Series, observed: float, interval: tuple[float, float]) -> Figure:
    """Draw predictions beside the observation twice: as runs that succeed, and as runs that fail.

    Parameters
    ----------
    predicted : pandas.Series
        The failure probability of a run, by model.
    observed : float
        The share of runs that failed, or NaN if none were observed.
    interval : (float, float)
        A confidence interval for that share.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.gcc import draw_accuracy
    >>> draw_accuracy(pd.Series({"composite": 0.01}), 0.03, (0.02, 0.04))
    <Figure size ... with 2 Axes>
    """
    failing = 100 * predicted.add_suffix(" model")
    if not np.isnan(observed):
        failing["observed"] = 100 * observed
    colours = [COLOURS["red" if name == "observed" else "blue"] for name in failing.index]
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.3), sharey=True)
    left.barh(failing.index, 100 - failing, color=colours)
    left.set(title="Reliability", xlabel="runs that succeed (%)", xlim=(0, 100))
    right.barh(failing.index, failing, color=colours)
    ends = failing.copy()
    if "observed" in failing:
        ends["observed"] = 100 * interval[1]
        right.plot(100 * np.array(interval), ["observed"] * 2, "|-", color=COLOURS["black"])
    for row, (value, end) in enumerate(zip(failing, ends, strict=True)):
        left.text(50, row, f"{100 - value:.2f}%", ha="center", va="center", backgroundcolor="white")
        right.annotate(f"{value:.3g}%", (end, row), (5, 0), textcoords="offset points", va="center")
    right.set(title="Failure probability", xlabel="runs that fail (%)", xlim=(0, 1.25 * ends.max() or 1))
    left.invert_yaxis()
    return figure


def draw_rounding(
    reachable: Mapping[str, tuple[float, float]], draws: pd.DataFrame, printed: Mapping[str, float]
) -> Figure:
    """Draw each model's printed result against what the rounding of its inputs allows.

    Parameters
    ----------
    reachable : mapping
        The least and greatest reliability, by model.
    draws : pandas.DataFrame
        Simulated reliabilities, with a column for each model.
    printed : mapping
        The printed reliability, by model.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.gcc import draw_rounding
    >>> draw_rounding({"composite": (0.7, 0.9)}, pd.DataFrame({"composite": [0.75, 0.8]}), {"composite": 0.85})
    <Figure size ... with 1 Axes>
    """
    figure, panels = plt.subplots(1, len(reachable), sharex=True, sharey=True, squeeze=False, figsize=(7.5, 3))
    for axes, (model, ends) in zip(panels[0], reachable.items(), strict=True):
        axes.axvspan(*(1e6 * (1 - np.array(ends))), color=COLOURS["sky"], alpha=0.2, label="all that rounding allows")
        axes.hist(1e6 * (1 - draws[model]), bins=25, histtype="stepfilled", label="simulated roundings")
        axes.axvline(1e6 * (1 - printed[model]), color=COLOURS["red"], label="printed in Table 5")
        axes.set(title=f"{model.capitalize()} model", xlabel="failures in a million runs")
    panels[0, 0].set_ylabel("draws")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
