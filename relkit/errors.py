"""The one error that means "the input is at fault"."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input, a ``ValueError``. The message names the cause; the command line prints it and exits with status 2.

    Examples
    --------
    >>> from relkit import InputError, catalogue
    >>> try:
    ...     catalogue.load("tandem_1")
    ... except InputError as error:
    ...     print(error)
    no series is called 'tandem_1'; the nearest is 'tandem_r1'
    """


def nearest(word: object, valid: Iterable[object]) -> str:
    """The valid name most like a misspelt one, to suggest in a message.

    Parameters
    ----------
    word : object
        What was typed. Letter case does not count.
    valid : iterable
        The names to choose from.

    Returns
    -------
    str
        Empty if there are no names.

    Examples
    --------
    >>> from relkit import nearest
    >>> nearest("Parsr", ["main", "parser", "writer"])
    'parser'
    """
    names = {str(name).lower(): str(name) for name in valid}
    matches = get_close_matches(str(word).lower(), names, n=1, cutoff=0)
    return names[matches[0]] if matches else ""
