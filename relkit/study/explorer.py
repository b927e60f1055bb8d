"""A figure that follows a slider."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from relkit.study.style import render


def explorer(draw: Callable[[Any], Figure], label: str, values: Sequence[Any], start: Any) -> widgets.VBox:
    options = [(f"{value:.4g}" if isinstance(value, float) else str(value), value) for value in values]
    slider = widgets.SelectionSlider(
        options=options,
        index=list(values).index(start) if start in list(values) else len(options) // 2,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "32em"},
    )
    picture = widgets.Image(format="png", layout={"max_width": "750px"})

    def redraw(_: object = None) -> None:
        figure = draw(slider.value)
        plt.close(figure)
        picture.value = render(figure)

    redraw()
    slider.observe(redraw, names="value")
    return widgets.VBox([slider, picture])
