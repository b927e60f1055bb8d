"""Times as the public functions take them: one number, or an array of any shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from relkit.errors import InputError


def as_times(t: Any) -> NDArray[np.float64]:
    """The times as a flat array. ∞ is allowed, and stands for "in the end"."""
    try:
        raw = np.asarray(t)
        if raw.dtype.kind in "mMc":  # NumPy would turn dates into nanoseconds, and drop an imaginary part
            raise TypeError
        times = raw.astype(float).ravel()
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"a time must be a number, not {t!r}") from None
    if not (valid := times >= 0).all():
        raise InputError(f"a time must be 0 or more, not {times[~valid][0]:g}")
    return times


def shaped_like(t: Any, values: NDArray[Any]) -> Any:
    """One value for each of `as_times(t)`, in the shape of `t`."""
    return values.reshape(shape) if (shape := np.shape(t)) else float(values[0])
