"""Source code coloured by unreliability: a map of its files, or HTML in which the code stays text."""

from html import escape
from importlib.util import decode_source
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, to_hex
from matplotlib.figure import Figure

from relkit.debugging.log import Log
from relkit.debugging.record import on_disk
from relkit.errors import InputError
from relkit.resid import Estimate

__all__ = ["coloured_source", "draw_source_map"]

LEGEND = "chance of a bug at the next visit"
# The light part of the map, so that black text stays legible.
SHADES = LinearSegmentedColormap.from_list("shades", colormaps["YlOrBr"](np.linspace(0.08, 0.62)))
_LISTING = "display:grid;color:black;background:white;overflow:auto;max-height:40em"


def scale(fit: Estimate) -> LogNorm:
    """A logarithmic scale over the blocks' scores, spanning at least a factor of 1.5."""
    scores = fit.unreliability()
    top = scores.max() or 1
    return LogNorm(np.clip(scores.min(), top / 1e4, top / 1.5), top, clip=True)


def coloured_source(log: Log, package: Path, fit: Estimate) -> str:
    """Write the source, as it is on disk, as HTML coloured by unreliability.

    Parameters
    ----------
    log : relkit.debugging.log.Log
        The log, whose blocks are found again in the files.
    package : pathlib.Path
        The package's folder.
    fit : relkit.resid.Estimate
        A fit to the log's runs.

    Returns
    -------
    str
        One folding listing for each file; files with fixes come first.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit import resid
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.colour import coloured_source
    >>> from relkit.debugging.evidence import runs_of
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> package = Path("checkout", "sqlparse")
    >>> package.mkdir(parents=True)
    >>> _ = (package / "lexer.py").write_text("import re")
    >>> "import re" in coloured_source(log, package, resid.estimate(runs_of(log)[0]))
    True
    """
    version = {file: blocks for file, blocks in on_disk(log, package).items() if blocks}
    if not version.keys() & log.files.keys():
        raise InputError(f"{package.name} holds none of the log's files, such as {next(iter(log.files), '')}")
    scores, norm, fixes = fit.unreliability().to_dict(), scale(fit), fit.statistics.fixes
    totals = {file: sum(fixes.get(str(block.id), 0) for block in blocks) for file, blocks in version.items()}
    parts = ["<p>Darker blocks are less reliable. A block with no colour was visited by no counted run.</p>"]
    for file in sorted(version, key=lambda file: -totals[file]):
        lines = decode_source((package.resolve().parent / file).read_bytes()).removesuffix("\n").split("\n")
        notes, styles = [""] * len(lines), [""] * len(lines)
        for block in version[file]:
            if (score := scores.get(str(block.id))) is not None:
                notes[block.first_line - 1] = f"{score:<9.2e}" + f"{fixes[str(block.id)]} fixed" * bool(
                    fixes[str(block.id)]
                )
                for at in range(block.first_line - 1, block.last_line):
                    styles[at] = f' style="background:{to_hex(SHADES(norm(score)))}"'
        rows = (f"<div{styles[at]}>{at + 1:5} {notes[at]:17}│ {escape(line)}</div>" for at, line in enumerate(lines))
        parts.append(
            f"<details{' open' * bool(totals[file])}><summary><code>{escape(file)}</code> (fixes: {totals[file]})"
            f'</summary><pre style="{_LISTING}">{"".join(rows)}</pre></details>'
        )
    return f'<div class="mathjax_ignore tex2jax_ignore">{"".join(parts)}</div>'


def draw_source_map(blocks: pd.DataFrame, fit: Estimate) -> Figure:
    """Draw one row for each file and one bar for each block, coloured by unreliability.

    A triangle marks each block that has been fixed.

    Parameters
    ----------
    blocks : pandas.DataFrame
        The rows of `relkit.debugging.evidence.block_table` to draw.
    fit : relkit.resid.Estimate
        A fit to the same log's runs.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from relkit import resid
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.colour import draw_source_map
    >>> from relkit.debugging.evidence import block_table, runs_of
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> figure = draw_source_map(block_table(log).head(20), resid.estimate(runs_of(log)[0]))
    >>> figure.axes[0].get_xlabel()
    'line of the file'
    """
    files = blocks.groupby("file")
    figure, axes = plt.subplots(figsize=(7.5, 1.5 + 0.24 * len(files)))
    colours, scores = ScalarMappable(scale(fit), SHADES), fit.unreliability()
    for row, (_, file) in enumerate(files):
        shades = [colours.to_rgba(scores[block]) if block in scores else "#D0D8E0" for block in file.index]
        spans = zip(file["first_line"] - 0.5, file["last_line"] - file["first_line"] + 1, strict=True)
        axes.broken_barh(list(spans), (row - 0.25, 0.6), facecolors=shades, linewidth=0, snap=False)
        fixed = file[[fit.statistics.fixes.get(block, 0) > 0 for block in file.index]]
        axes.plot((fixed["first_line"] + fixed["last_line"]) / 2, [row - 0.35] * len(fixed), "kv", markersize=3)
    axes.set_yticks(range(len(files)), [str(name)[-45:] for name, _ in files], size=8)
    axes.set(xlabel="line of the file", xlim=(0, None), ylim=(len(files) - 0.4, -0.7))
    axes.grid(False)
    figure.colorbar(colours, ax=axes, label=LEGEND, location="bottom", aspect=40)
    return figure
