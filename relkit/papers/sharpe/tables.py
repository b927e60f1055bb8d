"""The paper's printed tables, and what their rounding allows."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from relkit.files import bundled_table


def reliability_ranges(factors: Mapping[str, float]) -> pd.DataFrame:
    """Apply Eq. 7 to multiples of Table 5, with each entry anywhere within its rounding.

    Zeros count as exact, since the table prints entries far below 0.005 in full.

    Parameters
    ----------
    factors : mapping
        For each reading of the table, the number by which its entries are multiplied.

    Returns
    -------
    pandas.DataFrame
        The ``lowest``, ``computed`` and ``highest`` reliability, by reading.

    Examples
    --------
    >>> from relkit.papers.sharpe import reliability_ranges
    >>> reliability_ranges({"unchanged": 1}).loc["unchanged"].round(5).tolist()
    [0.99755, 0.9976, 0.99765]
    """
    entries = bundled_table("sharpe/components.csv", dtype=str)["mean_value"]
    total = sum(map(float, entries))
    slack = sum(half_unit(entry) for entry in entries if float(entry))
    reliabilities = np.exp(-np.outer(list(factors.values()), [total + slack, total, total - slack]))
    return pd.DataFrame(reliabilities, pd.Index(list(factors), name="reading"), ["lowest", "computed", "highest"])


def half_unit(printed: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def rounds_or_truncates_to(value: float, printed: str) -> bool:
    """Whether a positive value gives the printed digits when it is rounded, or cut off."""
    return -half_unit(printed) <= value - float(printed) < 2 * half_unit(printed)
