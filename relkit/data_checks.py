"""Checks of arguments that hold many values, or one of a few words. `relkit.checks` has those of single numbers."""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from relkit.errors import InputError


def floats(name: str, values: Any) -> np.ndarray:
    """An array of real numbers, which may be NaN or infinite."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "cmM":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must hold only real numbers")


def numbers(name: str, values: Any, at_least: float = -math.inf, at_most: float = math.inf) -> np.ndarray:
    """An array of finite numbers within the bounds."""
    array = floats(name, values)
    if not (good := np.isfinite(array) & (array >= at_least) & (array <= at_most)).all():
        limits = f" from {at_least:g}" * math.isfinite(at_least) + f" to {at_most:g}" * math.isfinite(at_most)
        label = f" for {values.index[good.argmin()]!r}" if isinstance(values, pd.Series) else ""
        raise InputError(f"{name} must hold finite numbers{limits}, not {array[~good][0]:g}{label}")
    return array


def labelled(name: str, values: Any) -> pd.Series:
    """A Series with no label twice, from a Series or a mapping."""
    try:
        series = values if isinstance(values, pd.Series) else pd.Series(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"give the {name} as a Series or dict by component") from None
    if series.index.has_duplicates:
        raise InputError(f"more than one {name} for {some(series.index[series.index.duplicated()])}")
    return series


def table(name: str, given: Any, columns: Iterable[Hashable]) -> pd.DataFrame:
    """A DataFrame that has each of the columns once."""
    try:
        frame = given if isinstance(given, pd.DataFrame) else pd.DataFrame(given)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a DataFrame, not {type(given).__name__}") from None
    present = frame.columns.tolist()
    for column in columns:
        if not isinstance(column, Hashable) or column is pd.NA or column not in present:
            raise InputError(f"{name} has no column {column!r}; its columns are {some(present) or 'none'}")
        if present.count(column) > 1:
            raise InputError(f"{name} has more than one column {column!r}")
    return frame


def each(name: str, values: Any) -> Iterator[Any]:
    """An iterator over a collection."""
    try:
        return iter(values)
    except TypeError:
        raise InputError(f"{name} must be a list, not {values!r}") from None


def choice(name: str, value: Any, options: Collection[Any]) -> None:
    """One of a few words or flags."""
    if not isinstance(value, Hashable) or value is pd.NA or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(str, options))}, not {value!r}")


def some(labels: Iterable[Hashable], most: int = 8) -> str:
    """The first few labels, for a message."""
    names = [repr(label) for label in labels]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
