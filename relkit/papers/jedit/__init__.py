"""What the jEdit study needs beside `relkit.metrics`: its inputs, exhibits, verdicts and record."""

from relkit.papers.jedit.replication import Replication

__all__ = ["Replication"]
