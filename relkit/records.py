"""The record of a run: what NAME.json holds, and where an executed notebook carries it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

FORMAT = 1
VERDICTS = ("reproduced", "within_rounding", "differs", "not_checkable")
# What a verdict rests on, and the words for it where they are not the stored ones.
EVIDENCE = {
    "arithmetic": {"reproduced": "consistent", "within_rounding": "consistent", "differs": "a slip"},
    "printed_inputs": {},
    "same_data": {},
    "simulation": {},
    "other_data": {"reproduced": "carries over", "differs": "does not carry over", "not_checkable": "undecided"},
    "none": {},
}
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


def wording(claim: Mapping[str, Any]) -> str:
    """The verdict as a reader is told it. Records of release 0.1.0 do not name their evidence."""
    return EVIDENCE[claim.get("evidence", "none")].get(claim["verdict"], claim["verdict"].replace("_", " "))


def consistency_line(claims: Sequence[Mapping[str, Any]]) -> str:
    """All the claims that are only a paper's own arithmetic, in one sentence."""
    checks = [claim for claim in claims if claim.get("evidence") == "arithmetic"]
    slips = [claim["where"] for claim in checks if claim["verdict"] == "differs"]
    found = f"The paper's own arithmetic is consistent in {len(checks) - len(slips)} of {len(checks)} checks"
    places = f", with {'a slip' if len(slips) == 1 else f'{len(slips)} slips'} ({'; '.join(dict.fromkeys(slips))})"
    return f"{found}{places * bool(slips)}." if checks else ""


def record_of(notebook: Mapping[str, Any]) -> dict[str, Any] | None:
    """The record in an executed notebook, if it ran as far as `Study.conclude`."""
    outputs = (output for cell in notebook["cells"] for output in cell.get("outputs", []))
    found = [output["metadata"][METADATA_KEY] for output in outputs if METADATA_KEY in output.get("metadata", {})]
    return found[-1] if found else None
