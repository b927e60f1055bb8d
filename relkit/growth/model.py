"""What a growth model is, and how to define one of your own."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np

from relkit.errors import InputError
from relkit.growth.data import Array

# Stands in for 0 where a family has a limit. A curve there agrees with its limit to ten digits, and is not yet 0/0.
EDGE = 1e-10
MOST_GRIDDED = 3  # axes; a full grid over more is too large, so such a model goes to the plain search
_SAMPLED_POINTS = 512  # stand in for that grid


@dataclass(frozen=True)
class Axis:
    """A coordinate of the search: its range, its starting grid, and the map from it to a shape parameter."""

    value: Callable[[Array], Array]
    low: float
    high: float
    grid: tuple[float, ...]
    low_is_member: bool = False  # the low end belongs to the family, and is no limit of it


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A family of mean value functions: a value of ``MODELS``, or a result of ``define_model``.

    Attributes
    ----------
    name : str
        The name that its fits carry.
    formula : str
        Its mean value function, or its failure rate, as text.
    printed : callable
        The same as code: ``printed(t, **fit.params)``. For a model of the rate between fixes, the first
        argument is the number of fixes. It equals ``fit.mean(t)`` for a converged fit, less m(0) under maximum
        likelihood. A boundary fit has limits such as a = ∞ for parameters, which no formula can take.
    finite : bool
        Whether it expects a finite number of failures in all.

    Notes
    -----
    The other attributes serve the search. To it m(t) = scale × ``curve(u, *shape)``, where u is time over the length
    of observation. The shape parameters are chosen so that every limit of the family lies at an end of an axis, where
    ``curve`` is still accurate. ``params(end, *shape)`` turns them into those of `formula`; "a", if given, is per unit
    of scale.

    Examples
    --------
    >>> from relkit import growth
    >>> model = growth.MODELS["power_law"]
    >>> model.formula, model.size, model.finite, model.printed(9, a=2, b=0.5)
    ('a t^b', 2, False, 6.0)
    """

    name: str
    formula: str
    axes: tuple[Axis, ...]
    curve: Callable[..., Array]  # 0 at u = 0
    log_slope: Callable[..., Array]
    params: Callable[..., dict[str, Any]]
    printed: Callable[..., Array] | None = field(default=None, kw_only=True)
    offset: Callable[..., Array] | None = field(default=None, kw_only=True)  # m(0), which only least squares sees
    finite: bool = field(default=True, kw_only=True)  # whether m(∞) is
    second_starts: tuple[float, ...] = field(default=(), kw_only=True)  # for dips too shallow for the grid to show
    same_likelihood_as: str = field(default="", kw_only=True)
    built_in: bool = field(default=False, kw_only=True)  # so its functions depend on nothing but their arguments
    remake: "Callable[[], Model] | None" = field(default=None, kw_only=True)  # what a pickle stores

    def __reduce_ex__(self, protocol: Any) -> Any:
        import cloudpickle  # unlike pickle, it can store a lambda or a function from a notebook

        return (_unpickle, (cloudpickle.dumps(self.remake),)) if self.remake else super().__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"Model({self.name}: {self.formula})"

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self.axes) + 1

    @cached_property
    def box(self) -> list[tuple[float, float]]:
        return [(axis.low, axis.high) for axis in self.axes]

    @cached_property
    def grid(self) -> Array:
        if len(self.axes) > MOST_GRIDDED:
            rng = np.random.default_rng(0)
            return np.column_stack([rng.choice(axis.grid, _SAMPLED_POINTS) for axis in self.axes])
        return np.array(list(product(*(axis.grid for axis in self.axes))))

    @cached_property
    def neighbours(self) -> Array:
        """For each point of the grid, the indices of the points around it."""
        index = np.arange(len(self.grid)).reshape([len(axis.grid) for axis in self.axes])
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(index, 1, mode="edge"), [3] * index.ndim)
        return windows.reshape(index.size, -1)

    @cached_property
    def denser(self) -> "Model":
        """The same model with a grid of half the spacing."""
        halved = (np.union1d(axis.grid, np.convolve(axis.grid, [0.5, 0.5], "valid")) for axis in self.axes)
        return replace(self, axes=tuple(replace(a, grid=tuple(g)) for a, g in zip(self.axes, halved, strict=True)))

    def shape(self, points: Array) -> list[Array]:
        """The shape parameters at points of the search, each with a last axis of length 1 for time."""
        return [axis.value(points[..., i, None]) for i, axis in enumerate(self.axes)]


@dataclass(frozen=True, eq=False, repr=False)
class GapModel(Model):
    """A model whose failure rate steps down at each fix: scale × step(share of the observed failures fixed).

    `curve` and `log_slope` take the present rate and the rate's fall per fix in place of shape parameters.
    """

    step: Callable[..., Array]
    fall: Callable[..., Array]  # (share, *shape): the relative fall of the rate per unit of share
    variance: Callable[..., Array]  # of the future count, with the arguments of `curve`


def _unpickle(remake: bytes) -> Model:
    return pickle.loads(remake)()


_FOR_EVER = 1e30  # stands in for t = ∞, where a formula such as t / (1 + t) is NaN
_TIME_POWERS = {"rate": -1, "time": 1, "number": 0}
# From 2e-5 to 1e6: as far as a formula typed the plain way keeps its digits.
_POSITIVE = Axis(np.exp, -11, 14, tuple(np.log(np.geomspace(0.01, 300, 12))))


def define_model(name: str, mean: Callable[..., Array], /, **kinds: str) -> Model:
    r"""Define a growth model, to pass wherever a model's name goes.

    .. math:: m(t) = a \cdot \text{mean}(t, \ldots)

    Parameters
    ----------
    name : str
        The name that its fits carry.
    mean : callable
        The formula without the scale ``a``. It must rise with ``t``, work on NumPy arrays, and have no unit of
        its own: write ``(b * t) ** c`` for ``b * t ** c``. A pickle of a fit stores it, even if it is a lambda.
    **kinds : {"rate", "time", "number"}
        The kind of each parameter of `mean`, by name: per unit of time, a time, or free of units. All are
        positive.

    Returns
    -------
    Model
        The model.

    Notes
    -----
    Each parameter is searched from about 2e-5 to 1e6, with the observed time as the unit, so a limit of the family is
    approached and not reached. With more than three, the search is SciPy's Nelder-Mead from several starts, which is
    much slower.

    Examples
    --------
    >>> from relkit import catalogue, growth
    >>> hyperbola = growth.define_model("hyperbola", lambda t, b: b * t / (1 + b * t), b="rate")
    >>> round(growth.fit(catalogue.load("tandem_r1"), hyperbola).params["a"])
    177
    """
    if not isinstance(name, str) or not name:
        raise InputError(f"a model's name must be text, not {name!r}")
    if not kinds or "a" in kinds or not all(isinstance(kind, str) and kind in _TIME_POWERS for kind in kinds.values()):
        raise InputError(f"model {name!r} needs one or more parameters besides a, each 'rate', 'time' or 'number'")

    def at(t: Any, *shape: Any) -> Array:
        return mean(t, **dict(zip(kinds, shape, strict=True)))

    def params(end: float, *shape: Any) -> dict[str, Any]:
        scaled = zip(kinds.items(), shape, strict=True)
        return {"a": 1.0} | {key: value * np.float64(end) ** _TIME_POWERS[kind] for (key, kind), value in scaled}

    trial, u = np.resize([0.7, 1.3, 0.9], len(kinds)), np.array([0, 0.3, 1, 3, 10, 100, 1e15, _FOR_EVER])
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(at(u, *trial), u.shape).astype(float, casting="same_kind")
            in_other_unit = at(2 * u[:3], *list(params(2.0, *trial).values())[1:])
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"the mean of model {name!r} must take arrays t, {', '.join(kinds)}: {error}") from error
    if not 0 <= values[0] < values[1] < values[2] or (values[3:6] < (1 - 1e-9) * values[2:5]).any():
        raise InputError(f"the mean of model {name!r} must be 0 or more at t = 0 and rise with t")
    if not np.allclose(in_other_unit, values[:3]):
        raise InputError(
            f"model {name!r} changes with the unit of time; check each kind, and use t only in t / b or b * t"
        )
    finite = bool(values[-1] <= 1.001 * values[-2] < np.inf)
    model = from_formula(name, at, (_POSITIVE,) * len(kinds), finite)
    return replace(
        model,
        formula=f"a × {name}(t, {', '.join(kinds)})",
        params=params,
        printed=lambda t, a, *shape, **named: a * (at(t, *shape) if shape else mean(t, **named)),
        remake=partial(define_model, name, mean, **kinds),
    )


def from_formula(name: str, mean: Callable[..., Array], axes: tuple[Axis, ...], finite: bool) -> Model:
    """A model with the curve mean(u, *shape) just as it is typed, and its slope by differences. It has no `params`."""

    def raw(u: Any, *shape: Any) -> Array:
        return mean(np.minimum(u, _FOR_EVER), *shape) if finite else np.where(u == np.inf, u, mean(u, *shape))

    def curve(u: Any, *shape: Any) -> Array:
        start = raw(0.0, *shape)
        # A formula such as 1 - exp(-x) is mostly rounding error when it is tiny, and a search would exploit that.
        return np.where(raw(1.0, *shape) - start > 1e-5, raw(u, *shape) - start, np.nan)

    def log_slope(u: Any, *shape: Any) -> Array:
        u = np.minimum(u, _FOR_EVER)
        before, after = u * (1 - 1e-4), np.maximum(u * (1 + 1e-4), 1e-9 * (u == 0))
        return np.log(np.maximum((raw(after, *shape) - raw(before, *shape)) / (after - before), 1e-300))

    return Model(name, name, axes, curve, log_slope, lambda *_: {}, offset=partial(raw, 0.0), finite=finite)
