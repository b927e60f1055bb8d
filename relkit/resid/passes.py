"""The likelihood of failed runs whose failing pass is unknown.

Each pass that can have failed gives one term: the chance that all before it was clean and that it met the bug.
Visits with the same chance share a row, and arrays of chances have the rows on their last axis.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from relkit.resid.runs import Stretch

_CELLS = 1_000_000  # terms times values of p in memory at once


class FailingPasses:
    """The terms of all doubtful stretches, one stretch after another."""

    def __init__(self, doubtful: Counter[Stretch], row_of: Callable[[str, int], int], rows: int) -> None:
        struck, columns, counts, ends, sizes = [], list[int](), list[int](), [0], []
        for stretch in doubtful:
            row_by_block = {block: row_of(block, fixes) for block, fixes, _ in set(stretch)}
            so_far = dict[int, int]()
            for block, _, can_fail in stretch:
                row = row_by_block[block]
                if can_fail:
                    struck.append(row)
                    columns += so_far
                    counts += so_far.values()
                    ends.append(len(counts))
                so_far[row] = so_far.get(row, 0) + 1
            sizes.append(sum(can_fail for *_, can_fail in stretch))
        self._struck, self._sizes, self._runs = np.array(struck), np.array(sizes), np.array(list(doubtful.values()))
        self._starts = self._sizes.cumsum() - self._sizes
        # Sparse, so that a row with no clean visit adds 0 even where its logarithm is minus infinity.
        self._clean = csr_array((np.array(counts, dtype=float), columns, ends), shape=(len(struck), rows))
        self._most_clean = self._runs @ self._clean[self._starts + self._sizes - 1]

    def loglik(self, log_bug: np.ndarray, log_clean: np.ndarray) -> Any:
        """The log-likelihood of these stretches, from the log of the chance of a bug and of a clean visit."""
        return self._in_pieces(self._loglik, log_bug, log_clean)

    def slope(self, log_bug: np.ndarray, log_clean: np.ndarray, of_bug: np.ndarray, of_clean: np.ndarray) -> Any:
        """Its derivative, from those of the two logarithms: the mean over the passes, weighted by their chances."""
        return self._in_pieces(self._slope, log_bug, log_clean, of_bug, of_clean)

    def slope_range(self, of_bug: np.ndarray, of_clean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Quick bounds on `slope`: as if every run had failed on its last pass, and on its first."""
        runs = self._runs.sum()
        return runs * of_bug.min(axis=-1) + of_clean @ self._most_clean, runs * of_bug.max(axis=-1)

    def _loglik(self, log_bug: np.ndarray, log_clean: np.ndarray) -> np.ndarray:
        largest, weights = self._weights(log_bug, log_clean)
        with np.errstate(divide="ignore"):
            return np.minimum(largest + np.log(np.add.reduceat(weights, self._starts)), 0)

    def _slope(self, log_bug: np.ndarray, log_clean: np.ndarray, of_bug: np.ndarray, of_clean: np.ndarray) -> Any:
        _, weights = self._weights(log_bug, log_clean)
        total = np.maximum(np.add.reduceat(weights, self._starts), 1)  # 0 for an impossible run, else at least 1
        return np.add.reduceat(weights * self._terms(of_bug, of_clean), self._starts) / total

    def _terms(self, of_bug: np.ndarray, of_clean: np.ndarray) -> np.ndarray:
        return of_bug[self._struck] + self._clean @ of_clean

    def _weights(self, log_bug: np.ndarray, log_clean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of each stretch's largest term, and every term as a share of that."""
        terms = self._terms(log_bug, log_clean)
        largest = np.maximum(np.maximum.reduceat(terms, self._starts), -1e300)
        return largest, np.exp(terms - largest.repeat(self._sizes, axis=0))

    def _in_pieces(self, by_stretch: Callable[..., np.ndarray], *arrays: np.ndarray) -> Any:
        *shape, rows = arrays[0].shape
        columns, step = [array.reshape(-1, rows).T for array in arrays], max(1, _CELLS // len(self._struck))
        total = np.empty(columns[0].shape[1])
        for at in range(0, len(total), step):
            total[at : at + step] = self._runs @ by_stretch(*(part[:, at : at + step] for part in columns))
        return total.reshape(shape)[()]
