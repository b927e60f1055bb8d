"""nbformat, without the seconds that importing it costs beside JupyterLab. Import it from here, and first.

nbformat imports jsonschema, which imports rfc3987_syntax if it is installed, which compiles a grammar of IRIs.
No notebook needs that, so jsonschema is handed a stand-in that loads the real one when it is first called.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

_GRAMMAR = "rfc3987_syntax"


def _is_valid_syntax(term: str, value: str) -> bool:
    return import_module(_GRAMMAR).is_valid_syntax(term, value)


if _GRAMMAR not in sys.modules and find_spec(_GRAMMAR):
    sys.modules[_GRAMMAR] = SimpleNamespace(is_valid_syntax=_is_valid_syntax)  # type: ignore[assignment]
    try:
        import_module("jsonschema")
    finally:
        del sys.modules[_GRAMMAR]

import nbformat as nbformat  # noqa: E402
