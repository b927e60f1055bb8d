"""The plain search: SciPy's Nelder-Mead from the best points of a grid. Slow, but for any number of parameters."""

import numpy as np

from relkit.growth.criteria import Criterion
from relkit.growth.search import Box, Minimum, Vector

_STARTS_PER_AXIS = 2
_STEP = 0.3  # along an axis: small beside its range, and large enough for a change to show


def search(misfit: Criterion) -> Minimum:
    """The least value of the criterion, and where it is."""
    model = misfit.model
    order = np.argsort(misfit(model.grid[None])[0], kind="stable")
    starts = model.grid[order[: _STARTS_PER_AXIS * len(model.axes)]].tolist()
    best = min(_descend(misfit, start, model.box) for start in starts)
    return _descend(misfit, best.point, model.box)  # a simplex can collapse early, and a fresh one goes on


def is_flat(misfit: Criterion, best: Minimum) -> bool:
    """Whether the fit is as good with some parameter held a step away."""
    for held, (low, high) in enumerate(misfit.model.box):
        for x in (best.point[held] - _STEP, best.point[held] + _STEP):
            box = [(x, x) if axis == held else side for axis, side in enumerate(misfit.model.box)]
            if low <= x <= high and _descend(misfit, best.point, box).value <= best.value + misfit.slack(best.value):
                return True
    return False


def _descend(misfit: Criterion, start: Vector, box: Box) -> Minimum:
    from scipy import optimize  # slow to import, and no built-in model needs it

    def cost(point: np.ndarray) -> float:
        return float(misfit(point[None, None])[0, 0])

    low, high = np.transpose(box)
    first = np.clip(start, low, high)
    if not np.isfinite(value := cost(first)):
        return Minimum(np.inf, first.tolist(), [])
    steps = np.diag(np.where(first + _STEP <= high, _STEP, -_STEP))
    simplex = np.clip([first, *(first + steps)], low, high)
    options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": misfit.tolerance(value), "maxfev": 500 * len(box)}
    found = optimize.minimize(cost, first, method="Nelder-Mead", bounds=box, options=options)
    return Minimum(float(found.fun), found.x.tolist(), [])
