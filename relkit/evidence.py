"""What a verdict rests on, and so how a reader is told it."""

from collections.abc import Mapping, Sequence
from typing import Any

# For each kind of evidence, the words for a verdict where they are not the stored ones.
EVIDENCE = {
    "arithmetic": {"reproduced": "consistent", "within_rounding": "consistent", "differs": "a slip"},
    "printed_inputs": {},
    "same_data": {},
    "simulation": {},
    "other_data": {"reproduced": "carries over", "differs": "does not carry over", "not_checkable": "undecided"},
    "none": {},
}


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
