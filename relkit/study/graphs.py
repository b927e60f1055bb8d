"""An architecture as a graph, or as a matrix when it is large."""

from collections.abc import Collection, Hashable, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.path import Path

from relkit.architecture import Architecture
from relkit.study import COLOURS

__all__ = ["draw_chain", "ranked_bars"]

MOST_COMPONENTS = 30
MOST_IN_GRAPH = 15
MOST_IN_MATRIX = 40
LONGEST_NAME = 30
NEGLIGIBLE = 0.005  # an arrow's share of all traffic


def draw_chain(chain: Architecture, ax: Axes | None = None, *, probabilities: bool = False) -> Figure:
    """Draw the traffic between components: the expected transfers in a run, visits times probability.

    Up to 15 components make a graph. A node grows with its visits and an arrow with its traffic; the start is orange
    and the end green. Arrows with under 0.5% of all traffic are left out, except each node's busiest way in and out.
    More components make a heat map of the 40 most visited. The title says what was left out.

    Parameters
    ----------
    chain : Architecture
    ax : matplotlib.axes.Axes, optional
        By default, a new figure.
    probabilities : bool, default False
        Label each transfer with its probability, and leave no arrow out.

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
    is_large = len(chain.components) > MOST_IN_GRAPH
    axes = ax or plt.subplots(figsize=(8.5, 7.5) if is_large else (7, 5.6))[1]
    edges = chain.edges()
    edges["traffic"] = edges["source"].map(chain.visits().to_dict()) * edges["probability"]
    draw = _draw_matrix if is_large else _draw_graph
    draw(chain, edges, axes, probabilities)
    return axes.get_figure(root=True)  # type: ignore[return-value]


def _draw_graph(chain: Architecture, edges: pd.DataFrame, axes: Axes, probabilities: bool) -> None:
    """Nodes stand clockwise on the unit circle. Points are complex numbers."""
    visits = chain.visits().to_dict() | {chain.end: 1.0}
    place = dict(zip(visits, -np.exp(-2j * np.pi * np.arange(len(visits)) / len(visits)), strict=True))
    largest = min(0.19, 1.7 / len(visits))
    radius = {name: largest * (0.4 + 0.6 * np.sqrt(mean / max(visits.values()))) for name, mean in visits.items()}
    shown = edges if probabilities else edges[_worth_drawing(edges)]
    looping = set(shown.loc[shown["source"] == shown["target"], "source"])
    for edge in shown.sort_values("traffic").to_dict("records"):
        source, target = edge["source"], edge["target"]
        if source == target:
            curve = _loop(place[source], radius[source])
        else:
            curve = _bow(place[source], place[target], len(visits))
        outside = (abs(curve - place[source]) > radius[source]) & (abs(curve - place[target]) > radius[target] + 0.01)
        weight = np.sqrt(edge["traffic"] / edges["traffic"].max())
        _draw_arrow(curve[outside], 0.4 + weight * (2.2 if probabilities else 4.5), axes)
        if probabilities:
            spot = curve[len(curve) // 2 if source == target else 2 * len(curve) // 5]
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            label = _probability(edge["probability"])
            axes.text(spot.real, spot.imag, label, ha="center", va="center", size=9, bbox=box)
    for (name, point), label in zip(place.items(), _labels(place), strict=True):
        colour = {chain.start: "orange", chain.end: "green"}.get(name, "sky")
        axes.add_patch(Circle((point.real, point.imag), radius[name], color=COLOURS[colour]))
        _draw_name(label, point * (1.04 + radius[name] + 0.36 * (name in looping)), axes)
    axes.margins(0.08)  # room for the names
    axes.set_aspect("equal")
    axes.set_title("" if probabilities else _graph_note(edges, shown), size=9)
    axes.set_axis_off()


def _worth_drawing(edges: pd.DataFrame) -> pd.Series:
    between = edges[edges["source"] != edges["target"]]
    busiest = [between.groupby(side, sort=False)["traffic"].idxmax() for side in ("source", "target")]
    return (edges["traffic"] >= NEGLIGIBLE * edges["traffic"].sum()) | edges.index.isin(np.concatenate(busiest))


def _graph_note(edges: pd.DataFrame, shown: pd.DataFrame) -> str:
    most = edges["traffic"].max()
    note = f"Transfers in a run along the widest arrow: {most:{',.0f' if most >= 100 else '.3g'}}"
    if left_out := len(edges) - len(shown):
        share = edges["traffic"].drop(shown.index).sum() / edges["traffic"].sum()
        note += f"\nLeft out: {left_out} of {len(edges)} arrows, with {100 * share:.2g}% of all transfers"
    return note


def _bow(start: complex, stop: complex, nodes: int) -> np.ndarray:
    """A curve that keeps to its left, so that the way back has its own lane, and swings inside the nodes it passes."""
    middle, length = (start + stop) / 2, abs(stop - start)
    are_neighbours = length < 2.01 * np.sin(np.pi / nodes)
    lane = 1j * (stop - start) / length * min(0.3, 0.25 * length)
    control = middle + lane - (0 if are_neighbours else 0.6 * length * middle)
    along = np.linspace(0, 1, 200)
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * stop


def _loop(point: complex, radius: float) -> np.ndarray:
    """A ring on the outer side of a node."""
    return point * (1 + radius + 0.1 - 0.15 * np.exp(2j * np.pi * np.linspace(0, 1, 200)))


def _draw_arrow(curve: np.ndarray, width: float, axes: Axes) -> None:
    head = 0.05 + 0.012 * width
    shaft = curve[:-1][abs(curve[:-1] - curve[-1]) > head]
    points = np.append(shaft, curve[-1])
    path = Path(np.column_stack([points.real, points.imag]))
    style = f"-|>,head_length={4 + 0.6 * width},head_width={1.8 + 0.3 * width}"
    colour = str(max(0.2, 0.6 - 0.15 * width))
    axes.add_artist(
        FancyArrowPatch(path=path, arrowstyle=style, linewidth=width, color=colour, joinstyle="miter", capstyle="butt")
    )


def _draw_name(label: str, spot: complex, axes: Axes) -> None:
    side = "left" if spot.real > 0.3 else "right" if spot.real < -0.3 else "center"
    level = "bottom" if spot.imag > 0.8 else "top" if spot.imag < -0.8 else "center"
    axes.text(spot.real, spot.imag, label, ha=side, va=level)
    axes.update_datalim([(spot.real, spot.imag)])


def _labels(names: Collection[Hashable]) -> list[str]:
    """Long names keep their ends, where paths differ. If that would make two alike, none is cut."""
    whole = [str(name) for name in names]
    cut = [name if len(name) <= LONGEST_NAME else "…" + name[1 - LONGEST_NAME :] for name in whole]
    return cut if len(set(cut)) == len(cut) else whole


def _probability(value: float) -> str:
    """Two digits, or as many as it takes to tell a near certainty from 1."""
    nines = int(np.ceil(-np.log10(1 - value))) if value < 1 - 1e-9 else 0
    return f"{value:.{max(2, nines)}g}"


def _draw_matrix(chain: Architecture, edges: pd.DataFrame, axes: Axes, probabilities: bool) -> None:
    """The start comes first, then the components by their visits, then the end."""
    ranked = chain.visits().astype("float32").sort_values(ascending=False, kind="stable").index  # near-ties keep order
    names = [chain.start, *(name for name in ranked if name != chain.start)][:MOST_IN_MATRIX]
    position = {name: at for at, name in enumerate([*names, chain.end])}
    cells = edges.assign(row=edges["source"].map(position), column=edges["target"].map(position)).dropna()
    traffic = np.zeros((len(names), len(position)))
    traffic[cells["row"].astype(int), cells["column"].astype(int)] = cells["traffic"]
    least, most = traffic[traffic > 0].min(initial=np.inf), edges["traffic"].max()
    scale = LogNorm(np.clip(least, most / 1e8, most / 10), most)
    image = axes.imshow(np.ma.masked_equal(traffic, 0), norm=scale, cmap="cividis_r", interpolation="nearest", zorder=2)
    axes.figure.colorbar(image, ax=axes, label="transfers in a run", shrink=0.6)
    if probabilities:
        for cell in cells.to_dict("records"):
            colour = "white" if cell["traffic"] > scale.inverse(0.5) else "black"
            label = _probability(cell["probability"]).removeprefix("0")
            axes.text(cell["column"], cell["row"], label, ha="center", va="center", size=6, color=colour)
    labels = _labels(position)
    axes.set_xticks(range(len(position)), labels, rotation=90, size=8)
    axes.set_yticks(range(len(names)), labels[:-1], size=8)
    hidden = len(chain.components) - len(names)
    axes.set(xlabel="to", ylabel="from", title=f"Less visited components left out: {hidden:,}" * bool(hidden))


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
    ax.set_yticks(rows, _labels(top.index))
    ax.set(xlabel=label, ylim=(len(top) - 0.4, -0.6))
