"""What `draw_chain` puts on its axes."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from relkit.architecture import Architecture, parse_transfers
from relkit.study import graphs
from relkit.study.graphs import draw_chain, ranked_bars
from relkit.study.style import render


def chain_of(*edges, start="main"):
    return Architecture.from_counts(
        dict(zip(["source", "target", "count"], map(list, zip(*edges, strict=True)), strict=True)), start
    )


def drawn(chain, **options):
    axes = Figure(figsize=(4, 3)).subplots()
    assert draw_chain(chain, axes, **options) is axes.figure
    return axes


def parts(axes, kind):
    return [part for part in axes.patches if isinstance(part, kind)]


def star(leaves):
    """Main calls leaf k just k times a run."""
    calls = [("main", k, k) for k in range(1, leaves + 1)]
    return chain_of(*calls, *[(k, "main", k) for _, k, _ in calls], ("main", "End", 1))


BUSY_AND_RARE = chain_of(
    ("main", "busy", 1000),
    ("busy", "main", 1000),
    ("main", "rare", 0.1),
    ("busy", "rare", 0.01),
    ("rare", "main", 1),
    ("main", "End", 1),
)


def test_width_follows_traffic_and_not_probability():
    widths = sorted(arrow.get_linewidth() for arrow in parts(drawn(BUSY_AND_RARE), FancyArrowPatch))
    assert widths[-2] > 5 * widths[-3]  # although the rare component's return is certain


def test_negligible_arrows_are_left_out_and_counted_but_no_node_is_cut_off():
    axes = drawn(BUSY_AND_RARE)
    assert len(parts(axes, FancyArrowPatch)) == 5
    assert "Left out: 1 of 6 arrows, with 0.0005% of all transfers" in axes.get_title()
    assert "Left out" not in drawn(star(2)).get_title()


def test_with_probabilities_every_arrow_and_loop_is_drawn_and_labelled():
    chain = chain_of(("main", "main", 3), ("main", "work", 1), ("work", "End", 9999), ("work", "work", 1))
    axes = drawn(chain, probabilities=True)
    assert len(parts(axes, FancyArrowPatch)) == 4
    assert {text.get_text() for text in axes.texts} == {"0.75", "0.25", "0.9999", "0.0001", "main", "work", "End"}
    assert render(axes.figure).startswith(b"\x89PNG")


@pytest.mark.parametrize("size", [2, 3, 5, 8, graphs.MOST_IN_GRAPH])
def test_no_arrow_touches_a_node_that_it_passes(size, monkeypatch):
    curves = []
    monkeypatch.setattr(graphs, "_draw_arrow", lambda curve, *_: curves.append(curve))
    # Equal visits make every node as large as it can be.
    edges = [(source, target, 1) for source, target in product(range(size), repeat=2)]
    axes = drawn(chain_of(*edges, (0, "End", 1e-3), start=0), probabilities=True)
    assert len(curves) == size**2 + 1
    for node in parts(axes, Circle):
        for curve in curves:
            gaps = abs(curve - complex(*node.center)) - node.radius
            assert gaps.min() > 0
            assert gaps.min() > 0.03 or min(gaps[0], gaps[-1]) < 0.03


def test_a_large_chain_is_a_matrix_of_its_traffic():
    axes = drawn(star(16), probabilities=True)
    traffic = axes.images[0].get_array().filled(0)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["main", *map(str, range(16, 0, -1)), "End"]
    np.testing.assert_allclose(traffic[0], [0, *range(16, 0, -1), 1])
    np.testing.assert_allclose(traffic[1:, 0], range(16, 0, -1))
    assert (axes.get_title(), len(axes.texts)) == ("", 33)


def test_a_huge_chain_says_how_many_components_it_leaves_out():
    axes = drawn(star(49))
    assert axes.images[0].get_array().shape == (40, 41)
    assert axes.get_title() == "Less visited components left out: 10"


@pytest.mark.parametrize("pattern", ["src/main/java/org/example/project/File{}.java", "{}/" + "x" * 40])
def test_long_names_stay_distinct(pattern):
    names = [pattern.format(k) for k in range(16)]
    calls = [edge for name in names for edge in [("main", name, 1), (name, "End", 1)]]
    bars = Figure().subplots()
    ranked_bars(pd.Series(1, names), "visits", bars)
    graph, matrix = drawn(chain_of(*calls[:6])), drawn(chain_of(*calls))
    labelled = [graph.texts, matrix.get_yticklabels(), bars.get_yticklabels()]
    assert [len({text.get_text() for text in texts}) for texts in labelled] == [5, 17, 16]


def test_components_that_no_run_reaches_do_not_stretch_the_colour_scale():
    axes = drawn(chain_of(("main", "End", 1), *[(k, "main", 1) for k in range(16)]))
    assert axes.images[0].get_clim() == pytest.approx((0.1, 1))


def test_a_component_that_no_run_reaches_is_still_drawn():
    axes = drawn(Architecture.from_counts(parse_transfers("main -> End, dead -> main")))
    assert [len(parts(axes, kind)) for kind in (Circle, FancyArrowPatch)] == [3, 2]
