"""What the RESID study needs beside `relkit.resid`."""

from relkit.papers.resid.figures import draw_flowchart
from relkit.papers.resid.plots import draw_likelihoods
from relkit.papers.resid.replication import Replication

__all__ = ["Replication", "draw_flowchart", "draw_likelihoods"]
