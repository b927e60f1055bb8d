"""What a run stores about the program that it studied."""

from typing import Any

import pandas as pd


def gather_results(
    shares: pd.DataFrame, at_density: pd.Series, figure_5: pd.DataFrame, figure_6: pd.DataFrame
) -> dict[str, Any]:
    """Name the results on SHARPE, or on the reader's table, as ``sharpe.json`` stores them.

    Parameters
    ----------
    shares : pandas.DataFrame
        Each file's percentage of the ``time`` and of the expected ``failures``.
    at_density : pandas.Series
        The reliability under both readings of Table 5, or under the reader's table alone.
    figure_5, figure_6 : pandas.DataFrame
        Reliabilities, with a row for each density from zero up and a column for each reading.

    Returns
    -------
    dict
        For `relkit.study.Study.record`.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.sharpe import gather_results
    >>> shares = pd.DataFrame({"time": [70, 30], "failures": [40, 60]}, ["a.c", "b.c"])
    >>> curves = pd.DataFrame({"your table": [1, 0.9]})
    >>> gather_results(shares, curves.loc[1], curves, curves)["reliability_bottleneck"]
    'b.c'
    """
    readings = ["your table"] if len(at_density) == 1 else ["as printed", "rescaled"]
    return {
        "reliability_as_printed": at_density.iloc[0],
        "reliability_rescaled": at_density.iloc[-1],
        "performance_bottleneck": shares["time"].idxmax(),
        "reliability_bottleneck": shares["failures"].idxmax(),
        "reliability_without_varied_file": figure_6.iloc[0, 0],
        "shares": shares,
        "figure_5": figure_5.set_axis(readings, axis="columns").to_dict("list"),
        "figure_6": figure_6.set_axis(readings, axis="columns").to_dict("list"),
    }
