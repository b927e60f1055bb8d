"""Sets of plausible curves: the likelihood region, and the parametric bootstrap. Intervals are read off them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from relkit.growth.criteria import CountLikelihood, Criterion, GapLikelihood, SumOfSquares, criterion
from relkit.growth.curves import Curves, GapCurves
from relkit.growth.data import Array
from relkit.growth.search import minimise

_NODES = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2  # closest at the rim of the region, where the extremes lie
MOST_PROFILED = 3  # parameters: the scale, and a region of shapes in at most two dimensions
_REGION_POINTS, _BOOTSTRAP_INTERVALS = 1000, 128  # longer data is pooled to these sizes


def likelihood_region(best: Curves, level: float) -> Curves:
    """Curves that span the region which a likelihood-ratio test with one degree of freedom accepts.

    The least and greatest value of any quantity over that region are its profile-likelihood interval. The region is
    cut into slices along the first shape parameter; at each shape, the range of the scale follows from an equation.
    """
    model, failures = best.model, best.data.failures
    misfit = criterion(best.data, model, "mle", _REGION_POINTS)
    box = model.box
    lowest, centre, _ = minimise(misfit, best.points.tolist(), [box], misfit.tolerance)[0]
    ceiling = lowest + ndtri((1 - level) / 2) ** 2 / 2 / failures

    def along(*held: float) -> Callable[[Array], Array]:
        return lambda x: misfit(np.column_stack(np.broadcast_arrays(*held, x))[None])[0]

    def floors(firsts: Array) -> list:
        seconds = np.array([*model.axes[1].grid, centre[1]])
        starts = [[x, float(seconds[along(x)(seconds).argmin()])] for x in firsts.tolist()]
        return minimise(misfit, starts, [[(x, x), box[1]] for x, _ in starts], misfit.tolerance)

    if len(box) == 1:
        nodes = (1 - np.cos(np.linspace(0, np.pi, 401))) / 2
        slices = [_span(along(), centre[0], box[0], ceiling, nodes)[:, None]]
    else:
        firsts = _span(lambda x: np.array([floor.value for floor in floors(x)]), centre[0], box[0], ceiling, _NODES)
        slices = [
            np.column_stack(np.broadcast_arrays(first, _span(along(first), second, box[1], ceiling, _NODES)))
            for _, (first, second), _ in floors(firsts)
        ]
    room = np.concatenate([ceiling - misfit(points[None])[0] for points in slices])
    inside = room >= -1e-3 * (ceiling - lowest)
    points, room = np.concatenate(slices)[inside], np.maximum(room[inside], 1e-30)

    # Scaling the best curve of a shape by e^s costs e^s - 1 - s of log-likelihood per failure.
    stretch = np.sqrt(2 * room) * np.array([[-1], [1]])
    for _ in range(8):  # Newton's method, from the quadratic approximation
        stretch -= (np.expm1(stretch) - stretch - room) / np.expm1(stretch)
    scale = (misfit.scale(points) * np.exp(stretch)).reshape(-1, 1)
    return replace(best, points=np.concatenate([best.points, points, points]), scale=np.vstack([best.scale, scale]))


def _span(
    profile: Callable[[Array], Array], centre: float, side: tuple[float, float], ceiling: float, nodes: Array
) -> Array:
    """Points from the least to the greatest x within `side` whose profile is under the ceiling."""
    x = np.stack([centre + (end - centre) * np.append(0, np.geomspace(1e-6, 1, 15)) for end in side])
    x[:, -1] = side
    for _ in range(4):  # each round narrows the two crossings elevenfold
        under = profile(x.ravel()).reshape(x.shape) <= ceiling
        under[:, 0] = True
        last = x.shape[1] - 1 - under[:, ::-1].argmax(axis=1)
        x = np.linspace(x[[0, 1], last], x[[0, 1], np.minimum(last + 1, x.shape[1] - 1)], 12, axis=1)
    return x[0, 0] * (1 - nodes) + x[1, 0] * nodes


def bootstrap(best: Curves, replicates: int, rng: np.random.Generator) -> Curves:
    """The model refitted, by the same method, to data simulated from the fitted curve."""
    misfit = _simulate_gaps(best, replicates, rng) if isinstance(best, GapCurves) else _simulate(best, replicates, rng)
    box = best.model.box
    seeds = np.concatenate([best.points, best.model.grid])
    points = []
    for rows in np.array_split(np.arange(len(misfit.failures)), replicates // 200 + 1):  # small arrays stay in cache
        batch = replace(misfit, observed=misfit.observed[rows], failures=misfit.failures[rows])
        starts = seeds[batch(seeds[None]).argmin(axis=1)].tolist()
        # Far coarser than a fit's tolerance, and still far finer than the spread between replicates.
        found = minimise(batch, starts, [box] * len(starts), lambda value: 1e4 * misfit.tolerance(value))
        points += [minimum.point for minimum in found]
    return replace(best, points=np.array(points), scale=misfit.scale(np.array(points))[:, None])


def _simulate(best: Curves, replicates: int, rng: np.random.Generator) -> Criterion:
    data = best.data
    ends = data.grouped(_BOOTSTRAP_INTERVALS).times
    expected = np.maximum(np.diff(best.mean(ends)[0], prepend=0), 0)
    counts = rng.poisson(expected, (replicates, len(ends))).astype(float)
    while (empty := ~counts.any(axis=1)).any():  # there is nothing to refit in a log with no failure
        counts[empty] = rng.poisson(expected, (empty.sum(), len(ends)))
    failures = counts.sum(axis=1)
    shares = counts / failures[:, None]
    if best.method == "mle":
        return CountLikelihood(best.model, np.append(0, ends / data.end), shares, failures)
    weights = np.diff(np.searchsorted(data.times, ends, side="right"), prepend=0) / len(data)
    return SumOfSquares(best.model, ends / data.end, shares.cumsum(axis=1), failures, weights)


def _simulate_gaps(best: GapCurves, replicates: int, rng: np.random.Generator) -> Criterion:
    """New gaps between the same number of failures, with the failure-free tail as observed."""
    pooled = criterion(best.data, best.model, "mle", _BOOTSTRAP_INTERVALS)
    shares, sizes = pooled.at[0, :-1], pooled.at[1, :-1] * best.data.failures
    waits = rng.gamma(sizes, size=(replicates, len(sizes))) / best.state(shares)[0]
    waits = np.column_stack([waits, np.full(replicates, pooled.observed[0, -1])])
    return GapLikelihood(best.model, pooled.at, waits, np.repeat(pooled.failures, replicates))
