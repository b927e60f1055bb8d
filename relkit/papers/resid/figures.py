"""A flowchart, coloured by unreliability."""

from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from relkit.debugging.colour import LEGEND, SHADES
from relkit.resid import Flowchart
from relkit.resid.flowchart import Group


def draw_flowchart(chart: Flowchart, scores: pd.Series | None = None) -> Figure:
    """Draw a flowchart, with control running from left to right.

    A rhombus is a branch; a loop runs from its rounded box to its circle.

    Parameters
    ----------
    chart : relkit.resid.Flowchart
        The program.
    scores : pandas.Series, optional
        The unreliability of every block, by which to colour it.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.papers.resid import draw_flowchart
    >>> from relkit.resid import Flowchart
    >>> figure = draw_flowchart(Flowchart("1 (2 | 3)"))
    >>> [text.get_text() for text in figure.axes[0].texts]
    ['1', '2', '3']
    """
    width, height = _extent(chart.steps)
    zoom = min(1, 9 / (width + 1), 9 / height)
    figure, axes = plt.subplots(figsize=(7.5, 0.6 + 0.75 * zoom * height))
    colours = ScalarMappable(plt.Normalize(0, 1 if scores is None else scores.max() or 1), SHADES)

    def node(x: float, y: float, text: str, shape: str, colour: Any = "white") -> None:
        box = {"boxstyle": shape, "facecolor": colour}
        axes.text(x, y, text, ha="center", va="center", size=max(9.5 * zoom, 3), bbox=box)

    def wire(xs: list[float], ys: list[float], style: str = "-") -> None:
        axes.plot(xs, ys, style, color="black", linewidth=0.9)

    def draw(steps: list[str | Group], x: float, y: float) -> float:
        for step in steps:
            across, tall = _extent([step])
            if isinstance(step, str):
                wire([x, x + 1], [y, y])
                label = step if scores is None else f"{step}\nscore {scores[step]:.2g}"
                node(x + 0.5, y, label, "square,pad=0.5", "white" if scores is None else colours.to_rgba(scores[step]))
            else:
                draw_group(step, x, x + across, y, tall)
            x += across
        return x

    def draw_group(group: Group, left: float, right: float, y: float, tall: float) -> None:
        if _loops(group):
            wire([left + 0.5, left + 0.5, right - 0.25, right - 0.25], [y, *[y + tall / 2 - 0.1] * 2, y], "--")
            wire([left, left + 1], [y, y])
            wire([right - 0.5, right], [y, y])
            passes = f"{group.least} to {group.most}" if group.least < group.most else group.most
            node(left + 0.5, y, f"loop\n{passes}\ntimes", "round,pad=0.4,rounding_size=0.9", "0.92")
            node(right - 0.25, y, " ", "circle,pad=0.1")
            left, right, tall = left + 1, right - 0.5, tall - 0.6
        top = y + tall / 2
        for arm in group.arms:
            middle = top - _extent(arm)[1] / 2
            wire([left, left + 0.4, left + 0.4, left + 0.7], [y, y, middle, middle])
            wire([draw(arm, left + 0.7, middle), right - 0.15, right - 0.15, right], [middle, middle, y, y])
            top -= _extent(arm)[1]
        if len(group.arms) > 1:
            axes.plot(left + 0.4, y, "D", markersize=13 * zoom, color="black", markerfacecolor="white", zorder=3)

    draw(chart.steps, 0, 0)
    axes.plot(width, 0, ">", color="black")
    axes.set(ylim=(-height / 2, height / 2))
    axes.set_axis_off()
    if scores is not None:
        figure.colorbar(colours, ax=axes, label=LEGEND.replace(" at", "\nat"), aspect=12)
    return figure


def _loops(group: Group) -> bool:
    return (group.least, group.most) != (1, 1)


def _extent(steps: list[str | Group]) -> tuple[float, float]:
    width, height = 0.0, 1.0
    for step in steps:
        if isinstance(step, str):
            width += 1
        else:
            widths, heights = zip(*map(_extent, step.arms), strict=True)
            width += max(widths) + 1 + 1.5 * _loops(step)
            height = max(height, sum(heights) + 0.6 * _loops(step))
    return width, height
