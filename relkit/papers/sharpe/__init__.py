"""What the SHARPE study needs beside `relkit.coverage`: its longer figures, its comparisons and its verdicts."""

from relkit.papers.sharpe.figures import draw_cases, draw_coverage, draw_densities
from relkit.papers.sharpe.programs import compare_programs
from relkit.papers.sharpe.summary import gather_results
from relkit.papers.sharpe.tables import reliability_ranges
from relkit.papers.sharpe.verdicts import judge_claims

__all__ = [
    "compare_programs",
    "draw_cases",
    "draw_coverage",
    "draw_densities",
    "gather_results",
    "judge_claims",
    "reliability_ranges",
]
