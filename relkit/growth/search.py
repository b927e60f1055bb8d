"""Newton's method in a box, for many small problems at once.

Each descent is a generator in plain Python that asks for function values, and `minimise` answers all of them with
one NumPy call a round. With two or three unknowns that is several times faster than array arithmetic throughout.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from relkit.growth import plane
from relkit.growth.data import Array
from relkit.growth.plane import FIRST_RADIUS, MOST_STEPS, SPACING, Box, Descent, Vector, distance, spacing_for


class Minimum(NamedTuple):
    value: float
    point: Vector
    curvatures: Vector  # along the principal directions that no bound blocks


def minimise(
    function: Callable[[Array, list[int]], Array],
    starts: Sequence[Vector],
    boxes: Sequence[Box],
    tolerance: Callable[[float], float],
) -> list[Minimum]:
    """The local minimum from each start, within its box. A side of no width pins that coordinate.

    `function(points, problems)` maps points of shape (problems, k, dimensions) to values of shape (problems, k).
    """
    size = len(starts[0])
    descend = plane.descend if size <= 2 else _descend
    descents = [descend(start, box, tolerance) for start, box in zip(starts, boxes, strict=True)]
    asked = {index: next(descent) for index, descent in enumerate(descents)}
    stencil, found = _stencil(size), {}
    while asked:
        problems = list(asked)
        answers = function(stencil @ np.array(list(asked.values())).reshape(len(asked), -1, size), problems).tolist()
        for index, values in zip(problems, answers, strict=True):
            try:
                asked[index] = descents[index].send(values)
            except StopIteration as stop:
                found[index] = Minimum(*stop.value)
                del asked[index]
    return [found[index] for index in range(len(descents))]


@cache
def _stencil(size: int) -> Array:
    """Weights on (point, centre, step along each axis) that give the point and the probes around the centre."""
    unit = np.eye(size)
    moves = [*unit, *(unit[i] + unit[j] for i, j in combinations(range(size), 2))]
    probes = [[0, 1, *(sign * move)] for move in moves for sign in (1, -1)]
    return np.array([[1, 0, *np.zeros(size)], [0, 1, *np.zeros(size)], *probes])


def _descend(start: Vector, box: Box, tolerance: Callable[[float], float]) -> Descent:
    axes = range(len(start))
    trial = point = [min(max(x, low), high) for x, (low, high) in zip(start, box, strict=True)]
    value, radius, promised, length = math.inf, FIRST_RADIUS, 0.0, 0.0
    spacing = [SPACING if high > low else 0.0 for low, high in box]
    curvatures: Vector = []
    for _ in range(MOST_STEPS):
        # Differences are taken just inside the box, and carried to the point by the Hessian.
        centre = [min(max(trial[i], box[i][0] + spacing[i]), box[i][1] - spacing[i]) for i in axes]
        values = yield [*trial, *centre, *(spacing[i] * (i == j) for i in axes for j in axes)]
        if values[0] < value and math.isfinite(sum(values)):
            gain = value - values[0]
            # Widen the trust region after a step that kept most of its promise, and narrow it after a poor one.
            radius = max(radius, 2 * length) if gain > 0.6 * promised else length / (1 + (gain < 0.2 * promised))
            point, value = trial, values[0]
            slope, hessian = _derivatives(values, spacing, [trial[i] - centre[i] for i in axes])
            spacing = [spacing[i] and spacing_for(hessian[i][i]) for i in axes]
        elif value == math.inf:
            return Minimum(values[0] if math.isfinite(values[0]) else math.inf, point, [0.0])
        else:
            radius = length / 4
        trial, promised, curvatures = _step(point, slope, hessian, box, radius)
        length = max(abs(trial[i] - point[i]) for i in axes)
        if promised <= tolerance(value) or length < 1e-13:
            # The last step is too small to be worth checking, but it doubles the digits and lands on a bound.
            return Minimum(value, trial if length < 1e-4 and promised >= 0 else point, curvatures)
    return Minimum(value, point, [0.0])


def _derivatives(values: Vector, spacing: Vector, shift: Vector) -> tuple[Vector, list[Vector]]:
    size = len(spacing)
    steps = [h or 1.0 for h in spacing]
    bends = [values[k] + values[k + 1] - 2 * values[1] for k in range(2, len(values), 2)]
    hessian = [[bends[i] / steps[i] ** 2] * size for i in range(size)]
    for k, (i, j) in enumerate(combinations(range(size), 2), size):
        hessian[i][j] = hessian[j][i] = (bends[k] - bends[i] - bends[j]) / (2 * steps[i] * steps[j])
    slope = [(values[2 * i + 2] - values[2 * i + 3]) / (2 * steps[i]) + _dot(hessian[i], shift) for i in range(size)]
    return slope, hessian


def _step(point: Vector, slope: Vector, hessian: list[Vector], box: Box, radius: float) -> tuple[Vector, float, Vector]:
    """The next point, the fall that the quadratic model promises there, and the principal curvatures."""
    free = [i for i, (low, high) in enumerate(box) if (point[i] > low if slope[i] > 0 else point[i] < high)]
    trial, promised = list(point), 0.0
    curvatures: Vector = []
    while free:
        move = [0.0] * len(free)
        curvatures, directions = _principal([[hessian[i][j] for j in free] for i in free])
        pull = [slope[i] for i in free]
        for curvature, direction in zip(curvatures, directions, strict=True):
            along = distance(_dot(pull, direction), curvature, radius)
            move = [m + along * d for m, d in zip(move, direction, strict=True)]
        # Go as far as the first bound, then carry on along it.
        share, blocked = 1.0, None
        for i, m in zip(free, move, strict=True):
            if m and (room := (box[i][int(m > 0)] - trial[i]) / m) < share:
                share, blocked = room, (i, box[i][int(m > 0)])
        change = [share * _dot([row[j] for j in free], move) for row in hessian]
        for i, m in zip(free, move, strict=True):
            trial[i] += share * m
            promised -= share * m * (slope[i] + change[i] / 2)
        if blocked is None:
            break
        trial[blocked[0]] = blocked[1]
        free.remove(blocked[0])
        slope = [g + c for g, c in zip(slope, change, strict=True)]
    return trial, promised, curvatures


def _principal(matrix: list[Vector]) -> tuple[Vector, list[Vector]]:
    values, vectors = np.linalg.eigh(matrix)
    return values.tolist(), vectors.T.tolist()


def _dot(left: Vector, right: Vector) -> float:
    return sum(map(float.__mul__, left, right))
