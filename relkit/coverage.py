"""Coverage growth and the enhanced NHPP model of Gokhale, Wong, Trivedi and Horgan (1998), the SHARPE paper.

``covers`` is always a matrix, dense or sparse, with a row for each test and a column for each block, non-zero where
the test executes the block.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from relkit import checks, data_checks
from relkit.errors import InputError

__all__ = ["coverage_curves", "expected_faults", "minimise", "random_orderings", "reliability", "transfer_counts"]

Covers: TypeAlias = ArrayLike | sparse.sparray
_MOST_ENTRIES = 1_000_000_000


def minimise(covers: Covers) -> np.ndarray:
    """Choose a small subset of tests with the coverage of the whole suite.

    The choice is greedy, then pruned so that no kept test is redundant. The smallest subset is NP-hard to find.

    Parameters
    ----------
    covers : array_like or sparse matrix
        Tests by blocks.

    Returns
    -------
    numpy.ndarray
        The rows of the kept tests, in rising order.

    Examples
    --------
    >>> from relkit import coverage
    >>> coverage.minimise([[1, 1, 0], [0, 1, 0], [0, 1, 1]])
    array([0, 2])
    """
    matrix = _as_matrix(covers)
    uncovered = np.ones(matrix.shape[1], dtype=np.int32)
    chosen = []
    while (gains := matrix @ uncovered).any():
        chosen.append(int(gains.argmax()))
        uncovered[_blocks(matrix, chosen[-1])] = 0
    times_covered = matrix[chosen].sum(axis=0)
    for test in chosen[::-1]:
        if (times_covered[_blocks(matrix, test)] > 1).all():
            times_covered[_blocks(matrix, test)] -= 1
            chosen.remove(test)
    return np.array(sorted(chosen), dtype=int)


def random_orderings(tests: int, count: int = 40, *, rng: checks.Seed = 0) -> np.ndarray:
    """Draw random orders of the tests.

    Parameters
    ----------
    tests : int
        The number of tests.
    count : int, default 40
        The number of orders.
    rng : int, numpy.random.Generator or None, default 0
        The seed or generator.

    Returns
    -------
    numpy.ndarray
        One permutation of ``range(tests)`` in each row.

    Examples
    --------
    >>> from relkit import coverage
    >>> coverage.random_orderings(5, count=3).shape
    (3, 5)
    """
    tests = checks.whole("tests", tests, 0, _MOST_ENTRIES)
    count = checks.whole("count", count, 0, _MOST_ENTRIES // max(tests, 1))
    return checks.generator(rng).permuted(np.tile(np.arange(tests), (count, 1)), axis=1)


def coverage_curves(
    covers: Covers, durations: ArrayLike, orderings: Iterable[Sequence[int]], times: ArrayLike
) -> np.ndarray:
    """Compute the fraction of blocks covered at each time, for each order of the tests.

    A test's blocks count from the moment that it ends. The mean of the rows is the expected coverage :math:`c(t)`.

    Parameters
    ----------
    covers : array_like or sparse matrix
        Tests by blocks.
    durations : array_like
        The time that each test takes.
    orderings : iterable of sequences of int
        Orders in which the tests run, as rows of `covers`. An order may leave tests out.
    times : array_like
        The times since the first test began, in the unit of `durations`.

    Returns
    -------
    numpy.ndarray
        A row for each ordering and a column for each time.

    Examples
    --------
    >>> from relkit import coverage
    >>> coverage.coverage_curves([[1, 1, 0, 0], [0, 0, 1, 0]], [2, 3], [[0, 1], [1, 0]], times=[2, 3, 5])
    array([[0.5 , 0.5 , 0.75],
           [0.  , 0.25, 0.75]])
    """
    matrix, seconds = _as_matrix(covers).tocsc(), data_checks.floats("durations", durations)
    if seconds.shape != matrix.shape[:1] or not ((seconds >= 0) & (seconds < 1e300)).all():
        raise InputError(f"each of the {matrix.shape[0]} tests needs one finite duration of 0 or more")
    if np.isnan(moments := data_checks.floats("times", times)).any():
        raise InputError("times must be numbers, not NaN")
    # The slack keeps the last test inside a total time that was summed in another order.
    # The cap keeps a block that is never covered out of an infinite time.
    moments = np.clip(moments, -1, 1e308) * (1 + 1e-12)
    block_starts, curves = matrix.indptr[:-1][np.diff(matrix.indptr) > 0], []
    for ordering in data_checks.each("orderings", orderings):
        first_covered = np.minimum.reduceat(_ends(ordering, seconds).take(matrix.indices), block_starts)
        first_covered.sort()
        curves.append(first_covered.searchsorted(moments, side="right"))
    return np.reshape(curves, (len(curves), *moments.shape)) / max(matrix.shape[1], 1)


def transfer_counts(paths: Iterable[Sequence[str]], end: str = "End") -> pd.DataFrame:
    """Count the transfers between components in some runs.

    Parameters
    ----------
    paths : iterable of sequences
        For each run, the component of every block that it executed, in order.
    end : str, default "End"
        The label of the end state, to which the last block of each run leads.

    Returns
    -------
    pandas.DataFrame
        The columns ``source``, ``target`` and ``count``, for `relkit.architecture.Architecture.from_counts`.

    Examples
    --------
    >>> from relkit import coverage
    >>> coverage.transfer_counts([["a", "b"], ["a", "b"]])
      source target  count
    0      a      b      2
    1      b    End      2
    """
    steps: list[tuple[str, str]] = []
    for path in data_checks.each("paths", paths):
        if not (names := list(data_checks.each("a path", path))):
            raise InputError("a path must hold at least one component")
        steps += pairwise([*names, end])
    try:
        counts = pd.DataFrame(steps, columns=["source", "target"]).value_counts(sort=False)
    except (TypeError, OverflowError):
        counts = None
    if counts is None or counts.sum() < len(steps):  # pandas passes over a missing name
        raise InputError("every component of a path, and the end state, must be named by a string or a number")
    return counts.reset_index()


def expected_faults(lines: pd.Series, fault_density: float | pd.Series) -> pd.Series:
    r"""Estimate the faults of each component from its size (Eq. 8 of the paper).

    .. math:: a_j = \mathit{FD}_j \cdot \mathit{lines}_j / 1000

    Parameters
    ----------
    lines : pandas.Series or dict
        Lines of code by component.
    fault_density : float, pandas.Series or dict
        Faults in 1,000 lines: one number, or one for each component.

    Returns
    -------
    pandas.Series
        The expected faults by component.

    Examples
    --------
    >>> from relkit import coverage
    >>> coverage.expected_faults({"a": 500, "b": 1000}, fault_density=4).to_dict()
    {'a': 2.0, 'b': 4.0}
    """
    lines, fault_density = _amounts("lines", lines), _amounts("fault_density", fault_density)
    if isinstance(lines, pd.Series) and isinstance(fault_density, pd.Series):
        _refuse_unmatched(lines, fault_density, "its lines and its fault density")
    try:
        return fault_density * lines / 1000
    except ValueError:
        raise InputError("give one fault density, or one for each component") from None


def reliability(faults: pd.Series, coverage: pd.Series) -> float:
    r"""Compute the reliability of one run (Eq. 7 of the paper).

    .. math:: R = \exp\Big(-\sum_j a_j c_j\Big)

    Parameters
    ----------
    faults : pandas.Series or dict
        The expected faults :math:`a_j` by component.
    coverage : pandas.Series or dict
        The fraction :math:`c_j` of each of the same components that one run is expected to cover.

    Returns
    -------
    float

    Examples
    --------
    >>> from relkit import coverage
    >>> round(coverage.reliability({"a": 2, "b": 4}, {"a": 0.03, "b": 0.01}), 4)
    0.9048
    """
    faults, coverage = data_checks.labelled("count of faults", faults), data_checks.labelled("coverage", coverage)
    if not coverage.index.equals(faults.index):
        _refuse_unmatched(faults, coverage, "its faults and its coverage")
        coverage = coverage.reindex(faults.index)
    covered = data_checks.floats("coverage", coverage)
    if not (fraction := (covered >= 0) & (covered <= 1)).all():
        raise InputError(f"the coverage of {coverage.index[fraction.argmin()]!r} is not a fraction from 0 to 1")
    return float(np.exp(-(data_checks.numbers("faults", faults, 0, 1e300) * covered).sum()))


def _amounts(name: str, given: Any) -> Any:
    """Numbers from 0, with their labels if they have any. No product of two can overflow."""
    if isinstance(given, Mapping | pd.Series):
        given = data_checks.labelled(name, given)
    values = data_checks.numbers(name, given, 0, 1e150)
    if isinstance(given, pd.Series):
        return pd.Series(values, given.index, name=given.name)
    return given.astype(float) if isinstance(given, pd.DataFrame) else values[()]


def _refuse_unmatched(one: pd.Series, other: pd.Series, both: str) -> None:
    ours, theirs = one.index.tolist(), other.index.tolist()
    if unmatched := set(ours) ^ set(theirs):
        raise InputError(f"component {next(name for name in ours + theirs if name in unmatched)!r} needs both {both}")


def _ends(ordering: Sequence[int], seconds: np.ndarray) -> np.ndarray:
    """The time at which each test ends; infinite for one that the ordering leaves out."""
    ends = np.full(len(seconds), np.inf)
    try:
        order = np.asarray(ordering) if len(ordering) else np.arange(0)
        ends[order] = seconds[order].cumsum()
        if order.dtype.kind in "iu" and np.count_nonzero(ends < np.inf) == len(order):
            return ends
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(f"an ordering must list rows of the {len(seconds)} tests, numbered from 0, each at most once")


def _as_matrix(covers: Covers) -> sparse.csr_array:
    # A float copy of a large table of flags would take eight times its memory.
    plain = sparse.issparse(covers) or (isinstance(covers, np.ndarray) and covers.dtype.kind in "biu")
    matrix: Any = covers if plain else data_checks.floats("covers", covers)
    if matrix.ndim != 2 or np.isnan((matrix := sparse.csr_array(matrix)).data).any():
        raise InputError("covers must be a matrix of numbers, with a row for each test and a column for each block")
    return (matrix != 0).astype(np.int32)


def _blocks(matrix: sparse.csr_array, test: int) -> np.ndarray:
    return matrix.indices[matrix.indptr[test] : matrix.indptr[test + 1]]
