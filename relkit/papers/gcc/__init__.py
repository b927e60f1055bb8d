"""What the GCC study needs beside `relkit.architecture`: the paper's tables, the long plots and the verdicts."""

from relkit.papers.gcc.figures import draw_accuracy, draw_approach, draw_rounding
from relkit.papers.gcc.paper import Paper
from relkit.papers.gcc.verdicts import judge

__all__ = ["Paper", "draw_accuracy", "draw_approach", "draw_rounding", "judge"]
