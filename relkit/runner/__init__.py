"""Running notebooks from Python, as ``relkit run`` does."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from relkit.runner.publish import run_and_publish

__all__ = ["run_and_publish"]


def __getattr__(name: str) -> Any:
    # On demand, so that listing the notebooks does not load the means to run them.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from relkit.runner.publish import run_and_publish

    return run_and_publish
