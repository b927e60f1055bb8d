"""Maximum likelihood for RESID and its variants.

A visit to a block of K lines that has been fixed i times meets a bug with chance αⁱ(1 − (1 − p)ᴷ). The
likelihood is the product of that chance over the bugs and of its complement over the clean visits. Where the pass that
failed is unknown, `passes` sums that product over the passes.
"""

from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri, expit, xlog1py, xlogy

from relkit import checks, data_checks
from relkit.errors import InputError
from relkit.resid.passes import FailingPasses
from relkit.resid.runs import Run, Statistics, statistics

Alpha = float | Mapping[str, float]
# With block sizes or an unknown failing pass the likelihood can have several peaks, so every search starts from a grid.
_P_GRID = expit(np.linspace(-36, 20, 225))
_INTERVAL_GRID, _JOINT_INTERVAL_GRID = np.r_[0, _P_GRID, 1], np.r_[0, _P_GRID[::8], 1]
_ALPHA_GRID = np.linspace(0, 1, 21)
LEVEL = 1e-10  # log-likelihoods closer than this are equal


def bug_chance(p: ArrayLike, alpha: ArrayLike, fixes: ArrayLike, lines: ArrayLike = 1) -> np.ndarray:
    return np.power(alpha, fixes) * (0 - np.expm1(xlog1py(lines, np.negative(p))))


def by_block(name: str, given: Any, blocks: Iterable[str]) -> list[float]:
    """`alpha` or `lines` for each block, checked, from one number or from a mapping by block."""
    table = {str(block): value for block, value in given.items()} if hasattr(given, "items") else None
    if table is not None and len(table) < len(given):
        raise InputError(f"{name} names a block twice")
    high, wanted = (1, "above 0 and at most 1") if name == "alpha" else (1e9, "a positive number")
    low = 0 if name == "alpha" else 1e-100  # the chance for a smaller block would underflow
    values = []
    for block in blocks:
        value = given if table is None else table.get(block)
        if not isinstance(value, Real) or not low < value <= high:  # type: ignore[operator]
            raise InputError(f"{name}{'' if table is None else f' of block {block!r}'} must be {wanted}, not {value!r}")
        values.append(float(value))
    return values


class Estimate:
    """The maximum-likelihood fit of RESID, as `estimate` returns it.

    Parameters
    ----------
    counts : Statistics
        The counts to fit.
    alpha, lines
        As in `estimate`.

    Attributes
    ----------
    p : float
        The chance of a bug at a visit to a block that was never fixed; with block sizes, the chance for one line.
    status : {"interior", "no_bugs", "boundary"}
        "interior", or why (0, 1) holds no maximum: "no_bugs" (``p`` is 0) or "boundary" (``p`` is 1).
    alpha : float or dict
        The factor by which a fix scales a block's chance of a bug, as given or estimated.
    alpha_status : {"given", "interior", "boundary", "unidentified"}
        At the "boundary" the estimate of α is 0 or 1; if "unidentified", it is NaN.
    statistics : Statistics
        The counts behind the fit.

    Examples
    --------
    >>> from relkit.resid import Run, estimate
    >>> estimate([Run(["a", "b"], buggy=["b"]), Run(["a", "c"])])
    Estimate(p=0.25, status='interior', alpha_status='given')
    """

    def __init__(self, counts: Statistics, alpha: Alpha | None, lines: Mapping[str, float] | None) -> None:
        self.statistics, self._lines, self._joint = counts, 1 if lines is None else lines, alpha is None
        alphas = by_block("alpha", 1 if alpha is None else alpha, counts.fixes)
        sizes = by_block("lines", self._lines, counts.fixes)
        kinds = {block: kind for block, *kind in zip(counts.fixes, alphas, sizes, strict=True)}
        pooled: dict[tuple[float, ...], list[int]] = {}
        for column, visits in enumerate((counts.clean, counts.bugs)):
            for (block, fixes), count in visits.items():
                pooled.setdefault((*kinds[block], fixes), [0, 0])[column] += count
        for stretch, count in counts.doubtful.items():
            for block, fixes, _ in dict.fromkeys(stretch):
                pooled.setdefault((*kinds[block], fixes), [0, 0])
            block, fixes, _ = stretch[0]
            pooled[(*kinds[block], fixes)][1] -= count  # this bug is in the sum over passes
        row_of = {kind: row for row, kind in enumerate(pooled)}
        self._passes = None
        if counts.doubtful:
            self._passes = FailingPasses(counts.doubtful, lambda block, i: row_of[(*kinds[block], i)], len(pooled))
        rows = [(*kind, *visits) for kind, visits in pooled.items()]
        self._alphas, row_sizes, self._fixes, clean, self._bugs = np.array(rows, dtype=float).T
        # What depends on p is computed once for each size of block, and only rows with clean visits need more.
        self._sizes, self._size_of = np.unique(row_sizes, return_inverse=True)
        self._bugs_by_size, self._clean_rows = np.bincount(self._size_of, self._bugs), np.flatnonzero(clean)
        self._clean, self._clean_size = clean[self._clean_rows], self._size_of[self._clean_rows]

        self.alpha: Alpha = np.nan if alpha is None else alpha
        self.alpha_status = "unidentified" if alpha is None else "given"
        if alpha is None and counts.m and self._fixes.any():
            self.alpha = self._alphas = _peak(self._profile_of_alpha, list(map(self._profile_of_alpha, _ALPHA_GRID)))
            self.alpha_status = "interior" if 0 < self.alpha < 1 else "boundary"
        self.p = self._best_p(self._alphas)
        self.status = "no_bugs" if not counts.m else "boundary" if self.p == 1 else "interior"

    def __repr__(self) -> str:
        return f"Estimate(p={self.p:.6g}, status={self.status!r}, alpha_status={self.alpha_status!r})"

    def loglik(self, p: ArrayLike) -> Any:
        """Evaluate the log-likelihood, constants included, with α as given or estimated.

        Parameters
        ----------
        p : float or array_like
            Values from 0 to 1.

        Returns
        -------
        float or numpy.ndarray
            The log-likelihood at each; minus infinity where the runs are impossible.

        Examples
        --------
        >>> from relkit.resid import Run, estimate
        >>> estimate([Run(["a", "b"], buggy=["b"])]).loglik([0.1, 0.5]).round(2)
        array([-2.41, -1.39])
        """
        return self._curve(self._alphas)(data_checks.numbers("p", p, 0, 1))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        r"""Find the profile-likelihood interval for p.

        .. math:: 2\,[\ell(\hat p) - \ell(p)] \le \chi^2_{1,\text{level}}

        It spans all such values, and allows for the uncertainty of α if that was estimated.

        Parameters
        ----------
        level : float, default 0.95
            The coverage, between 0 and 1.

        Returns
        -------
        low, high : float

        Examples
        --------
        >>> from relkit.resid import Run, estimate
        >>> fit = estimate([Run(["a"])] * 8 + [Run(["a"], buggy=["a"])] * 2 + [Run(["a"])] * 10, alpha=0.9)
        >>> [round(end, 2) for end in fit.interval(0.95)]
        [0.02, 0.31]
        """
        if not self._joint:
            return _interval(self._curve(self._alphas), self.p, _INTERVAL_GRID, level)
        on_alpha_grid = self._curve(_ALPHA_GRID[:, None])

        def profile(p: float) -> float:
            return self._curve(_peak(lambda alpha: self._curve(alpha)(p), on_alpha_grid(p)))(p)

        return _interval(np.vectorize(profile, otypes=[float]), self.p, _JOINT_INTERVAL_GRID, level)

    def alpha_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Find the profile-likelihood interval for α, in a fit with ``alpha=None``.

        Parameters
        ----------
        level : float, default 0.95
            The coverage, between 0 and 1.

        Returns
        -------
        low, high : float
            0 and 1 where the runs do not bound α.

        Examples
        --------
        >>> from relkit.resid import Run, estimate
        >>> fit = estimate([Run(["a"])] * 8 + [Run(["a"], buggy=["a"])] * 2 + [Run(["a"])] * 10, alpha=None)
        >>> [round(end, 2) for end in fit.alpha_interval(0.8)]
        [0.15, 1.0]
        """
        if not self._joint:
            raise InputError("α was given, not estimated: pass alpha=None to estimate it")
        return _interval(
            np.vectorize(self._profile_of_alpha, otypes=[float]), float(np.max(self._alphas)), _ALPHA_GRID, level
        )

    def unreliability(self, blocks: Iterable[str] | None = None) -> pd.Series:
        r"""Compute the chance of a bug at the next visit to each block.

        .. math:: \alpha^i \left(1 - (1 - p)^K\right)

        for a block of :math:`K` lines (1 without sizes) that has been fixed :math:`i` times.

        Parameters
        ----------
        blocks : str or iterable of str, optional
            One block or several. By default, the blocks that the runs name. Any other counts as never fixed.

        Returns
        -------
        pandas.Series
            The chance by block; NaN for a fixed block if α is unidentified.

        Examples
        --------
        >>> from relkit.resid import Run, estimate
        >>> estimate([Run(["a", "b"], buggy=["b"])], alpha=0.9).unreliability().round(2).to_dict()
        {'a': 0.5, 'b': 0.45}
        """
        blocks = [blocks] if isinstance(blocks, str) else blocks
        names = list(map(str, data_checks.each("blocks", self.statistics.fixes if blocks is None else blocks)))
        alphas: Any = self.alpha if self._joint else by_block("alpha", self.alpha, names)
        fixes = [self.statistics.fixes.get(block, 0) for block in names]
        chances = bug_chance(self.p, alphas, fixes, by_block("lines", self._lines, names))
        return pd.Series(chances, index=pd.Index(names, name="block"), name="unreliability")

    def _curve(self, alpha: ArrayLike) -> Callable[[ArrayLike], Any]:
        """The log-likelihood as a function of p. A column of several α gives it at each, for one p."""
        scale = np.power(alpha, self._fixes).take(self._clean_rows, axis=-1)
        of_fixes = xlogy(self._bugs * self._fixes, alpha).sum(axis=-1)  # apart from the chance, as αⁱ may underflow

        def loglik(p: ArrayLike) -> Any:
            with np.errstate(divide="ignore"):
                unfixed = 0 - np.expm1(self._sizes * np.log1p(np.negative(p))[..., None])
                clean = np.log1p(unfixed.take(self._clean_size, axis=-1) * -scale) @ self._clean
            counted = xlogy(self._bugs_by_size, unfixed).sum(axis=-1) + of_fixes + clean
            return counted + self._passes.loglik(*self._log_chances(alpha, unfixed)) if self._passes else counted

        return loglik

    def _log_chances(self, alpha: ArrayLike, unfixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of the chance of a bug, and of a clean visit, by row; `unfixed` is the chance by size."""
        by_row = unfixed.take(self._size_of, axis=-1)
        with np.errstate(divide="ignore"):
            return np.log(by_row) + xlogy(self._fixes, alpha), np.log1p(by_row * -np.power(alpha, self._fixes))

    def _best_p(self, alpha: ArrayLike) -> float:
        scales = np.power(alpha, self._fixes)
        scale = scales[self._clean_rows]
        bugs, clean = self._bugs_by_size * self._sizes, self._clean * scale * self._sizes[self._clean_size]
        repaired = 1 - scale

        def slope(p: ArrayLike) -> Any:  # the derivative of the log-likelihood, times 1 − p
            exponent = np.maximum(self._sizes * np.log1p(np.negative(p))[..., None], -600)
            sound = np.exp(exponent)
            by_row = sound.take(self._clean_size, axis=-1)
            counted = -(sound / np.expm1(exponent)) @ bugs - (by_row / (repaired + scale * by_row)) @ clean
            if not self._passes:
                return counted
            unfixed, sizes = 0 - np.expm1(exponent), self._sizes[self._size_of]
            of_bug = (self._sizes * sound / unfixed).take(self._size_of, axis=-1)
            scaled = scales * sound.take(self._size_of, axis=-1)
            of_clean = -sizes * scaled / (1 - scales + scaled)
            least, most = self._passes.slope_range(of_bug, of_clean)
            arrays = *self._log_chances(alpha, unfixed), of_bug, of_clean
            if not np.ndim(p):
                return counted + self._passes.slope(*arrays)
            # On the grid only the sign matters, and at most points the bounds settle it.
            unsettled = (counted + least <= 0) & (counted + most > 0)
            most[unsettled] = self._passes.slope(*(array[unsettled] for array in arrays))
            return counted + most

        rising = slope(_P_GRID) > 0
        tops = np.flatnonzero(rising[:-1] & ~rising[1:])
        candidates = [0.0, 1.0, *(_root(slope, _P_GRID[i], _P_GRID[i + 1], xtol=1e-30) for i in tops)]
        *heights, at_grid_end = self._curve(alpha)([*candidates, _P_GRID[-1]])
        if rising[-1] and at_grid_end > max(heights) + 1e-9:
            raise InputError("the chance for one line is too near 1 to compute; give `lines` in a smaller unit")
        if self._passes:  # a long loop levels the curve off towards p = 1, where rounding makes false peaks
            heights[1] += LEVEL
        return float(candidates[np.argmax(heights)])

    def _profile_of_alpha(self, alpha: float) -> float:
        return float(self._curve(alpha)(self._best_p(alpha)))


def estimate(
    runs: Iterable[Run],
    alpha: Alpha | None = 0.9,
    *,
    lines: Mapping[str, float] | None = None,
    loops: str = "once_per_run",
) -> Estimate:
    r"""Estimate p, and α if asked, by maximum likelihood.

    A visit :math:`v` to a block of :math:`K` lines that has been fixed :math:`i` times meets a bug with chance
    :math:`c_v = \alpha^i (1 - (1 - p)^K)`, and

    .. math:: L = \prod_{\text{bugs}} c_v \prod_{\text{clean visits}} (1 - c_v)

    With ``loops="any_pass"`` a failed run contributes the sum, over the visits :math:`t` that can have been its bug,

    .. math:: \sum_t c_t \prod_{v < t} (1 - c_v)

    These are the visits to its buggy block; with several, to the first and to those that take turns with it.
    In a run with `Run.all_found`, each block's visits are taken together, in the order of their first.

    Parameters
    ----------
    runs : iterable of Run
        The runs, in the order in which they were made.
    alpha : float, dict or None, default 0.9
        The factor by which a fix scales a block's chance of a bug, above 0 and at most 1: one number, one for each
        block (for classes of blocks), or None to estimate a common one.
    lines : dict, optional
        The size of each block. With it, p is the chance for one line.
    loops : {"once_per_run", "any_pass", "every_pass", "first_visit"}, default "once_per_run"
        How repeated visits count; see `relkit.resid`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from relkit.resid import Run, estimate
    >>> runs = [Run(["1", "2"], buggy=["2"]), Run(["1", "3"])]
    >>> fit = estimate(runs, alpha=0.9)
    >>> round(fit.p, 3), fit.status
    (0.25, 'interior')
    >>> round(estimate(runs, lines={"1": 10, "2": 10, "3": 10}).p, 3)
    0.028
    >>> looping = [Run(["a", "a"], buggy=["a"], fixed=[])] * 3 + [Run(["a", "a"])]
    >>> round(estimate(looping, loops="any_pass").p, 3), round(estimate(looping, loops="first_visit").p, 3)
    (0.5, 0.6)
    """
    counts = statistics(runs, loops=loops)
    if not counts.clean and not counts.bugs:
        raise InputError("no counted run visited a block, so there is nothing to estimate from")
    return Estimate(counts, alpha, lines)


def _peak(curve: Callable[[float], float], on_grid: ArrayLike) -> Any:
    """The α at which `curve` is highest, exactly 0 or 1 if it is highest there."""
    best = int(np.argmax(on_grid))
    bounds = _ALPHA_GRID[max(best - 1, 0)], _ALPHA_GRID[min(best + 1, len(_ALPHA_GRID) - 1)]
    inner = minimize_scalar(lambda a: min(-curve(a), 1e100), bounds=bounds, method="bounded", options={"xatol": 1e-10})
    return float(inner.x if -inner.fun > curve(_ALPHA_GRID[best]) + 1e-11 else _ALPHA_GRID[best])


def _interval(curve: Callable[[Any], Any], peak: float, grid: np.ndarray, level: float) -> tuple[float, float]:
    """The outermost points at which `curve` has fallen from its peak by half the χ² quantile."""
    floor, grid = curve(peak) - chdtri(1, 1 - checks.level(level)) / 2, np.union1d(grid, peak)
    inside = np.flatnonzero((curve(grid) >= floor) | (grid == peak))

    def edge(inner: int, outer: int) -> float:
        if not 0 <= outer < len(grid):
            return float(grid[inner])
        return _root(lambda x: max(curve(x) - floor, -1e3), grid[inner], grid[outer], xtol=1e-20, rtol=1e-10)

    return edge(inside[0], inside[0] - 1), edge(inside[-1], inside[-1] + 1)


def _root(function: Callable[[float], float], one: float, other: float, **tolerances: float) -> float:
    """The root between two points of a grid at which the signs differed."""
    try:
        return brentq(function, one, other, maxiter=1000, **tolerances)
    except ValueError:  # evaluated alone, a point can round to the other sign: then it is the root
        return float(min(one, other, key=lambda x: abs(function(x))))
