"""An architecture as a graph."""

import math
from collections.abc import Hashable, Sequence

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relkit.architecture import Architecture
from relkit.study import COLOURS

__all__ = ["draw_chain", "ranked_bars"]

MOST_COMPONENTS = 30


def draw_chain(chain: Architecture, ax: Axes | None = None, *, probabilities: bool = False) -> Figure:
    """Draw the 30 most visited components on a circle. Area grows with the visits, and width with the probability.

    A component's chance of passing control to itself stands under its name.

    Parameters
    ----------
    chain : Architecture
    ax : matplotlib.axes.Axes, optional
        By default, a new figure.
    probabilities : bool, default False
        Label each arrow.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit.architecture import Architecture, parse_transfers
    >>> from relkit.study.graphs import draw_chain
    >>> draw_chain(Architecture.from_counts(parse_transfers("main -> work -> main -> End")), probabilities=True)
    <Figure size ... with 1 Axes>
    """
    axes = ax or plt.subplots(figsize=(7, 5.6))[1]
    visits = chain.visits()
    busiest = {chain.start, *visits.nlargest(MOST_COMPONENTS).index}
    nodes: list[Hashable] = [name for name in chain.components if name in busiest] + [chain.end]
    edges = chain.edges().query("source in @nodes and target in @nodes").sort_values("probability")
    loops = edges[edges["source"] == edges["target"]].set_index("source")["probability"]
    edges = edges[edges["source"] != edges["target"]]
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(zip(edges["source"], edges["target"], strict=True))
    angles = {name: math.pi * (1 - 2 * place / len(nodes)) for place, name in enumerate(nodes)}
    places = {name: (math.cos(angle), math.sin(angle)) for name, angle in angles.items()}
    sizes = [120 + 900 * math.sqrt(visits.get(name, 0) / visits.max()) * min(1, 14 / len(nodes)) for name in nodes]
    colours = [
        {chain.start: COLOURS["orange"], chain.end: COLOURS["green"]}.get(name, COLOURS["sky"]) for name in nodes
    ]
    weight, pairs = edges["probability"].to_numpy(), list(zip(edges["source"], edges["target"], strict=True))
    shape = {"node_size": sizes, "connectionstyle": "arc3,rad=0.12", "ax": axes}
    nx.draw_networkx_nodes(graph, places, node_size=sizes, node_color=colours, ax=axes)
    shades = [(0.1, 0.1, 0.1, opacity) for opacity in np.clip(0.18 + 1.5 * weight, 0, 0.8)]
    nx.draw_networkx_edges(graph, places, pairs, width=list(0.5 + 2.5 * weight), edge_color=shades, **shape)
    if probabilities:
        labels = {pair: f"{probability:.2g}" for pair, probability in zip(pairs, weight, strict=True)}
        nx.draw_networkx_edge_labels(graph, places, labels, font_size=9, rotate=False, **shape)
    for name, size in zip(nodes, sizes, strict=True):
        (x, y), gap = places[name], math.sqrt(size) / 2 + 4
        side = "left" if x > 0.05 else "right" if x < -0.05 else "center"
        level = "bottom" if y > 0.9 else "top" if y < -0.9 else "center"
        label = str(name)[:30] + (f"\n↻ {loops[name]:.2g}" if name in loops else "")
        axes.annotate(label, (x, y), (gap * x, gap * y), textcoords="offset points", ha=side, va=level)
    hidden = len(chain.components) + 1 - len(nodes)
    axes.set(xlim=(-1.45, 1.45), ylim=(-1.3, 1.3), title=f"{hidden:,} less visited components left out" * bool(hidden))
    axes.set_axis_off()
    return axes.get_figure(root=True)  # type: ignore[return-value]


def ranked_bars(values: pd.Series, label: str, ax: Axes, *, marked: Sequence[Hashable] = ()) -> None:
    """Draw the 30 largest values as bars, largest on top.

    Parameters
    ----------
    values : pandas.Series
        By component.
    label : str
        For the axis.
    ax : matplotlib.axes.Axes
    marked : sequence, optional
        Components to draw in red.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import pandas as pd
    >>> from relkit.study.graphs import ranked_bars
    >>> ranked_bars(pd.Series({"main": 4, "work": 3}), "visits", plt.subplots()[1], marked=["main"])
    """
    top = values.sort_values(ascending=False, kind="stable").head(MOST_COMPONENTS)
    colours = [COLOURS["red" if name in marked else "blue"] for name in top.index]
    rows = np.arange(len(top))
    ax.barh(rows, top, color=colours)
    ax.set_yticks(rows, [str(name)[:30] for name in top.index])
    ax.set(xlabel=label, ylim=(len(top) - 0.4, -0.6))
