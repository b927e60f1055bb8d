"""A user's text, kept as text in Markdown."""

import re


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
