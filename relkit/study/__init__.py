"""What every notebook shares: checked parameters, one look, claims and the record of a run.

Outside a notebook, as in the examples here, what would be displayed is printed as a short placeholder.
``COLOURS`` maps names such as ``"blue"`` and ``"orange"`` to Okabe and Ito's colour-blind-safe palette.
"""

from relkit.study.claims import Claims
from relkit.study.core import Study
from relkit.study.prose import listing, plain, say
from relkit.study.style import COLOURS

__all__ = ["COLOURS", "Claims", "Study", "listing", "plain", "say"]
