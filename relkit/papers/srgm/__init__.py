"""What the growth study needs beside `relkit.growth`."""

from relkit.papers.srgm.comparison import (
    candidate_forecasts,
    friedman,
    left_out,
    ranks,
    rolling_origin,
    single_start,
    split,
)
from relkit.papers.srgm.figures import NAMES, boxes, critical_differences, forecasts, intervals, sensitivity, shares
from relkit.papers.srgm.scoring import scores

__all__ = [
    "NAMES",
    "boxes",
    "candidate_forecasts",
    "critical_differences",
    "forecasts",
    "friedman",
    "intervals",
    "left_out",
    "ranks",
    "rolling_origin",
    "scores",
    "sensitivity",
    "shares",
    "single_start",
    "split",
]
