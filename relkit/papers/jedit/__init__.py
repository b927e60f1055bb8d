"""What the jEdit study needs beside `relkit.metrics`."""

from relkit.papers.jedit.classes import promise, read_classes

__all__ = ["promise", "read_classes"]
