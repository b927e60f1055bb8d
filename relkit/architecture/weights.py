"""From a user's edges or matrix to the weights of a chain: a row for each component, and a last column for the end."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from relkit import data_checks
from relkit.data_checks import some
from relkit.errors import InputError

LEAST_ROUNDING, MOST_ROUNDING = 1e-4, 0.02  # of the sum of a row of probabilities
_COLUMNS = ["source", "target", "count"]


def of_edges(edges: pd.DataFrame, end: Hashable) -> tuple[sparse.csr_array, pd.Index]:
    """The weights and the components. Edges with a count of 0 are left out."""
    edges = data_checks.table("the table of edges", edges, _COLUMNS)
    counts = floats_or_nan(edges["count"])
    try:
        codes, labels = pd.factorize(pd.concat([edges["source"], edges["target"]], ignore_index=True))
        ends = end in labels
    except TypeError:
        raise InputError("components and the end state must be named by strings or numbers") from None
    sources, targets = codes.reshape(2, len(counts))
    if (bad := ~np.isfinite(counts) | (counts < 0) | (sources < 0) | (targets < 0)).any():
        source, target, count = edges[_COLUMNS].to_numpy(object)[bad.argmax()]
        raise InputError(f"edge {source!r} to {target!r}: needs both names and a count of 0 or more, not {count!r}")
    if not ends:
        raise InputError(
            f"no edge leads to the end state {end!r}, so no run can end; `end` is one of {some(labels[::-1])}"
        )
    last, taken = labels.get_loc(end), counts > 0
    if (stray := taken & (sources == last) & (targets != last)).any():
        raise InputError(f"the end state {end!r} has an edge to {some(labels[targets[stray]])}")
    used = np.bincount(codes[np.tile(taken, 2)], minlength=len(labels)) > 0
    used[last] = False
    size, position = used.sum(), np.cumsum(used) - 1
    position[last] = size
    taken &= sources != last
    where = position[sources[taken]], position[targets[taken]]
    return sparse.csr_array((counts[taken], where), shape=(size, size + 1)), labels[used]


def edges_of_matrix(matrix: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(matrix, pd.DataFrame) or matrix.index.nlevels > 1 or matrix.columns.nlevels > 1:
        raise InputError("the matrix must be a DataFrame with one label for each row and column")
    for labels in (matrix.index, matrix.columns):
        if labels.has_duplicates:
            raise InputError(f"the matrix lists {some(labels[labels.duplicated()])} twice")
    return matrix.rename_axis(index="source", columns="target").stack().rename("count").reset_index()


def floats_or_nan(values: pd.Series) -> np.ndarray:
    """NaN stands for whatever is no real number, so that the caller can name it."""
    try:
        numeric = values if values.dtype.kind in "biuf" else pd.to_numeric(values.astype(object), errors="coerce")
        if numeric.dtype.kind != "c":
            return numeric.to_numpy(float, copy=True, na_value=np.nan)
    except (TypeError, ValueError, OverflowError):
        pass
    return np.full(len(values), np.nan)


def rounding(row: np.ndarray) -> float:
    """How far rounding can move the sum of a row, taken as printed to at least two decimals."""
    row = row % 1
    decimals = next((places for places in range(2, 7) if np.abs(row - row.round(places)).max() <= 1e-13), 6)
    return float(np.clip(max(len(row) / 2, 1) * 10.0**-decimals, LEAST_ROUNDING, MOST_ROUNDING)) + 1e-12


def as_graph(weights: sparse.csr_array, lengths: np.ndarray) -> sparse.csr_array:
    """The square matrix of the same edges with these lengths. Its last node is the end state."""
    size = weights.shape[1]
    return sparse.csr_array((lengths, weights.indices, np.append(weights.indptr, weights.nnz)), (size, size))


def endless(weights: sparse.csr_array) -> np.ndarray:
    """The components from which no path leads to the end, dead ends first."""
    size = weights.shape[0]
    stuck = np.ones(size + 1, dtype=bool)
    stuck[breadth_first_order(as_graph(weights, weights.data).T, size, return_predecessors=False)] = False
    rows = np.flatnonzero(stuck)
    return rows[np.argsort(np.diff(weights.indptr)[rows], kind="stable")]
