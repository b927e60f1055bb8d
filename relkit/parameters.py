"""Rules for notebook parameters.

A notebook states its rules once, in the cell after its parameters. The runner reads the same rules from
that cell, so a bad value is refused before any kernel starts. A rule's ``read(value)`` takes a value, or its text
from the command line, and returns it as a plain JSON value or raises ``InputError``.
"""

import json
import math
import re
import reprlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any

from relkit.errors import InputError, nearest

__all__ = ["Choice", "File", "FileOrFolder", "Flag", "Folder", "Integer", "MappingOf", "Name", "Number", "Text"]

_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring = 2, 200


@dataclass
class Rule:
    """What a parameter may be. `optional` also allows None."""

    _: KW_ONLY
    optional: bool = False

    def read(self, value: Any) -> Any:
        """`value`, which may be text from the command line, as a plain JSON value; or InputError."""
        raise NotImplementedError

    def refusal(self, value: Any, advice: str = "") -> InputError:
        return InputError(f"must be {self}, not {_BRIEF.repr(value)}{advice}")


@dataclass(kw_only=True)
class Number(Rule):
    """A finite number. Text such as ``1e-3`` or ``2/3`` is read as one.

    Parameters
    ----------
    at_least, above, at_most, below : float, optional
        The bounds.
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Number
    >>> Number(above=0, below=1).read("1/4")
    0.25
    """

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    noun = "a number"

    def __str__(self) -> str:
        bounds = {"≥": self.at_least, ">": self.above, "≤": self.at_most, "<": self.below}
        limits = " and ".join(f"{sign} {bound:,}" for sign, bound in bounds.items() if bound is not None)
        return f"{self.noun} {limits}".strip()

    def read(self, value: Any) -> Any:
        number = _as_number(value)
        if number is None:
            raise self.refusal(value)
        for bound, side in ((self.at_least, -1), (self.at_most, 1)):
            if bound is not None and (number - bound) * side > 0:
                raise self.refusal(number, f"; the nearest valid value is {bound}")
        for bound, side in ((self.above, -1), (self.below, 1)):
            if bound is not None and (number - bound) * side >= 0:
                where = "below" if side > 0 else "above"
                raise self.refusal(number, f"; the nearest valid values lie just {where} {bound}")
        return number


class Integer(Number):
    """A whole number.

    Parameters
    ----------
    at_least, above, at_most, below : float, optional
        The bounds.
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Integer
    >>> Integer(at_least=1).read("1e3")
    1000
    """

    noun = "a whole number"

    def read(self, value: Any) -> int:
        number = super().read(value)
        if number != int(number):
            raise self.refusal(number, f"; the nearest valid value is {round(number)}")
        return int(number)


class Flag(Rule):
    """True or false, also written yes or no.

    Parameters
    ----------
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Flag
    >>> Flag().read("no")
    False
    """

    def __str__(self) -> str:
        return "true or false"

    def read(self, value: Any) -> bool:
        word = str(value).lower() if isinstance(value, str | bool) else ""
        if word not in ("true", "false", "yes", "no"):
            raise self.refusal(value)
        return word in ("true", "yes")


class Text(Rule):
    """Text, which stays as it was typed.

    Parameters
    ----------
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Text
    >>> Text().read("4.10")
    '4.10'
    """

    def __str__(self) -> str:
        return "text"

    def read(self, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise self.refusal(value)
        return str(value)


class Name(Text):
    """The label of something that may be numbered, such as a component.

    Parameters
    ----------
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Name
    >>> Name().read("13"), Name().read("007")
    (13, '007')
    """

    def __str__(self) -> str:
        return "a name or a whole number"

    def read(self, value: Any) -> str | int:
        text = super().read(value)
        return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,14}", text) else text


class Choice(Text):
    """One of a few words.

    Parameters
    ----------
    *options : str
        The words.
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import Choice
    >>> Choice("pdf", "svg").read("svg")
    'svg'
    """

    def __init__(self, *options: str, optional: bool = False) -> None:
        self.options, self.optional = options, optional

    def __str__(self) -> str:
        return f"one of {', '.join(self.options)}"

    def read(self, value: Any) -> str:
        if super().read(value) not in self.options:
            raise self.refusal(value, f"; the nearest valid value is {nearest(value, self.options)!r}")
        return str(value)


@dataclass(kw_only=True)
class File(Text):
    """The path of an existing file, made absolute. A sweep sends the file along with its points.

    Parameters
    ----------
    optional : bool, default True
        Also allow None, which stands for the bundled data.

    Examples
    --------
    >>> from relkit.parameters import File
    >>> File().read("absent.csv")
    Traceback (most recent call last):
    relkit.errors.InputError: must be the path of an existing file, not 'absent.csv'
    """

    optional: bool = True
    noun = "file"

    def __str__(self) -> str:
        return f"the path of an existing {self.noun}"

    def read(self, value: Any) -> str:
        try:
            path = Path(value if isinstance(value, Path) else super().read(value)).expanduser().absolute()
            found = ("folder" in self.noun and path.is_dir()) or ("file" in self.noun and path.is_file())
        except (OSError, RuntimeError):
            found = False
        if not found or value == "":
            raise self.refusal(value)
        return str(path)


class Folder(File):
    """The path of an existing folder, made absolute.

    Parameters
    ----------
    optional : bool, default True
        Also allow None, which stands for the bundled data.

    Examples
    --------
    >>> from relkit.parameters import Folder
    >>> from pathlib import Path
    >>> Folder().read(".") == str(Path.cwd())
    True
    """

    noun = "folder"


class FileOrFolder(File):
    """The path of an existing file or folder, made absolute.

    Parameters
    ----------
    optional : bool, default True
        Also allow None, which stands for the bundled data.

    Examples
    --------
    >>> from relkit.parameters import FileOrFolder
    >>> print(FileOrFolder())
    the path of an existing file or folder
    """

    noun = "file or folder"


@dataclass
class MappingOf(Rule):
    """Names, each with a value. On the command line it is a JSON object.

    Parameters
    ----------
    item : rule
        The rule for each value.
    optional : bool, default False
        Also allow None.

    Examples
    --------
    >>> from relkit.parameters import MappingOf, Number
    >>> MappingOf(Number()).read('{"cbo": 14}')
    {'cbo': 14}
    """

    item: Rule

    def __str__(self) -> str:
        return f"a mapping from names to {self.item}"

    def read(self, value: Any) -> dict[str, Any]:
        pairs = _from_json(value)
        if not isinstance(pairs, Mapping):
            raise self.refusal(value)
        return {str(key): self.item.read(item) for key, item in pairs.items()}


RULES = {
    rule.__name__: rule for rule in (Number, Integer, Flag, Text, Name, Choice, File, Folder, FileOrFolder, MappingOf)
}


def check(rules: Mapping[str, Rule], values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value read by its rule. An unknown name or a bad value raises InputError, naming the parameter."""
    checked: dict[str, Any] = {}
    for name, value in values.items():
        if name not in rules:
            raise InputError(f"unknown parameter {name!r}; the nearest valid one is {nearest(name, rules)!r}")
        absent = value is None or (isinstance(value, str) and value in ("None", "null", "~", ""))
        try:
            checked[name] = None if absent and rules[name].optional else rules[name].read(value)
        except InputError as error:
            raise InputError(f"parameter {name!r} {error}") from None
    return checked


def _as_number(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    text = str(value).strip()
    try:
        if re.fullmatch(r"[+-]?\d{1,40}", text):
            return int(text)
        number = float(Fraction(text)) if "/" in text else float(text)
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def _from_json(value: Any) -> Any:
    try:
        return json.loads(value) if isinstance(value, str) else value
    except (ValueError, RecursionError):
        return value
