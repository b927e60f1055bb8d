"""Linear systems of an absorbing chain, from three components to hundreds of thousands.

No one method suits all call graphs. Well-mixed ones fill a sparse LU factorisation but need few Krylov steps;
pipelines, deep trees and tight modules are the opposite. So a system that fills little is factorised. Any other
takes Krylov steps: first plain, then preconditioned by its probable transfers, which hold the slow structure.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, spilu, splu

from relkit.errors import InputError

_DIRECT_SIZE = 300  # up to here even a full factorisation is quick
_NARROW_BAND = 100
_PLAIN_STEPS, _PRECONDITIONED_STEPS = 50, 400
_RARE, _DOMINANT = 0.01, 0.3  # probabilities of a transfer
_TOLERANCE = 1e-11  # on each equation by its own size, so that rarely visited components keep their digits
_MOST_IMBALANCE = 1e-3  # beyond it, not even three digits of a solution hold
_UNRESOLVED = "runs are too long to compute: the chance of leaving some loop is lost in floating-point rounding"
# The matrices are diagonally dominant, so they need no pivoting.
_FACTORING = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0,
    "relax": 1,
    "panel_size": 1,
    "options": {"SymmetricMode": True},
}


class FlowSystem:
    """The equations (diag(out) - flow) x = b, where out = the row sums of the flow, plus `loss`.

    The flow is the transfers between different components, sorted by source and then by target, and `loss` is the
    chance of leaving them all. The diagonal is a sum and never a difference, so a component that mostly repeats itself
    loses no digits. `like` is a system on the same graph, whose layout and method this one starts with.
    """

    def __init__(
        self,
        sources: np.ndarray,
        targets: np.ndarray,
        chances: np.ndarray,
        loss: np.ndarray,
        like: "FlowSystem | None" = None,
    ) -> None:
        size = len(loss)
        self._loss, self._out = loss, np.bincount(sources, chances, size) + loss
        if not self._out.min() > 0:
            raise InputError(_UNRESOLVED)
        self._layout: tuple[np.ndarray, ...] = like._layout if like else _layout(sources, targets, size)
        places, columns, row_starts = self._layout
        entries = np.ones(len(columns))
        entries[places] = -chances / self._out[sources]
        self._matrix = sparse.csr_array((entries, columns, row_starts), (size, size))
        self._untried = self._preconditioners()
        self._preconditioner: SuperLU | None = like._preconditioner if like else None
        self._direct: bool = like._direct if like else size <= _DIRECT_SIZE or _fills_little(self._matrix)

    def solve(self, right: np.ndarray, guess: np.ndarray | None = None) -> np.ndarray:
        """The expected sum of the non-negative `right` over a run, from each component."""
        with np.errstate(all="ignore"):
            return _possible(self._solve(right / self._out, "N", guess))

    def arrivals(self, start: int, guess: np.ndarray | None = None) -> np.ndarray:
        """The expected arrivals at each component in a run from `start`."""
        entry = np.eye(1, len(self._out), start)[0]
        with np.errstate(all="ignore"):
            arrivals = _possible(self._solve(entry, "T", None if guess is None else guess * self._out) / self._out)
        if abs(arrivals @ self._loss - 1) > _MOST_IMBALANCE:  # every run must leave exactly once
            raise InputError(_UNRESOLVED)
        return arrivals

    def _solve(self, right: np.ndarray, side: str, guess: np.ndarray | None) -> np.ndarray:
        try:
            while not self._direct:
                if (solution := self._krylov(right, side, guess)) is not None:
                    return solution
                self._preconditioner = next(self._untried, None)
                self._direct = self._preconditioner is None
            return self._factors.solve(right, side)
        except RuntimeError:  # SuperLU's word for a singular matrix
            raise InputError(_UNRESOLVED) from None

    @cached_property
    def _factors(self) -> SuperLU:
        return splu(self._matrix.tocsc(), **_FACTORING)

    def _preconditioners(self) -> Iterator[SuperLU]:
        common = _above(self._matrix, _RARE)
        if _fills_little(common):
            yield splu(common.tocsc(), **_FACTORING)
        yield splu(_above(self._matrix, _DOMINANT).tocsc(), **_FACTORING)
        yield spilu(common.tocsc(), drop_tol=1e-3, **_FACTORING)

    def _krylov(self, right: np.ndarray, side: str, guess: np.ndarray | None) -> np.ndarray | None:
        matrix, factors = self._matrix.T if side == "T" else self._matrix, self._preconditioner
        inverse = factors and LinearOperator(matrix.shape, lambda vector: factors.solve(vector, side), dtype=float)
        steps = _PRECONDITIONED_STEPS if factors else _PLAIN_STEPS
        # The default guess is dense, since BiCGSTAB breaks down on a sparse residual.
        solution = np.full(len(right), right.mean()) if guess is None else guess
        residual, enough = right - matrix @ solution, 1e-15 * np.linalg.norm(solution)
        for _ in range(5):
            if not (scale := np.abs(residual).max()):
                return solution
            step, unfinished = bicgstab(
                matrix, residual / scale, rtol=1e-14, atol=enough / scale, maxiter=steps, M=inverse
            )
            if unfinished > 0 or not np.isfinite(step).all():
                return None
            solution = np.maximum(solution + scale * step, 0)
            residual = right - matrix @ solution
            if (np.abs(residual) <= _TOLERANCE * solution + 1e-32 * solution.max()).all():
                return solution
            enough = 1e-6 * np.linalg.norm(residual)  # later rounds only refine
        return None


def _layout(sources: np.ndarray, targets: np.ndarray, size: int) -> tuple[np.ndarray, ...]:
    """Compressed rows with a diagonal: the place of each transfer, the column of each entry, and where rows start."""
    places = np.arange(len(sources)) + sources + (targets > sources)
    lengths = np.bincount(sources, minlength=size) + 1
    columns = np.repeat(np.arange(size, dtype=np.int32), lengths)
    columns[places] = targets
    return places, columns, np.append(0, lengths.cumsum()).astype(np.int32)


def _possible(solution: np.ndarray) -> np.ndarray:
    if not 0 <= solution.min() <= solution.max() < np.inf:
        raise InputError(_UNRESOLVED)
    return solution


def _fills_little(matrix: sparse.csr_array) -> bool:
    """Whether the graph is nearly a tree, or can be ordered into a narrow band."""
    size = matrix.shape[0]
    if matrix.nnz <= 3.04 * size and (matrix + matrix.T).nnz <= 3.04 * size:
        return True
    rows, columns = matrix.tocoo().coords
    if np.bincount(np.append(rows, columns)).max() > 4 * _NARROW_BAND:
        return False
    position = np.argsort(reverse_cuthill_mckee(matrix))
    return bool(np.abs(position[rows] - position[columns]).max() <= _NARROW_BAND)


def _above(matrix: sparse.csr_array, least: float) -> sparse.csr_array:
    """Without the smaller entries. A little loss keeps it regular, even where a loop's way out was among them."""
    kept = matrix.copy()
    kept.data[np.abs(kept.data) < least] = 0
    return (kept + 1e-12 * sparse.eye_array(kept.shape[0])).tocsr()
