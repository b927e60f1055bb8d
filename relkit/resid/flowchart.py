"""Flowcharts of blocks, branches and loops, written as one line of text."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from relkit.errors import InputError

_TOKEN = re.compile(r"(?P<odds>(?:\d+\.?\d*|\.\d+)\s*:)|(?P<passes>\*\s*\d{1,9}(?:\.\.\d{1,9})?)|(?P<name>\w+)|\S")
_MAX_DEPTH, _MAX_STEPS = 50, 100_000


@dataclass
class Group:
    """Between `least` and `most` passes, uniformly; each takes one of the `arms` with its chance."""

    arms: list[list["str | Group"]]
    chances: list[float]
    least: int = 1
    most: int = 1

    @cached_property
    def limits(self) -> list[float]:
        """The running total of the chances."""
        return list(accumulate(self.chances))

    @cached_property
    def innermost(self) -> bool:
        return all(isinstance(step, str) for arm in self.arms for step in arm)


class Flowchart:
    """A program's structure of blocks, branches and loops, to simulate.

    Names in a row are blocks in sequence. ``(a | b)`` is a branch at even odds, ``(9: a | 1: b)`` one at other odds,
    and ``(a | )`` has an empty arm. ``(a b)*1..100`` is a loop with a uniform number of passes, and ``(a)*5`` has five.

    Parameters
    ----------
    text : str
        The flowchart. It may nest 50 deep and take up to 100,000 steps in a run.

    Attributes
    ----------
    blocks : list of str
        The blocks, in the order in which the text first names them.
    steps : list
        The parsed sequence: the name of each block, and a group of arms for each bracket.
    longest_run : int
        The most steps that one run can take.

    Examples
    --------
    >>> from relkit.resid import Flowchart
    >>> chart = Flowchart("1 (2 | (3 | 4)*1..100)")
    >>> chart.blocks, chart.longest_run
    (['1', '2', '3', '4'], 101)
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InputError(f"a flowchart is written as text, not as {type(text).__name__}")
        self._text, self._tokens = text, list(_TOKEN.finditer(text))[::-1]
        self.blocks = list(dict.fromkeys(token[0] for token in self._tokens[::-1] if token.lastgroup == "name"))
        self.steps = self._sequence(0)
        if self._tokens or not self.blocks:
            raise self._expected("a block or '('")
        self.longest_run = _longest(self.steps)
        if self.longest_run > _MAX_STEPS:
            raise InputError(f"flowchart: a run could take more than {_MAX_STEPS:,} steps; shorten its loops")

    def _take(self, kind: str) -> str:
        found = self._tokens and kind == (self._tokens[-1].lastgroup or self._tokens[-1][0])
        return self._tokens.pop()[0] if found else ""

    def _expected(self, what: str) -> InputError:
        place = self._tokens[-1].start() if self._tokens else len(self._text)
        found = repr(self._text[place : place + 12]) if self._tokens else "the end"
        return InputError(f"flowchart, character {place + 1}: expected {what}, found {found}")

    def _sequence(self, depth: int) -> list[str | Group]:
        if depth > _MAX_DEPTH:
            raise InputError(f"flowchart: brackets nest more than {_MAX_DEPTH} deep")
        steps: list[str | Group] = []
        while token := self._take("name") or self._take("("):
            steps.append(self._group(depth + 1) if token == "(" else token)
        return steps

    def _group(self, depth: int) -> Group:
        arms: list[list[str | Group]] = []
        odds = []
        while not arms or self._take("|"):
            odds.append(self._take("odds")[:-1])
            arms.append(self._sequence(depth))
        weights = [float(weight or 1) for weight in odds]
        if any(odds) and not (all(odds) and 0 < sum(weights) < math.inf):
            raise self._expected("odds on every arm before here, not all zero")
        if not self._take(")"):
            raise self._expected("a block, '|' or ')'")
        passes = [int(count) for count in re.findall(r"\d+", self._take("passes"))] or [1]
        if passes[0] > passes[-1]:
            raise InputError(f"flowchart: a loop of {passes[0]}..{passes[-1]} passes; put the smaller number first")
        return Group(arms, [weight / sum(weights) for weight in weights], passes[0], passes[-1])


def _longest(steps: list[str | Group]) -> int:
    return sum(1 if isinstance(step, str) else step.most * max(1, *map(_longest, step.arms)) for step in steps)
