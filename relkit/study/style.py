"""One look for every figure."""

import io
import math
import warnings

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#000000",
    "grey": "#8C8C8C",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def use_style() -> None:
    mpl.rcParams.update(
        {
            "figure.figsize": (7.5, 3.8),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "font.size": 9.5,
            "axes.titlesize": 10,
            "axes.prop_cycle": cycler(color=list(COLOURS.values())),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.axisbelow": True,
            "axes.grid": True,
            "grid.color": "#E8E8E8",
            "legend.frameon": False,
            "image.cmap": "cividis",
            "text.parse_math": False,  # a user's label may hold dollar signs
        }
    )


def render(figure: Figure, file_format: str = "png") -> bytes:
    """The figure as a file's bytes, with no version or date in a PNG."""
    _label_log_axes_without_maths(figure)
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.set(dpi=130, facecolor="white")
        if file_format == "png":  # savefig would draw it twice
            FigureCanvasAgg(figure).print_png(stream, metadata={"Software": None})
        else:
            figure.savefig(stream, format=file_format, dpi="figure")
    return stream.getvalue()


def _label_log_axes_without_maths(figure: Figure) -> None:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            low, high = sorted(axis.get_view_interval())
            narrow = low > 0 and high / low < 10
            short = low >= 1e-4 and high <= 1e5
            axis.set_major_formatter(FuncFormatter(_decimal if short or narrow else _power_of_ten))
            axis.set_minor_formatter(FuncFormatter(_decimal) if narrow else NullFormatter())


def _decimal(value: float, _: object) -> str:
    return f"{value:,g}"


def _power_of_ten(value: float, _: object) -> str:
    power = str(round(math.log10(abs(value)))).translate(_SUPERSCRIPTS) if value else ""
    return f"{'−' * int(value < 0)}10{power}" if value else "0"
