"""Checks of the numerical functions' arguments. Each returns the value as a plain type, or raises InputError."""

import math
import operator
from typing import Any, TypeAlias

import numpy as np

from relkit.errors import InputError

Seed: TypeAlias = int | np.random.Generator | None


def number(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> float:
    """A finite number within the bounds given."""
    bounds = [
        ("at least", at_least, operator.ge),
        ("above", above, operator.gt),
        ("at most", at_most, operator.le),
        ("below", below, operator.lt),
    ]
    try:
        real = np.ndim(value) == 0 and not np.iscomplexobj(value) and not isinstance(value, str | bytes)
        found = float(value) if real else math.nan
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found) or not all(holds(found, bound) for _, bound, holds in bounds if bound is not None):
        limits = " and ".join(f"{words} {bound:,g}" for words, bound, _ in bounds if bound is not None)
        raise InputError(f"{name} must be a number{' ' * bool(limits)}{limits}, not {value!r}")
    return found


def whole(name: str, value: Any, at_least: int, at_most: int | None = None) -> int:
    """A whole number within the bounds."""
    is_whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if not is_whole or value < at_least or (at_most is not None and value > at_most):
        limit = "" if at_most is None else f" to {at_most:,}"
        raise InputError(f"{name} must be a whole number from {at_least:,}{limit}, not {value!r}")
    return int(value)


def level(value: Any) -> float:
    """The coverage of an interval."""
    return number("level", value, above=0, below=1)


def generator(rng: Any) -> np.random.Generator:
    """The generator of a seed; a generator is passed through."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a NumPy generator or a whole number from 0, not {rng!r}") from None
