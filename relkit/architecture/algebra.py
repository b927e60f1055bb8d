"""The transfer algebra of Zhang, Lu, Shi and Xu (2021): an architecture written as text."""

import re
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple, NoReturn

import pandas as pd

from relkit.errors import InputError

MAX_NESTING = 100
MAX_TRANSFERS = 1_000_000
_TOKEN = re.compile(
    r"(?P<skip>[^\S\n]+|#.*)|(?P<operator>⊕|\(\+\)|->|\+)|(?P<separator>[,;\n])|(?P<open>[({])|(?P<close>[)}])"
    r"|(?P<parallel>∥|‖|\|\|)"
    r'|\[(?P<probability>[^][\n]*)\]|"(?P<quoted>[^"\n]+)"|(?P<name>\w(?:[\w./$]|-(?!>))*)|(?P<other>.)'
)
_CLOSER = {"(": ")", "{": "}", "": ""}


@dataclass
class _Token:
    kind: str
    text: str
    offset: int
    branches: tuple[int, ...] = ()  # the parallel branches that hold a name, innermost first


class _Branch(NamedTuple):
    entries: list[str]
    exits: list[str]
    names: list[_Token]
    links: list[tuple[list[str], list[str]]]  # the sources and targets of each operator within it

    def shape(self) -> tuple[frozenset[object], ...]:
        """Equal for two branches that run the same way, however they are written."""
        transfers = (pair for sources, targets in self.links for pair in product(sources, targets))
        return frozenset(self.entries), frozenset(self.exits), frozenset(transfers)


def parse_transfers(text: str) -> pd.DataFrame:
    """Read the edges of an architecture from transfer expressions.

    .. list-table::
        :header-rows: 1

        * - Text
          - Meaning
        * - ``a ⊕ b``, ``a -> b``, ``a + b``, ``a (+) b``
          - Control can pass from ``a`` to ``b``
        * - ``a -> b -> c``
          - ``a`` to ``b``, and ``b`` to ``c``
        * - ``{a -> b, a -> c}``
          - A set. Commas, semicolons and line ends separate; ``#`` starts a comment.
        * - ``a -> (b, c) -> d``
          - A group, entered at the first name of each member and left from the last
        * - ``a ->[0.3] b``
          - A stated probability, for each transfer that the operator makes. A component's other transfers share the
            rest equally.
        * - ``a -> (b ∥ c) -> d``, ``a -> b || c -> d``
          - In parallel: both ``b`` and ``c`` run, and ``d`` follows only if both succeed. It binds tighter than ``⊕``.
        * - ``a -> ((b -> c) ∥ d) -> e``
          - A parallel branch can be any group that starts in one component and has no transfer out of its last ones
        * - ``"odd name" -> b``
          - A name with spaces or signs

    Parameters
    ----------
    text : str
        The expressions. Brackets may nest 100 deep, and a text may make a million transfers. An error gives its line
        and column.

    Returns
    -------
    pandas.DataFrame
        The columns ``source``, ``target`` and ``count``, which holds the probability, for `Architecture.from_counts`.

    Notes
    -----
    The paper names a parallel operator without defining it; this is fork and join, not redundancy. Components fail
    independently, so running all the branches at once is exactly as reliable as running one after another, and the
    edges list them that way, from left to right. Reliabilities, visits and sensitivities are thus exact and by
    component, but a sum of execution times over the chain is processor time, not elapsed time. If a run begins
    with a parallel, its start is the first component of the leftmost branch.

    A chain does not remember how it came to a component. So a component of a parallel branch may appear again only in
    a repeat of the same parallel, as in ``{a ⊕ (b ∥ c), (b ∥ c) ⊕ d}``. Give any other use of it a second name.

    Examples
    --------
    >>> from relkit.architecture import parse_transfers
    >>> parse_transfers("a ->[0.5] b, a -> (c, d)")
      source target  count
    0      a      b   0.50
    1      a      c   0.25
    2      a      d   0.25

    >>> from relkit.architecture import Architecture
    >>> both = Architecture.from_counts(parse_transfers("main -> (b ∥ c) -> End"))
    >>> round(both.composite({"main": 1, "b": 0.9, "c": 0.8}), 2)
    0.72
    """
    if not isinstance(text, str):
        raise InputError(f"transfers must be text, not {type(text).__name__}")
    parser = _Parser(text)
    parser.group(_Token("open", "", 0), depth=0)
    return parser.edges()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = (
            _Token(str(match.lastgroup), match[str(match.lastgroup)], match.start())
            for match in _TOKEN.finditer(text)
            if match.lastgroup != "skip"
        )
        self._next = _Token("start", "", 0)
        self._take()
        self._transfers: dict[str, dict[str, tuple[float | None, _Token]]] = {}
        self._made = 0
        self._names: list[_Token] = []
        self._links: list[tuple[list[str], list[str]]] = []
        self._branches: dict[object, int] = {}  # a repeated parallel gets the same numbers

    def group(self, opener: _Token, depth: int) -> tuple[list[str], list[str]]:
        """The entries and exits of the expressions up to the bracket that closes `opener`."""
        if depth > MAX_NESTING:
            self._fail(opener, f"brackets nest deeper than the limit of {MAX_NESTING}")
        entries: list[str] = []
        exits: list[str] = []
        while self._next.kind not in ("close", "end"):
            if self._next.kind == "separator":
                self._take()
                continue
            first, last = self._expression(depth)
            entries += first
            exits += last
            if self._next.kind not in ("separator", "close", "end"):
                self._fail(self._next, f"expected ⊕ or a comma, found {self._next.text!r}")
        closer = self._take()
        if closer.text != _CLOSER[opener.text]:
            if closer.kind == "end":
                self._fail(opener, f"{opener.text!r} is never closed")
            self._fail(closer, f"{closer.text!r} closes no bracket of its kind")
        if not entries:
            self._fail(closer, "expected a component")
        return list(dict.fromkeys(entries)), list(dict.fromkeys(exits))

    def edges(self) -> pd.DataFrame:
        self._refuse_shared_branches()
        rows = []
        for source, transfers in self._transfers.items():
            stated = [probability for probability, _ in transfers.values() if probability is not None]
            rest, unstated = 1 - sum(stated), len(transfers) - len(stated)
            if rest < -1e-9 or (rest < 1e-9 if unstated else rest > 1e-9):
                where = list(transfers.values())[-1][1]
                need = "leave nothing for its other transfers" if unstated else "must sum to 1"
                self._fail(where, f"the probabilities out of {source!r} sum to {sum(stated):.6g} and {need}")
            rows += [(source, target, rest / unstated if p is None else p) for target, (p, _) in transfers.items()]
        if not rows:
            self._fail(self._next, "expected at least one transfer, such as a ⊕ b")
        return pd.DataFrame(rows, columns=["source", "target", "count"])

    def _expression(self, depth: int) -> tuple[list[str], list[str]]:
        entries, exits = self._parallel(depth)
        while self._next.kind == "operator":
            operator = self._take()
            probability = self._probability(self._take()) if self._next.kind == "probability" else None
            self._skip_line_ends()
            targets, onward = self._parallel(depth)
            self._connect(exits, targets, probability, operator)
            exits = onward
        return entries, exits

    def _parallel(self, depth: int) -> tuple[list[str], list[str]]:
        """An operand, or several in parallel, which are joined in series."""
        branches, operator = [self._branch(depth)], self._next
        while self._next.kind == "parallel":
            self._take()
            self._skip_line_ends()
            branches.append(self._branch(depth))
        if len(branches) > 1:
            self._join(branches, operator)
        return branches[0].entries, branches[-1].exits

    def _branch(self, depth: int) -> _Branch:
        first_name, first_link = len(self._names), len(self._links)
        entries, exits = self._operand(depth)
        return _Branch(entries, exits, self._names[first_name:], self._links[first_link:])

    def _join(self, branches: list[_Branch], operator: _Token) -> None:
        shape = tuple(branch.shape() for branch in branches)
        parallel = self._branches.setdefault(shape, len(self._branches))
        for place, branch in enumerate(branches):
            # Otherwise the equal shares of the transfers in and out would depend on the order of the branches.
            if len(branch.entries) > 1:
                self._fail(branch.names[0], "a parallel branch must start in one component")
            inside = {name.text for name in branch.names}
            for last in branch.exits:
                if not inside.isdisjoint(self._transfers.get(last, ())):
                    self._fail(branch.names[0], f"{last!r} ends a parallel branch, so it cannot pass control within it")
            number = self._branches.setdefault((parallel, place), len(self._branches))
            for name in branch.names:
                name.branches += (number,)
        for before, after in pairwise(branches):
            self._connect(before.exits, after.entries, None, operator)

    def _refuse_shared_branches(self) -> None:
        first_use: dict[str, tuple[int, ...]] = {}
        for name in self._names:
            if first_use.setdefault(name.text, name.branches) != name.branches:
                advice = "repeat the parallel exactly, or give this use a second name"
                self._fail(name, f"{name.text!r} is used both in a parallel branch and elsewhere; {advice}")

    def _connect(self, sources: list[str], targets: list[str], probability: float | None, operator: _Token) -> None:
        self._made += len(sources) * len(targets)
        if self._made > MAX_TRANSFERS:
            self._fail(operator, f"more transfers than the limit of {MAX_TRANSFERS:,}")
        self._links.append((sources, targets))
        for source in sources:
            known = self._transfers.setdefault(source, {})
            for target in targets:
                if known.setdefault(target, (probability, operator))[0] != probability:
                    self._fail(operator, f"{source!r} ⊕ {target!r} is given twice, with different probabilities")

    def _skip_line_ends(self) -> None:
        while self._next.text == "\n":
            self._take()

    def _operand(self, depth: int) -> tuple[list[str], list[str]]:
        token = self._take()
        if token.kind == "open":
            return self.group(token, depth + 1)
        if token.kind not in ("name", "quoted"):
            self._fail(token, f"expected a component, found {repr(token.text) if token.text else 'the end'}")
        self._names.append(token)
        return [token.text], [token.text]

    def _probability(self, token: _Token) -> float:
        try:
            probability = float(token.text)
        except ValueError:
            probability = -1
        if not 0 <= probability <= 1:
            self._fail(token, f"expected a probability from 0 to 1, found {token.text!r}")
        return probability

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, _Token("end", "", len(self._text)))
        return token

    def _fail(self, token: _Token, problem: str) -> NoReturn:
        line = self._text.count("\n", 0, token.offset) + 1
        column = token.offset - self._text.rfind("\n", 0, token.offset)
        raise InputError(f"transfers, line {line}, column {column}: {problem}")
