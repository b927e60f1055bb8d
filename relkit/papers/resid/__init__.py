"""What the RESID study needs beside `relkit.resid`."""

from relkit.papers.resid.figures import draw_flowchart

__all__ = ["draw_flowchart"]
