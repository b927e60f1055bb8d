"""Fitting. The fast search is a grid over the shape of the curve, then Newton's method from each dip in the grid."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from relkit.errors import InputError
from relkit.growth import plain
from relkit.growth.criteria import Criterion, criterion
from relkit.growth.curves import MOST_REMAINING, curves_of
from relkit.growth.data import FailureData, checked_data
from relkit.growth.families import MODELS, NHPP_MODELS, find
from relkit.growth.model import MOST_GRIDDED, GapModel, Model
from relkit.growth.outlook import quietly
from relkit.growth.result import Fit
from relkit.growth.search import Box, Minimum, minimise

_POOLED_TO = (48, 1000, 50_000)  # points seen by the grid, the descents and the last descent
_FEW_POINTS = 32  # so few that there can be many dips, and that a denser grid costs little
_MOST_STARTS = 3
_LEVEL = 1e-5  # a curvature this small, beside 1 or the largest one, is that of a level valley
_REMEMBERED_LOGS = 2048  # each takes a few kB, however long it is


class _Solution(NamedTuple):
    """All that a search finds. It holds no data."""

    point: tuple[float, ...]
    scale: float = np.nan
    flat: bool = False  # other parameters do as well
    left: float = np.nan  # failures still to come
    obstacle: str = ""  # why there is no solution


def fit(data: FailureData, model: str | Model, method: str = "mle") -> Fit:
    r"""Fit a growth model to a failure log. It needs no starting values, and the unit of time does not matter.

    For failure times :math:`t_i` observed until :math:`T`, maximum likelihood maximises

    .. math:: \sum_i \ln \lambda(t_i) - [m(T) - m(0)]

    and for counts :math:`n_i` in intervals that end at :math:`t_i`, with :math:`e_i = m(t_i) - m(t_{i-1})`,

    .. math:: \sum_i (n_i \ln e_i - e_i - \ln n_i!)

    Least squares minimises :math:`\sum_i (m(t_i) - N_i)^2` over the cumulative counts :math:`N_i`, so it does not see
    a failure-free tail.

    Parameters
    ----------
    data : FailureData
        The failure log.
    model : str or Model
        A name in ``MODELS``, or a result of ``define_model``.
    method : {"mle", "lse"}, default "mle"
        Maximum likelihood, or least squares on the cumulative count.

    Returns
    -------
    Fit
        Data that the model cannot be fitted to gives a fit whose ``status`` says so, and no exception.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> round(growth.fit(data, "goel_okumoto").params["a"])
    122
    >>> round(growth.fit(data, "goel_okumoto", "lse").params["a"])
    134
    """
    (fitted,) = fit_all(data, [model], method).values()
    return fitted


def fit_all(data: FailureData, models: Iterable[str | Model] | None = None, method: str = "mle") -> dict[str, Fit]:
    """Fit several models to one log.

    Parameters
    ----------
    data : FailureData
        The failure log.
    models : iterable of str or Model, optional
        The default is every built-in model that suits the data and the method.
    method : {"mle", "lse"}, default "mle"
        Maximum likelihood, or least squares on the cumulative count.

    Returns
    -------
    dict of str to Fit
        The fits by the names of their models.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> data = catalogue.load("tandem_r1")
    >>> fits = growth.fit_all(data)
    >>> len(fits), fits["delayed_s"].status
    (16, 'converged')
    """
    checked_data(data)
    if not isinstance(method, str) or method not in ("mle", "lse"):
        raise InputError(f"method must be 'mle' or 'lse', not {method!r}")
    if models is None:
        models = MODELS if (data.kind, method) == ("times", "mle") else NHPP_MODELS
    listed = models if np.iterable(models) and not isinstance(models, str) else [models]
    known = _solutions(_fingerprint(data), method)
    fits: dict[str, Fit] = {}
    for model in map(find, listed):
        if model.name in fits and fits[model.name].curves.model is not model:
            raise InputError(f"two of the models are called {model.name!r}; give yours another name")
        # Two names for one likelihood share their axes too, and so their search.
        searched = find(model.same_likelihood_as) if model.same_likelihood_as and method == "mle" else model
        solution = known.get(searched) or _solve(data, searched, method)
        if model.built_in:  # a user's function may read a variable that has changed since
            known[searched] = solution
        curves = curves_of(model, data, method, np.array([solution.point]), np.array([solution.scale]))
        fits[model.name] = Fit(curves, *_status(data, model, solution))
    return fits


@lru_cache(_REMEMBERED_LOGS)
def _solutions(fingerprint: tuple[str, float, bytes], method: str) -> dict[Model, _Solution]:
    """The solutions found so far for one log, to which the caller adds."""
    return {}


def forget() -> None:
    """Drop the remembered solutions, so that a benchmark times the search itself."""
    _solutions.cache_clear()


def _fingerprint(data: FailureData) -> tuple[str, float, bytes]:
    digest = hashlib.sha256(np.ascontiguousarray(data.times, float).data)
    digest.update(np.ascontiguousarray(data.counts, np.int64).data)
    return data.kind, data.end, digest.digest()


@quietly
def _solve(data: FailureData, model: Model, method: str) -> _Solution:
    nowhere = (np.nan,) * len(model.axes)
    if obstacle := _obstacle(data, model, method):
        return _Solution(nowhere, obstacle=obstacle)
    exact = criterion(data, model, method)
    best, flat = (_search if len(model.axes) <= MOST_GRIDDED else _search_plainly)(data, exact, method)
    point = np.array([best.point])
    scale = exact.scale(point)
    if not np.isfinite(best.value) or not 0 < scale[0] < np.inf:
        return _Solution(nowhere, obstacle="the model gives these data no chance at any parameters")
    left = curves_of(model, data, method, point, scale).ahead(np.inf).item() if model.finite else np.inf
    return _Solution(tuple(best.point), scale.item(), flat, left)


def _status(
    data: FailureData, model: Model, found: _Solution
) -> tuple[Literal["converged", "boundary", "failed"], str]:
    if found.obstacle:
        return "failed", found.obstacle
    sides = zip(found.point, model.axes, strict=True)
    if any(x > axis.high - 1e-9 or (x < axis.low + 1e-9 and not axis.low_is_member) for x, axis in sides):
        return "boundary", "the best curve is a limit of the family, with no finite parameters"
    if model.finite and not found.left < MOST_REMAINING * data.failures:
        return "boundary", "the best curve is too near a limit of the family to give a total"
    if found.flat:
        return "boundary", "the fit stays as good while the parameters run toward a limit"
    return "converged", ""


def _obstacle(data: FailureData, model: Model, method: str) -> str:
    if isinstance(model, GapModel) and (data.kind, method) != ("times", "mle"):
        return "this model needs failure times and maximum likelihood"
    if not data.failures or not data.times[-1]:
        return "there are no failures after time 0"
    if len(data) < model.size:
        return f"{model.size} parameters need at least {model.size} points"
    if model.size > 2 and data.times[0] == data.times[-1]:
        return "all the failures are at one instant"
    return ""


def _search_plainly(data: FailureData, exact: Criterion, method: str) -> tuple[Minimum, bool]:
    misfit = criterion(data, exact.model, method, _POOLED_TO[1])
    best = plain.search(misfit)
    return best, plain.is_flat(misfit, best)


def _search(data: FailureData, exact: Criterion, method: str) -> tuple[Minimum, bool]:
    """The best minimum, and whether other parameters do as well."""
    model = exact.model.denser if len(data) <= _FEW_POINTS else exact.model
    box = model.box
    rough, close, fine = (criterion(data, model, method, n) if exact.observed.size > n else exact for n in _POOLED_TO)
    values = rough(model.grid[None])[0]
    dips = np.flatnonzero(values <= values[model.neighbours].min(axis=1))
    starts = model.grid[dips[np.argsort(values[dips], kind="stable")[:_MOST_STARTS]]].tolist()
    starts += [[starts[0][0], second] for second in model.second_starts]
    best = min(minimise(close, starts, [box] * len(starts), close.tolerance))

    best, flat = _follow_valley(close, best, box)
    if close is not fine:
        best = minimise(fine, [best.point], [box], fine.tolerance)[0]
    return best, flat


def _follow_valley(misfit: Criterion, best: Minimum, box: Box) -> tuple[Minimum, bool]:
    """Newton's method stalls on a nearly level floor. Step along it, and say whether it runs on to a limit."""

    def held_at(places: list[tuple[int, float]]) -> Minimum:
        boxes = [[(x, x) if j == i else side for j, side in enumerate(box)] for i, x in places]
        return min(minimise(misfit, [best.point] * len(boxes), boxes, misfit.tolerance))

    slack, flat = misfit.slack(best.value), False
    for _ in range(10):
        if not best.curvatures or (
            min(best.curvatures) > _LEVEL * max(1, *best.curvatures) and abs(best.value) > 1e-10
        ):
            break
        steps = [(i, min(max(x + d, box[i][0]), box[i][1])) for i, x in enumerate(best.point) for d in (-0.3, 0.3)]
        other = held_at([(i, x) for i, x in steps if abs(x - best.point[i]) > 0.01])
        flat = abs(other.value - best.value) <= max(slack, 1e-12)
        if flat or other.value > best.value:
            break
        best = minimise(misfit, [other.point], [box], misfit.tolerance)[0]
    bounds = [(i, end) for i, x in enumerate(best.point) for end in box[i] if 0 < abs(x - end) < 1e-3]
    if bounds and (other := held_at(bounds)).value <= best.value + slack:
        best = other
    return best, flat
