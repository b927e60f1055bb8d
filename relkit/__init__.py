"""Software reliability, as executable papers."""

import sys

from relkit.errors import InputError, nearest
from relkit.moved import Aliases

__all__ = ["InputError", "nearest"]
__version__ = "0.1.0"

sys.meta_path.append(Aliases())
