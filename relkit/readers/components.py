"""A user's tables about components: transfers, reliabilities, sizes and coverage."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from relkit.architecture import Architecture
from relkit.errors import InputError
from relkit.readers.matrix import read_matrix
from relkit.readers.table import Column, read_table

_COMPONENT = Column("component", synonyms=("module", "file", "name", "comp"), unique=True)


def read_chain(
    matrix: str | Path | None, edges: str | Path | None, start: object, end: object, *, rescale: bool = True
) -> Architecture:
    r"""Read an architecture from a transition matrix or from a table of edge counts.

    Parameters
    ----------
    matrix : str, Path or None
        Probabilities, with a column for the end state.
    edges : str, Path or None
        Or the columns source, target and count.
    start, end : str
        The component in which runs start, and the name of the end state.
    rescale : bool, default True
        As in ``Architecture.from_matrix``.

    Returns
    -------
    Architecture
        Its ``notes`` say how the file was read.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit.readers import read_chain
    >>> _ = Path("calls.csv").write_text("from,to,calls\nmain,work,3\nwork,main,3\nmain,End,1\n")
    >>> read_chain(None, "calls.csv", "main", "End").visits().round(6).to_dict()
    {'main': 4.0, 'work': 3.0}
    """
    if matrix and edges:
        raise InputError("give a transition matrix or edge counts, not both")
    if matrix:
        table = read_matrix(matrix)
        chain = Architecture.from_matrix(table, str(start), _as_spelt(str(end), table.columns), rescale=rescale)
    else:
        table = read_table(
            edges,
            Column("source", synonyms=("from", "caller")),
            Column("target", synonyms=("to", "callee")),
            Column("count", "number", synonyms=("counts", "calls", "transfers", "references", "weight"), at_least=0),
        )
        chain = Architecture.from_counts(table, str(start), _as_spelt(str(end), table["target"].unique()))
    chain.notes.insert(0, table.attrs["how"])
    if unreached := [repr(name) for name in chain.components[chain.visits() == 0]]:
        chain.notes.append(f"No run reaches {len(unreached):,} of the components: {', '.join(unreached[:8])}.")
    return chain


def read_reliabilities(path: str | Path) -> pd.Series:
    r"""Read the reliability of each component: as given, or as 1 − failures / executions.

    Parameters
    ----------
    path : str or Path
        A table with the columns component and reliability, or component, failures and executions.

    Returns
    -------
    pandas.Series
        By component.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit.readers import read_reliabilities
    >>> _ = Path("parts.csv").write_text("component,failures,executions\nmain,1,100\nwork,0,300\n")
    >>> read_reliabilities("parts.csv").to_dict()
    {'main': 0.99, 'work': 1.0}
    """
    table = read_table(
        path,
        _COMPONENT,
        Column("reliability", "number", synonyms=("r", "r_i"), at_least=0, at_most=1, required=False, blank=False),
        Column("failures", "number", at_least=0, required=False, blank=False),
        Column("executions", "number", above=0, required=False, blank=False),
    )
    if "reliability" not in table:
        if not {"failures", "executions"} <= set(table):
            raise InputError(f"{Path(path).name} needs a column 'reliability', or 'failures' and 'executions'")
        if (excess := table["failures"] > table["executions"]).any():
            raise InputError(f"{Path(path).name}, row {excess.idxmax()}: there are more failures than executions")
        table["reliability"] = 1 - table["failures"] / table["executions"]
    return table.set_index("component")["reliability"]


def read_sizes(path: str | Path) -> pd.DataFrame:
    r"""Read what the SHARPE method needs to know of each component.

    Parameters
    ----------
    path : str or Path
        A table with the columns component, lines, time (seconds in one run) and coverage (the fraction that one
        run covers).

    Returns
    -------
    pandas.DataFrame
        Lines, time and coverage, by component.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit.readers import read_sizes
    >>> _ = Path("files.csv").write_text("file,loc,seconds,coverage\na.c,500,2,10%\n")
    >>> read_sizes("files.csv").loc["a.c"].to_dict()
    {'lines': 500.0, 'time': 2.0, 'coverage': 0.1}
    """
    table = read_table(
        path,
        _COMPONENT,
        Column("lines", "number", synonyms=("loc", "sloc", "size", "lines of code"), above=0),
        Column("time", "number", synonyms=("seconds", "expected time"), at_least=0),
        Column("coverage", "number", synonyms=("run coverage", "covered"), at_least=0, at_most=1),
    )
    return table.set_index("component")


def _as_spelt(name: str, labels: Collection[str]) -> str:
    return name if name in labels else next((label for label in labels if label.lower() == name.lower()), name)
