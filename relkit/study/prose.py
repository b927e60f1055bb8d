"""Sentences generated from results."""

import re
from collections.abc import Iterable

from IPython.display import Markdown, display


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


def plain(text: object) -> str:
    """Markdown that shows exactly the given text: no markup, maths, link or HTML survives.

    Parameters
    ----------
    text : object

    Returns
    -------
    str

    Examples
    --------
    >>> from relkit.study import plain
    >>> plain("*.c")
    '&#42;.c'
    """
    line = " ".join(str(text).split())
    # Entities, because backslash escapes such as \( mean maths to MathJax. It skips a dollar alone in an element.
    line = re.sub(r"[\\`*\[\]{}<>&#|~!:@]|(?<![^\W_])_|_(?![^\W_])|^[-+%]", lambda m: f"&#{ord(m[0])};", line)
    return line.replace("$", "<span>&#36;</span>").replace("&#92;", "<span>&#92;</span>")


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
