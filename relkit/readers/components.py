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
    """The chain in a transition matrix or in a table of edge counts. Its notes say how the file was read."""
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
    """Reliability by component, from a column of that name or as 1 - failures / executions."""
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
        table["reliability"] = 1 - table["failures"] / table["executions"]
    return table.set_index("component")["reliability"]


def read_sizes(path: str | Path) -> pd.DataFrame:
    """By component: lines, seconds in one run, and the fraction of it that one run covers."""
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
