"""The paper's Figures 1, 3, 5 and 6, drawn from their captions and the text."""

from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from relkit.program.sharpe_method import Method
from relkit.study import COLOURS

# By column (is the architecture known?) and row (is the failure behaviour?).
_CASES = {
    (0, 0): "Case 1\nSolve the model.",
    (0, 1): "Case 2\nMeasure coverage and estimate faults,\nor fit the failures of unit tests.",
    (1, 0): "Case 3\nTrace the tests to find the architecture.",
    (1, 1): "Case 4: this paper\nTrace the tests, measure their\ncoverage and estimate faults.",
}
_ORDERS_SHOWN = 5


def draw_cases() -> Figure:
    """Draw Figure 1: what must be measured, by what is already known of a program.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.papers.sharpe import draw_cases
    >>> draw_cases()
    <Figure size ... with 1 Axes>
    """
    figure = plt.figure(figsize=(7.5, 2.2), layout="none")
    axes = figure.add_axes((0.19, 0.02, 0.8, 0.84), xlim=(0, 2), ylim=(2, 0))
    axes.set_axis_off()
    for (column, row), text in _CASES.items():
        colour = COLOURS["orange" if column and row else "sky"]
        axes.add_patch(Rectangle((column + 0.01, row + 0.03), 0.98, 0.94, color=colour, alpha=0.3, linewidth=0))
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center")
    for place, state in enumerate(["known", "unknown"]):
        axes.text(place + 0.5, -0.05, f"architecture {state}", ha="center", va="bottom")
        axes.text(-0.03, place + 0.5, f"failure behaviour\n{state}", ha="right", va="center")
    return figure


def draw_coverage(method: Method, file: str) -> Figure:
    """Draw Figure 3 for a measured program: one file's coverage over the suite, and its start enlarged.

    Parameters
    ----------
    method : relkit.program.sharpe_method.Method
    file : str
        One of its components.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.papers.sharpe import draw_coverage
    >>> from relkit.program.model import load_program
    >>> from relkit.program.sharpe_method import Method
    >>> method = Method(load_program(DATA / "subjects" / "sqlparse"), orderings=5)
    >>> draw_coverage(method, "sqlparse/sql.py")
    <Figure size ... with 2 Axes>
    """
    figure, (whole, start) = plt.subplots(1, 2, figsize=(7.5, 3.3), layout="none")
    figure.subplots_adjust(left=0.08, right=0.98, bottom=0.14, top=0.91, wspace=0.24)
    labels = {"xlabel": "time spent testing (ms)", "ylabel": "blocks covered (%)"}

    times = np.linspace(0, method.seconds[method.minimal].sum(), 400)
    percent = 100 * method.curves(file, times, steps=True)
    single = whole.plot(1000 * times, percent[:_ORDERS_SHOWN].T, color=COLOURS["grey"], linewidth=0.7)
    (mean,) = whole.plot(1000 * times, percent.mean(axis=0), color=COLOURS["blue"], linewidth=2)
    whole.legend([single[0], mean], [f"{len(single)} single orders", f"mean of {len(percent)}"], loc="lower right")
    whole.set(title=f"{file}: the whole minimised suite", **labels)

    run_time = method.components.loc[file, "time"]
    times = run_time * np.arange(301) / 100
    for rule, steps, style, colour in [("evenly", False, "--", "green"), ("by steps", True, "-", "blue")]:
        expected = 100 * method.curves(file, times, steps=steps).mean(axis=0)
        start.plot(1000 * times, expected, style, color=COLOURS[colour], label=f"mean, {rule}")
        start.plot(1000 * run_time, np.interp(run_time, times, expected), "o", color=COLOURS[colour])
    start.axvline(1000 * run_time, color=COLOURS["black"], linestyle=":", linewidth=1)
    start.text(1000 * run_time, 0.97, " τ of this file", va="top", transform=start.get_xaxis_transform())
    start.legend(loc="lower right")
    start.set(title="Its start, enlarged", **labels)
    return figure


def draw_densities(
    curves: pd.DataFrame, varied: str, marked: pd.Series, *, printed: tuple[float, float] | None = None
) -> Figure:
    """Draw Figure 5 or 6: reliability against a fault density.

    Parameters
    ----------
    curves : pandas.DataFrame
        Reliabilities, with a row for each density and a column for each line.
    varied : str
        Whose density it is.
    marked : pandas.Series
        Each line's reliability at one density, which is the name of the series.
    printed : (float, float), optional
        The paper's density and reliability, drawn as a star.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.sharpe import draw_densities
    >>> curves = pd.DataFrame({"my program": [1, 0.9, 0.81]})
    >>> draw_densities(curves, "every file", curves.loc[1])
    <Figure size ... with 1 Axes>
    """
    figure, axes = plt.subplots()
    styles = cycle([("-", COLOURS["blue"]), ("--", COLOURS["orange"])])
    for (name, curve), (style, colour) in zip(curves.items(), styles, strict=False):
        label = f"{name}: {marked[name]:.4f} at density {marked.name:g}"
        axes.plot(curves.index, curve, style, color=colour, label=label)
        axes.plot(marked.name, marked[name], "o", color=colour)
    if printed:
        label = f"the paper's result: {printed[1]:g} at density {printed[0]:g}"
        axes.plot(*printed, "*", color=COLOURS["black"], markersize=15, fillstyle="none", label=label)
    axes.set(
        xlabel=f"fault density of {varied[-30:]} (faults in 1,000 lines)",
        ylabel="reliability (chance of no failure in a run)",
    )
    axes.ticklabel_format(useOffset=False)
    axes.legend(loc="lower left")
    return figure
