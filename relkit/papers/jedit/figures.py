"""The study's figures. The paper's own are drawn afresh from its captions and prose."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.polynomial.polynomial import polyval

from relkit.papers.jedit import graphs, prediction
from relkit.papers.jedit.run import LATEST, Run
from relkit.study import COLOURS, Study
from relkit.study.graphs import ranked_bars

_MEASURES = {"max_cc": "paths", "cbo": "classes", "cam": "share", "dit": "levels", "rfc": "methods"}
_ENDINGS = {"only": "core always ends the run", "shared": "core may go on"}


def framework(study: Study, run: Run) -> None:
    boxes = {  # the place, the text, and whether Figure 2 has it too
        "metrics": ((0, 1), "class metrics\nand past bugs", False),
        "selection": ((1, 1), "one metric of\neach category", False),
        "influence": ((2, 1), "influences\n(Eq. 6 and 7)", False),
        "modules": ((3, 1), "module\nreliabilities", True),
        "developers": ((0, 0), "each module's\ndevelopers", False),
        "expressions": ((1, 0), "transfer\nexpressions", True),
        "parser": ((2, 0), "parser", True),
        "matrix": ((3, 0), "matrix Q\n(Eq. 1)", True),
        "system": ((4, 0), "system reliability\n(Eq. 2 and 3)", True),
    }
    routes = [["metrics", "selection", "influence", "modules", "matrix"]]
    routes += [["developers", "expressions", "parser", "matrix", "system"]]
    figure = plt.figure(figsize=(7.5, 1.9), layout="none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, 4.55), ylim=(-0.45, 1.45))
    axes.set_axis_off()
    for (x, y), text, in_both in boxes.values():
        colour = COLOURS["sky" if in_both else "orange"]
        axes.add_patch(plt.Rectangle((x - 0.41, y - 0.3), 0.82, 0.6, color=colour, alpha=0.45, linewidth=0))
        axes.text(x, y, text, ha="center", va="center")
    for route in routes:
        places = np.array([boxes[name][0] for name in route])
        for here, move in zip(places, np.diff(places, axis=0), strict=False):
            margin = move * (0.41, 0.3)
            axes.annotate("", here + move - margin, here + margin, arrowprops={"arrowstyle": "->"})
    study.figure(
        figure,
        "figures_2_and_3",
        "**Figures 2 and 3.** The method. Blue is the framework of Figure 2, which takes the module reliabilities as "
        "given. Orange is what Figure 3 adds: where its inputs come from. The matrix Q, defined later, holds the "
        "chances of surviving one module and passing to the next.",
    )


def table_4_fits(study: Study, run: Run) -> None:
    example = run.example
    figure, panels = _row_of_panels(len(example.points), height=2.9, left=0.075, bottom=0.27)
    for axes, (metric, rows) in zip(panels, example.points.items(), strict=True):
        grid = np.linspace(rows["value"].min(), rows["value"].max())
        axes.plot(rows["value"], rows["computed"], "o", markersize=4, label="Table IV (Eq. 6)")
        axes.plot(grid, polyval(grid, example.fits[metric]), label="parabola (Eq. 7)")
        axes.plot(example.means[metric], example.influences[metric], "kD", label="read at the module's mean")
        axes.set_xlabel(_metric_label(metric))
    panels[0].set(ylabel="reliability influence (%)", yticks=[70, 80, 90, 100])
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=3)
    study.figure(
        figure,
        "table_4_fits",
        "**Table IV and Eq. 7** for the browser module. The points take only a few heights, and each parabola is a "
        "loose summary of them. The module's reliability is the mean height of the five diamonds.",
    )


def figure_4(study: Study, run: Run) -> None:
    latest = run.latest
    modules = np.array(sorted(set(latest["module"].dropna())), dtype=object)
    shown = sorted(np.random.default_rng(run.settings.seed).permutation(modules)[:8])
    samples = [latest[latest["module"] == module] for module in shown] + [latest]
    figure, panels = _row_of_panels(len(run.reading.thresholds), height=3.1, left=0.13, bottom=0.15)
    for axes, metric in zip(panels, run.reading.thresholds, strict=True):
        _boxes(axes, [sample[metric] for sample in samples])
        axes.set_xlabel(_metric_label(metric))
    panels[0].set_yticks(range(len(samples)), [name[:12] for name in [*shown, "all classes"]])
    panels[0].set(ylabel="module", ylim=(len(samples) - 0.5, -0.5))
    study.figure(
        figure,
        "figure_4",
        "**Figure 4.** The metrics by module. A box holds the middle half of the classes, its line all but the "
        "outliers, and the red mark is the median. Compare each box with the bottom one.",
    )


def figure_5(study: Study, run: Run) -> None:
    tables = {} if run.settings.class_metrics else {"Printed": run.paper.table_5}
    if run.classes is not None:
        tables["Computed"] = run.computed.loc[run.paper.table_5.index] if run.is_jedit else run.computed
    figure, panels = plt.subplots(1, len(tables), sharey=True, squeeze=False, figsize=(7.5, 3.1))
    for axes, (name, table) in zip(panels[0], tables.items(), strict=True):
        samples = [table[version].dropna() for version in table]
        axes.boxplot(samples, tick_labels=table.columns, medianprops={"color": COLOURS["red"]}, showcaps=False)
        axes.axhline(100, color=COLOURS["grey"], linestyle=":")
        axes.set(title=name, xlabel="version")
    panels[0, 0].set_ylabel("module reliability (%)")
    study.figure(
        figure,
        "figure_5",
        "**Figure 5.** Module reliabilities by version. Follow the red medians; the dotted line is 100%.",
    )


def two_checks(study: Study, run: Run) -> None:
    figure, panels = plt.subplots(1, 1 + run.is_jedit, squeeze=False, figsize=(7.8, 3.5))
    caption = "**The paper's results beside what its own rules give.** "
    if run.is_jedit:
        _printed_against_computed(panels[0, 0], run)
        caption += (
            "Left: a point for each module (Java package) in each version of the editor jEdit; it lies on the "
            "dotted line if we get the printed value. Red modules have no new class and no earlier bug. Right: "
        )
    _ceiling(panels[0, -1], run)
    caption += (
        "Every run of jEdit 4.3 starts in the module msg, which passes control to one of at least three others, "
        "each as likely as the rest. Whatever the other links are, the whole program's reliability lies in the "
        "shaded area. Compare the printed value, in red."
    )
    study.figure(figure, "two_checks", caption)


def figure_6(study: Study, run: Run) -> None:
    margins = {"left": 0.08, "right": 0.985, "bottom": 0.11, "top": 0.94, "hspace": 0.4, "wspace": 0.22}
    figure, panels = plt.subplots(2, 3, figsize=(8, 4.6), height_ratios=[3, 2], layout="none", gridspec_kw=margins)
    names = {"structural": "this method", "goel_okumoto": "Goel-Okumoto", "huang": "Huang's model"}
    printed = run.paper.figure_6[list(names)].rename(columns=names).T
    _trends(panels[0, 0], panels[1, 0], printed, ["black", "green", "purple"])
    panels[0, 0].set(title="Printed", ylabel="system reliability (%)")
    for (above, below), (ending, title) in zip(panels.T[1:], _ENDINGS.items(), strict=True):
        rows = [name for name, (kind, _) in graphs.MEASURED.items() if kind == ending]
        _trends(above, below, run.by_graph.loc[rows].rename(lambda name: name.partition("; ")[2]), ["blue", "orange"])
        above.set_title(f"Ours: {title}")
    study.figure(
        figure,
        "figure_6",
        "**Figure 6.** The paper's three series, and ours on four graphs that agree with its printed transfers. The "
        "lower row names each line and magnifies its first step: a bar to the left is a dip. Each panel has its own "
        "scale.",
    )


def figure_7(study: Study, run: Run) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(7.5, 3.2))
    for axes, (ending, title) in zip(panels, _ENDINGS.items(), strict=True):
        table = run.criticality
        if ending != run.settings.ending:
            table = graphs.criticality(run.chain(LATEST, ending), run.printed(LATEST), run.settings.step)
        top = table[table["Eq. 9"] > 1e-9].head(10)
        ranked_bars(top["Eq. 9"].round(9), "criticality (points per point)", axes, marked=["core", "msg"])
        axes.plot(top["exact derivative"].to_numpy(), range(len(top)), "k|", markersize=12, label="exact derivative")
        axes.set_title(title.capitalize())
    panels[0].set_ylabel("module")
    axes.legend(loc="lower right")
    study.figure(
        figure,
        "figure_7",
        "**Figure 7.** The most critical modules of version 4.3 by Eq. 9, under the two endings. The two that the "
        "paper finds most critical are red. The ticks show how near Eq. 9 is to the derivative."
        + " **Your parameters make these graphs contradict the paper.**"
        * (not run.agrees_with_paper),
    )


def contest(study: Study, means: pd.DataFrame) -> None:
    figure, panels = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(7.5, 3.3))
    titles = {prediction.IN_ALL: "Which have most bugs?", prediction.PER_CLASS: "Most bugs per class?"}
    for axes, (target, title) in zip(panels, titles.items(), strict=True):
        products = means[means.index.get_level_values("target") == target].droplevel("target")
        for (product, scores), marker, shift in zip(products.iterrows(), "os^", (0, -0.18, 0.18), strict=False):
            axes.plot(scores.to_numpy(), np.arange(len(scores)) + shift, marker, markersize=5, label=product)
        axes.axhline(len(prediction.BASELINES) - 0.5, color=COLOURS["grey"], linestyle=":")
        axes.set(title=title, xlabel="rank correlation with the bugs found")
    panels[0].set_yticks(range(means.shape[1]), means.columns)
    panels[0].set(ylabel="guide", ylim=(means.shape[1] - 0.5, -0.5))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", title="product")
    study.figure(
        figure,
        "contest",
        "**Foretelling the bugs of an unseen release.** Each mark is a product's mean over its releases; further right "
        "is better. Compare each guide with the baselines above the dotted line, product by product.",
    )


def _printed_against_computed(axes: Axes, run: Run) -> None:
    printed = run.paper.table_5.stack().dropna()
    computed, forced = run.computed.stack()[printed.index], printed.index.isin(run.forced.index)
    axes.axline((90, 90), slope=1, color=COLOURS["grey"], linestyle=":")
    axes.plot(printed[~forced], computed[~forced], "o", markersize=3.5, label="other modules")
    axes.plot(printed[forced], computed[forced], "D", color=COLOURS["red"], markersize=5, label="must be 100%")
    axes.set(title="Modules", xlabel="printed reliability (%)", ylabel="recomputed reliability (%)")
    axes.legend(loc="lower right", reverse=True, frameon=True)


def _ceiling(axes: Axes, run: Run) -> None:
    ceilings, printed = run.ceilings(), run.paper.figure_6.loc[LATEST, "structural"]
    floor, top = np.floor(ceilings.min()) - 1, max(printed, ceilings.max()) + 1
    axes.fill_between(ceilings.index, floor, ceilings, color=COLOURS["sky"], alpha=0.3, linewidth=0)
    axes.plot(ceilings, "o-", markersize=3.5)
    axes.axhline(printed, color=COLOURS["red"])
    middle = ceilings.idxmax()
    axes.text(middle, printed + 0.12, f"printed: {printed}%", color=COLOURS["red"], ha="center")
    axes.text(middle, ceilings.max() + 0.18, f"at most {ceilings.max():.3f}%", color=COLOURS["blue"], ha="center")
    axes.text(middle, floor + 0.8, "not ruled out, down to 0%", color=COLOURS["blue"], ha="center")
    axes.set(title="The whole program", xlabel="modules to which msg can pass", ylabel="system reliability (%)")
    axes.set(ylim=(floor, top), xticks=ceilings.index[::3])


def _trends(above: Axes, below: Axes, table: pd.DataFrame, colours: list[str]) -> None:
    """Each row of the table as a line, and its first change as a bar."""
    changes = table["4.1"] - table["4.0"]
    reach = 1.1 * changes.abs().max()
    for row, (name, colour, marker) in enumerate(zip(table.index, colours, "os^", strict=False)):
        above.plot(table.columns, table.loc[name].to_numpy(), marker=marker, markersize=4, color=COLOURS[colour])
        below.barh(row, changes[name], height=0.3, color=COLOURS[colour])
        below.text(-0.97 * reach, row - 0.22, name, fontsize=8.5)
    above.set_xlabel("version")
    above.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    below.xaxis.set_major_locator(MaxNLocator(3, symmetric=True))
    below.set(xlabel="4.1 less 4.0 (percentage points)", xlim=(-reach, reach), ylim=(len(table) - 0.6, -0.7), yticks=[])


def _row_of_panels(count: int, height: float, left: float, bottom: float) -> tuple[Figure, np.ndarray]:
    """Fixed margins, since laying out many panels takes longer than drawing them."""
    margins = {"left": left, "right": 0.985, "bottom": bottom, "top": 0.97, "wspace": 0.15}
    figure, panels = plt.subplots(
        1, count, sharey=True, squeeze=False, figsize=(8, height), layout="none", gridspec_kw=margins
    )
    for axes in panels[0]:
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    return figure, panels[0]


def _boxes(axes: Axes, samples: list[pd.Series]) -> None:
    statistics = pd.DataFrame(boxplot_stats([sample.to_numpy() for sample in samples]))
    axes.hlines(statistics.index, statistics["whislo"], statistics["whishi"], color=COLOURS["grey"], linewidth=1)
    axes.hlines(statistics.index, statistics["q1"], statistics["q3"], color=COLOURS["sky"], linewidth=10)
    axes.plot(statistics["med"], statistics.index, "|", color=COLOURS["red"], markersize=10, markeredgewidth=2)


def _metric_label(metric: str) -> str:
    return f"{metric.upper()} ({_MEASURES[metric]})" if metric in _MEASURES else metric.upper()
