"""Software reliability, as executable papers.

Import the part that you need, as in ``from relkit import growth``, and ask ``help(growth)``:

- ``growth`` fits growth models to a failure log, and forecasts.
- ``architecture``, ``coverage`` and ``metrics`` work out reliability from a program's structure.
- ``resid`` estimates it from runs of debugging.
- ``readers`` reads your own files, and ``catalogue`` the data that relkit knows.
- ``study``, ``parameters`` and ``runner`` are for writing and running notebooks.
"""

import sys

from relkit.errors import InputError, nearest
from relkit.moved import Aliases

__all__ = ["InputError", "nearest"]
__version__ = "0.1.0"

sys.meta_path.append(Aliases())
