"""Figures of the growth study. Tables come in with one column for each model, and go out one panel a group."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from relkit.growth import PAPER_MODELS, FailureData, fit_all
from relkit.papers.srgm.comparison import Friedman
from relkit.papers.srgm.scoring import training
from relkit.study import COLOURS

_WIDTH = 7.5  # inches

#: The label of each model in figures and tables.
NAMES = {
    "musa_okumoto": "Musa-Okumoto",
    "inflection_s": "Inflection S",
    "goel_okumoto": "Goel-Okumoto",
    "delayed_s": "Delayed S",
    "generalized_goel": "Generalized Goel",
    "gompertz": "Gompertz",
    "logistic": "Logistic",
    "yamada_exponential": "Yamada",
    "recent_rate": "recent rate",
    "fading_rate": "fading rate",
}


def _subplots(
    rows: int, columns: int, height: float, margins: tuple[float, float, float, float], **spacing: Any
) -> tuple[Figure, np.ndarray]:
    """Axes with fixed margins, in inches: left, right, top and bottom. An automatic layout doubles the time to draw."""
    left, right, top, bottom = margins
    edges = {"left": left / _WIDTH, "right": 1 - right / _WIDTH, "top": 1 - top / height, "bottom": bottom / height}
    size = (_WIDTH, height)
    return plt.subplots(rows, columns, figsize=size, layout="none", squeeze=False, gridspec_kw=edges | spacing)


def _panels(groups: pd.Series, label: str) -> tuple[Figure, dict[str, Axes]]:
    sizes = groups.value_counts(sort=False)
    columns, rows = min(len(sizes), 3), -(-len(sizes) // 3)
    figure, grid = _subplots(rows, columns, 0.4 + 2.5 * rows, (1.3, 0.2, 0.35, 0.55), wspace=0.24, hspace=0.3)
    panels = dict(zip(sizes.index, grid.flat, strict=False))
    for group, ax in panels.items():
        ax.set_title(f"{group[:20]} ({sizes[group]})", y=1)
        ax.set(ylim=(len(PAPER_MODELS) - 0.4, -0.6), yticks=[])
    for ax in grid[:, 0]:
        ax.set_yticks(range(len(PAPER_MODELS)), [NAMES[model] for model in PAPER_MODELS])
        ax.grid(False, axis="y")
    for ax in grid.flat[len(sizes) :]:
        ax.remove()
    figure.supxlabel(label, x=0.57, y=0.08 / figure.get_figheight(), fontsize="medium")
    return figure, panels


def shares(flags: pd.DataFrame, groups: pd.Series, label: str, paper: pd.DataFrame | None = None) -> Figure:
    """Draw the share of each group's series for which a model's flag is set.

    Parameters
    ----------
    flags : pandas.DataFrame
        True or false, by series and model.
    groups : pandas.Series
        The group of each series. Each group gets a panel.
    label : str
        The label of the horizontal axis.
    paper : pandas.DataFrame, optional
        Shares to mark beside the bars, by group and model.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import figures, scoring
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> r2 = scoring.scores(corpus)["r2"].unstack()
    >>> figure = figures.shares(r2 > 0.99, pd.Series("Tandem", r2.index), "series with R² above 0.99 (%)")
    """
    figure, panels = _panels(groups, label)
    rows, models = range(len(PAPER_MODELS)), list(PAPER_MODELS)
    for group, ax in panels.items():
        ax.barh(rows, 100 * flags.loc[groups == group, models].mean(), 0.65, color=COLOURS["sky"], label="here")
        ax.set(xlim=(0, 106), xticks=range(0, 101, 25))
        if paper is not None:
            ax.plot(100 * paper.loc[group, models], rows, "D", ms=4, color="black", label="paper")
    if paper is not None:
        figure.legend(*ax.get_legend_handles_labels(), loc="lower left", ncols=2, columnspacing=1)
    return figure


def boxes(values: pd.DataFrame, groups: pd.Series, label: str, limits: Sequence[float], *marks: float) -> Figure:
    """Draw a box plot of a measure for each model.

    Parameters
    ----------
    values : pandas.DataFrame
        The measure, by series and model.
    groups : pandas.Series
        The group of each series. Each group gets a panel.
    label : str
        The label of the horizontal axis.
    limits : (float, float)
        The ends of the axis. A value beyond them is drawn as a triangle at the edge.
    *marks : float
        Where to draw dashed lines.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import figures, scoring
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> r2 = scoring.scores(corpus)["r2"].unstack()
    >>> figure = figures.boxes(r2, pd.Series("Tandem", r2.index), "R²", (0.8, 1), 0.9)
    """
    figure, panels = _panels(groups, label)
    low, high = limits
    for group, ax in panels.items():
        rows, table = np.arange(len(PAPER_MODELS)), values.loc[groups == group, list(PAPER_MODELS)].to_numpy(float)
        columns = [column[~np.isnan(column)].clip(-1e9, 1e9) for column in table.T]
        ax.boxplot(
            columns,
            positions=rows,
            orientation="horizontal",
            widths=0.6,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": COLOURS["sky"], "linewidth": 0.8},
            medianprops={"color": "black", "linewidth": 1.6},
            flierprops={"markersize": 3},
        )
        for edge, beyond, marker in ((low, table < low, "<"), (high, table > high, ">")):
            if len(marked := rows[beyond.any(axis=0)]):
                ax.plot(np.full(len(marked), edge), marked, marker, color="black", ms=4, clip_on=False)
        for mark in marks:
            ax.axvline(mark, color=COLOURS["red"], linestyle="--", linewidth=1)
        ax.set_xlim(low, high)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure


def forecasts(
    data: FailureData, name: str, unit: str, fraction: float, good: pd.Series, *, threshold: float | None = None
) -> Figure:
    """Draw the eight curves fitted to the start of one series, beside their record on all series.

    Parameters
    ----------
    data : FailureData
        The failure log.
    name : str
        Its name, for the title.
    unit : str
        Its unit of time.
    fraction : float
        The share of its points to fit.
    good : pandas.Series
        The number of series with a good PRE, by model. ``recent_rate`` and ``fading_rate`` get hatched bars.
    threshold : float, optional
        The greatest good PRE, to be drawn as a bracket at the last point.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import figures, scoring
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> good = (scoring.scores(corpus, 2 / 3)["pre"].unstack().abs() <= 0.1).sum()
    >>> figure = figures.forecasts(corpus["tandem_r1"], "Tandem 1", "CPU hours", 2 / 3, good)
    """
    figure, ((left, right),) = _subplots(1, 2, 3.8, (0.8, 0.2, 0.35, 0.55), width_ratios=[2.3, 1], wspace=0.55)
    train, grid = training(data, fraction), np.linspace(0, data.times[-1], 200)
    for row, (model, fit) in enumerate(fit_all(train, PAPER_MODELS, "lse").items()):
        (line,) = left.plot(grid, fit.mean(grid), linewidth=1.3)
        right.bar_label(right.barh(row, good[model], color=line.get_color()), padding=2)
    labels = [*PAPER_MODELS, *good.index.difference(PAPER_MODELS, sort=False)]
    for row, rate in enumerate(labels[len(PAPER_MODELS) :], len(PAPER_MODELS)):
        right.bar_label(right.barh(row, good[rate], color="white", edgecolor=COLOURS["grey"], hatch="///"), padding=2)

    _draw_points(left, data, len(train), threshold)
    left.set_title(f"one log: {name[:32]}", y=1)
    left.set(xlabel=f"time ({unit})", ylabel="cumulative failures")
    left.set_ylim(0, np.clip(left.get_ylim()[1], 1.15 * data.failures, 2 * data.failures))
    left.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))

    right.set_title("all logs", y=1)
    right.set_yticks(range(len(labels)), [NAMES.get(label, label) for label in labels])
    right.set_xlabel("series with a good PRE" if threshold is None else f"logs within {100 * threshold:g}%")
    right.set_xlim(0, 1.15 * max(good.max(), 1))
    right.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    right.invert_yaxis()
    right.grid(False)
    return figure


def _draw_points(ax: Axes, data: FailureData, seen: int, threshold: float | None) -> None:
    step, end = len(data) // 60 + 1, data.times[-1]
    fitted, held_out = slice(seen - 1, None, -step), slice(None, seen - 1, -step)
    for rows, label, face in ((fitted, "fitted to", "black"), (held_out, "held out", "white")):
        ax.plot(data.times[rows], data.cumulative[rows], "o", ms=4, color="black", mfc=face, label=label)
    ax.axvspan(data.times[seen - 1], end, color="#F0F0F0", zorder=0)
    if threshold is not None:
        limits = data.failures / np.array([1 + threshold, 1 - threshold])
        ax.plot([1.025 * end] * 2, limits, marker="_", ms=7, color="black", linewidth=1)
    ax.legend(loc="lower right")


def critical_differences(tests: Mapping[str, Friedman]) -> Figure:
    """Draw mean ranks, with a bar under each longest run of models that Nemenyi's test cannot tell apart.

    Parameters
    ----------
    tests : mapping of str to Friedman
        Results of ``friedman``, by the name of the measure. Each gets a panel.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> from relkit import catalogue
    >>> from relkit.papers.srgm import comparison, figures, scoring
    >>> corpus = {name: catalogue.load(name) for name in ["tandem_r1", "tandem_r2"]}
    >>> figure = figures.critical_differences({"R²": comparison.friedman(scoring.scores(corpus)["sse"].unstack())})
    """
    figure, grid = _subplots(len(tests), 1, 2.1 * len(tests), (0.1, 0.1, 0.55, 0.05), hspace=0.45)
    for ax, (title, test) in zip(grid.flat, tests.items(), strict=True):
        means = test.mean_ranks.sort_values(kind="stable")
        k, reach = len(means), 0
        for place, (model, rank) in enumerate(means.items()):
            edge, depth, side = (0.9, place, "right") if place < k / 2 else (k + 0.1, k - 1 - place, "left")
            ax.plot([rank, rank, edge], [0, 2 + depth, 2 + depth], color=COLOURS["grey"], linewidth=0.9)
            ax.text(edge, 2 + depth, f" {NAMES[model]}, {rank:.2f} ", ha=side, va="center")
            last = int(np.searchsorted(means, rank + test.critical_difference, side="right")) - 1
            if last > max(reach, place):
                ax.plot([rank, means.iloc[last]], [0.35 + 0.27 * place] * 2, color=COLOURS["blue"], linewidth=2.5)
            reach = last
        ax.set(xlim=(-1.8, k + 2.8), ylim=(k / 2 + 1.6, 0), xticks=range(1, k + 1), yticks=[])
        ax.set_xlabel(f"mean rank by {title}; critical difference {test.critical_difference:.2f}")
        ax.xaxis.set(ticks_position="top", label_position="top")
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.spines["top"].set(visible=True, bounds=(1, k))
        ax.grid(False)
    return figure


def sensitivity(*tables: pd.DataFrame) -> Figure:
    """Draw how the number of good forecasts moves with a setting.

    Parameters
    ----------
    *tables : pandas.DataFrame
        Two or more tables of counts, by setting and model. Each gets a panel, labelled by the name of its
        index. A column ``recent_rate`` is the dashed baseline.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.srgm import figures
    >>> counts = pd.DataFrame({"gompertz": [3, 5], "recent_rate": [4, 6]}, [0.1, 0.2])  # invented
    >>> figure = figures.sensitivity(counts.rename_axis("one setting"), counts.rename_axis("another"))
    """
    figure, grid = plt.subplots(1, len(tables), sharey=True)
    for ax, table in zip(grid, tables, strict=True):
        for model in table:
            style = {} if model in PAPER_MODELS else {"color": "#444444", "linestyle": "--", "linewidth": 2.5}
            ax.plot(table.index, table[model], marker=".", label=NAMES[model], **{"linewidth": 1} | style)
        ax.set_xlabel(table.index.name)
    grid[0].set(ylabel="series with a good PRE", ylim=(0, None))
    grid[0].yaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    return figure


def band_of_models(*tables: pd.DataFrame) -> Figure:
    """As `sensitivity`, with the eight models as one band, and lines for the paper's favourites and the two rates."""
    lines = {
        "musa_okumoto": ("blue", "-"),
        "gompertz": ("orange", "-"),
        "recent_rate": ("grey", "--"),
        "fading_rate": ("black", "--"),
    }
    figure, (axes,) = _subplots(1, len(tables), 3.4, (0.6, 0.15, 0.45, 0.55), wspace=0.12)
    for ax, table in zip(axes, tables, strict=True):
        models = table[list(PAPER_MODELS)].to_numpy()
        band = {"color": COLOURS["sky"], "alpha": 0.3, "linewidth": 0, "label": "the eight models"}
        ax.fill_between(table.index, models.min(axis=1), models.max(axis=1), **band)
        for name, (colour, dashes) in lines.items():
            ax.plot(table.index, table[name], dashes, color=COLOURS[colour], marker=".", label=NAMES[name])
        ax.set(xlabel=table.index.name, ylim=(0, 1.08 * max(1, *(counts.max(axis=None) for counts in tables))))
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=True))
    axes[0].set_ylabel("series with a correct prediction")
    figure.legend(*ax.get_legend_handles_labels(), loc="upper center", ncols=len(lines) + 1, columnspacing=1.2)
    return figure


def intervals(ratios: pd.DataFrame) -> Figure:
    """Draw forecasts and their intervals against the counts that came.

    Parameters
    ----------
    ratios : pandas.DataFrame
        For each series, ``point``, ``low`` and ``high`` as multiples of the actual count.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.srgm import figures
    >>> ratios = pd.DataFrame({"point": [0.9, 1.4], "low": [0.7, 1.1], "high": [1.3, 2.0]})  # invented
    >>> figure = figures.intervals(ratios)
    """
    figure, ((ax,),) = _subplots(1, 1, 3.4, (0.7, 0.15, 0.15, 0.55))
    table = ratios.sort_values("point").reset_index(drop=True).rename(lambda row: row + 1)
    covered = (table["low"] <= 1) & (table["high"] >= 1)
    for rows, colour, label in ((covered, "sky", "interval that covers"), (~covered, "red", "interval that misses")):
        ax.vlines(table.index[rows], table["low"][rows], table["high"][rows], COLOURS[colour], lw=3, label=label)
    ax.plot(table["point"], "o", ms=3.5, color="black", label="forecast")
    ax.axhline(1, color="black", linewidth=0.8)
    ax.set(yscale="log", xlabel="series, in order of error", ylabel="forecast ÷ actual count")
    ticks = [tick for tick in (0.1, 0.2, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30, 100) if tick <= table["high"].max()]
    ax.set_yticks(ticks := [tick for tick in ticks if tick >= 0.9 * table["low"].min()], [f"{t:g}" for t in ticks])
    ax.minorticks_off()
    ax.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    ax.legend(loc="upper left")
    return figure
