"""Files in, plain tables out.

Every reader takes the layouts, encodings and number formats of :doc:`../own-data`, and refuses a faulty file with
its row. The files in the examples are made up.
"""

from relkit.readers.components import read_chain, read_reliabilities, read_sizes
from relkit.readers.failures import FailureLog, read_failures
from relkit.readers.folder import read_folder
from relkit.readers.matrix import read_matrix
from relkit.readers.table import Column, read_table
from relkit.readers.text import read_text

__all__ = [
    "Column",
    "FailureLog",
    "read_chain",
    "read_failures",
    "read_folder",
    "read_matrix",
    "read_reliabilities",
    "read_sizes",
    "read_table",
    "read_text",
]
