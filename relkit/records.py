"""The record of a run: what NAME.json holds, and where an executed notebook carries it."""

import math
from collections.abc import Mapping
from typing import Any

FORMAT = 1
VERDICTS = ("reproduced", "within_rounding", "differs", "not_checkable")
METADATA_KEY = "relkit_record"


def as_json(value: Any) -> Any:
    """`value` in plain JSON types. Infinities and NaN, which JSON lacks, become None."""
    import numpy as np  # here, as the runner reads records and never needs these
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return {str(label): as_json(row) for label, row in value.iterrows()}
    if isinstance(value, Mapping | pd.Series):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return as_json(value.tolist())
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def record_of(notebook: Mapping[str, Any]) -> dict[str, Any] | None:
    """The record in an executed notebook, if it ran as far as `Study.conclude`."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    found = [output["metadata"][METADATA_KEY] for output in outputs if METADATA_KEY in output.get("metadata", {})]
    return found[-1] if found else None
