"""Sentences generated from results."""

from collections.abc import Iterable

from IPython.display import Markdown, display

from relkit.text import plain as plain


def say(markdown: str) -> None:
    """Show a computed sentence.

    Parameters
    ----------
    markdown : str
        Pass any text that came from a user's file through `plain` first.

    Examples
    --------
    >>> from relkit.study import say
    >>> say(f"The reliability is **{0.9**2:.2f}**.")
    <IPython.core.display.Markdown object>
    """
    display(Markdown(markdown))


def listing(items: Iterable[object]) -> str:
    """Items as a phrase of Markdown, each through `plain`.

    Parameters
    ----------
    items : iterable

    Returns
    -------
    str
        "none" for no items.

    Examples
    --------
    >>> from relkit.study import listing
    >>> listing(["main", "parser", 13])
    'main, parser and 13'
    """
    *most, last = [plain(item) for item in items] or ["none"]
    return f"{', '.join(most)} and {last}" if most else last
