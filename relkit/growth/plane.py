"""The descent of `search`, written out for one or two unknowns, as every built-in model has.

It takes the same steps, and is faster because loops over two numbers cost more than the sums.
"""

import math
from collections.abc import Callable, Generator, Sequence

MOST_STEPS = 150  # a descent takes about ten; only one along a level valley takes more
FIRST_RADIUS = 0.5  # of the trust region: about one step of a starting grid
SPACING, LEAST_SPACING = 1e-4, 1e-9  # of the differences: the fourth root of rounding error, less in a narrow dip

Vector = list[float]
Box = Sequence[tuple[float, float]]
# Yields (point, centre, step along each axis) flattened, is sent the values, and returns (value, point, curvatures).
Descent = Generator[Sequence[float], Vector, tuple[float, Vector, Vector]]


def descend(start: Vector, box: Box, tolerance: Callable[[float], float]) -> Descent:
    size = len(start)
    if size == 1:  # a line is a plane whose second unknown is pinned
        start, box = [start[0], 0.0], [box[0], (0.0, 0.0)]
    (x_low, x_high), (y_low, y_high) = box
    x = best_x = min(max(start[0], x_low), x_high)
    y = best_y = min(max(start[1], y_low), y_high)
    hx, hy = SPACING * (x_high > x_low), SPACING * (y_high > y_low)
    value, radius, promised, length = math.inf, FIRST_RADIUS, 0.0, 0.0
    for _ in range(MOST_STEPS):
        centre_x = x if x_low + hx <= x <= x_high - hx else min(max(x, x_low + hx), x_high - hx)
        centre_y = y if y_low + hy <= y <= y_high - hy else min(max(y, y_low + hy), y_high - hy)
        values = yield (x, centre_x, hx) if size == 1 else (x, y, centre_x, centre_y, hx, 0.0, 0.0, hy)
        if values[0] < value and math.isfinite(sum(values)):
            gain = value - values[0]
            radius = max(radius, 2 * length) if gain > 0.6 * promised else length / (1 + (gain < 0.2 * promised))
            best_x, best_y, value = x, y, values[0]
            quadratic = _derivatives(values, hx or 1.0, hy or 1.0, x - centre_x, y - centre_y)
            hx, hy = hx and spacing_for(quadratic[2]), hy and spacing_for(quadratic[4])
        elif value == math.inf:
            return values[0] if math.isfinite(values[0]) else math.inf, [x, y][:size], [0.0]
        else:
            radius = length / 4
        x, y, promised, curvatures = _step(best_x, best_y, quadratic, box, radius)
        length = max(abs(x - best_x), abs(y - best_y))
        if promised <= tolerance(value) or length < 1e-13:
            return value, ([x, y] if length < 1e-4 and promised >= 0 else [best_x, best_y])[:size], curvatures
    return value, [best_x, best_y][:size], [0.0]


def spacing_for(curvature: float) -> float:
    return SPACING if -1 <= curvature <= 1 else max(LEAST_SPACING, SPACING / abs(curvature) ** 0.5)


def _derivatives(values: Vector, hx: float, hy: float, shift_x: float, shift_y: float) -> tuple[float, ...]:
    """The two slopes, and the Hessian's entries xx, xy and yy."""
    centre, east, west = values[1:4]
    north, south, north_east, south_west = values[4:] or (centre, centre, east, west)
    bend_x, bend_y = east + west - 2 * centre, north + south - 2 * centre
    xx, yy = bend_x / hx**2, bend_y / hy**2
    xy = (north_east + south_west - 2 * centre - bend_x - bend_y) / (2 * hx * hy)
    slope_x = (east - west) / (2 * hx) + (xx * shift_x + xy * shift_y)
    slope_y = (north - south) / (2 * hy) + (xy * shift_x + yy * shift_y)
    return slope_x, slope_y, xx, xy, yy


def _step(
    x: float, y: float, quadratic: Sequence[float], box: Box, radius: float
) -> tuple[float, float, float, Vector]:
    """The next point, the fall that the quadratic model promises there, and the principal curvatures."""
    slope_x, slope_y, xx, xy, yy = quadratic
    (x_low, x_high), (y_low, y_high) = box
    x_free = x > x_low if slope_x > 0 else x < x_high
    y_free = y > y_low if slope_y > 0 else y < y_high
    promised = 0.0
    curvatures: Vector = []
    while x_free or y_free:
        if x_free and y_free:
            angle, spread = math.atan2(2 * xy, xx - yy) / 2, math.hypot((xx - yy) / 2, xy)
            cos, sin = math.cos(angle), math.sin(angle)
            curvatures = [(xx + yy) / 2 - spread, (xx + yy) / 2 + spread]
            along = distance(slope_y * cos - slope_x * sin, curvatures[0], radius)
            across = distance(slope_x * cos + slope_y * sin, curvatures[1], radius)
            dx, dy = across * cos - along * sin, along * cos + across * sin
        elif x_free:
            curvatures, dx, dy = [xx], distance(slope_x, xx, radius), 0.0
        else:
            curvatures, dx, dy = [yy], 0.0, distance(slope_y, yy, radius)
        # Go as far as the first bound, then carry on along it.
        x_bound, y_bound = x_high if dx > 0 else x_low, y_high if dy > 0 else y_low
        x_room, y_room = (x_bound - x) / dx if dx else 1.0, (y_bound - y) / dy if dy else 1.0
        share = min(1.0, x_room, y_room)
        change_x, change_y = share * (xx * dx + xy * dy), share * (xy * dx + yy * dy)
        x, y = x + share * dx, y + share * dy
        promised -= share * dx * (slope_x + change_x / 2)
        promised -= share * dy * (slope_y + change_y / 2)
        if share == 1:
            break
        if share == x_room:
            x, x_free = x_bound, False
        else:
            y, y_free = y_bound, False
        slope_x, slope_y = slope_x + change_x, slope_y + change_y
    return x, y, promised, curvatures


def distance(slope: float, curvature: float, radius: float) -> float:
    """Newton's step along one direction, held within the radius."""
    return -slope / max(curvature, abs(slope) / radius, 1e-300)
