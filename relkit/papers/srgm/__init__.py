"""What the growth study needs beside `relkit.growth`."""

from relkit.papers.srgm.comparison import ranks
from relkit.papers.srgm.figures import NAMES
from relkit.papers.srgm.replication import Replication
from relkit.papers.srgm.scoring import scores

__all__ = ["NAMES", "Replication", "ranks", "scores"]
