"""Debugging runs, and the counts through which they enter the likelihood."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from relkit import data_checks
from relkit.errors import InputError

# The conventions that reduce runs to counts. Users' notebooks rely on there being three, in this order.
LOOP_CONVENTIONS = ("once_per_run", "every_pass", "first_visit")
ALL_CONVENTIONS = (*LOOP_CONVENTIONS, "any_pass")
# Visits in order: the block, its fixes by then, and whether this can be the pass that failed.
Stretch = tuple[tuple[str, int, bool], ...]


def check_loops(loops: str) -> None:
    data_checks.choice("loops", loops, ALL_CONVENTIONS)


def block_names(name: str, blocks: Iterable[object]) -> list[str]:
    if isinstance(blocks, str):
        raise InputError(f'{name} takes lists of block names, such as ["1", "2"], not one string')
    return list(map(str, data_checks.each(name, blocks)))


@dataclass
class Run:
    """One run of the program during debugging.

    Attributes
    ----------
    blocks : list of str
        The blocks that it visited, in order. Other names, such as numbers, become strings.
    buggy : list of str
        The blocks found buggy, if it failed. Several blocks in one fix are one bug, but each counts as fixed.
    fixed : list of str
        The blocks repaired before the next run: the buggy ones unless told, and ``[]`` for a bug left in place.
    all_found : bool, keyword only
        Whether `buggy` names every block that failed anywhere in the run, and not just the blocks of its first bug.
        Only "any_pass" uses it: the other blocks were then clean on all their passes.

    Examples
    --------
    >>> from relkit.resid import Run
    >>> Run(["1", "2"], buggy=["2"])
    Run(blocks=['1', '2'], buggy=['2'], fixed=['2'])
    >>> Run(["1", "2"], buggy=["2"], fixed=[]).fixed
    []
    """

    blocks: Sequence[str]
    buggy: Sequence[str] = ()
    fixed: Sequence[str] | None = None
    all_found: bool = field(default=False, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.all_found is not False:
            data_checks.choice("all_found", self.all_found, (True, False))
        self.blocks, self.buggy = block_names("blocks", self.blocks), block_names("buggy", self.buggy)
        if len(self.buggy) > 1:
            self.buggy = list(dict.fromkeys(self.buggy))
        self.fixed = self.buggy if self.fixed is None else block_names("fixed", self.fixed)
        if self.buggy and set(self.buggy).isdisjoint(self.blocks):
            raise InputError(f"the run never visited its buggy block {self.buggy[0]!r}")

    def truncated(self, loops: str = "once_per_run") -> list[str]:
        """List the visits that count as evidence.

        Parameters
        ----------
        loops : {"once_per_run", "any_pass", "every_pass", "first_visit"}, default "once_per_run"
            How repeated visits count; see `relkit.resid`.

        Returns
        -------
        list of str
            In a failed run the last visit is the bug, and the rest are clean. Under "any_pass" it is the last
            visit that can have been the bug, and with `all_found` each block's visits come together.

        Examples
        --------
        >>> from relkit.resid import Run
        >>> run = Run(["1", "1", "2", "2", "3"], buggy=["2"])
        >>> run.truncated(), run.truncated("every_pass")
        (['1', '2'], ['1', '1', '2', '2'])
        """
        check_loops(loops)
        return _counted(_trials(self, list(dict.fromkeys(self.blocks)), loops), self.buggy, loops)


@dataclass
class Statistics:
    """The counts through which runs enter the likelihood, as `statistics` returns them.

    Attributes
    ----------
    clean : collections.Counter
        The clean visits, by block and the number of fixes that it had had by then.
    bugs : collections.Counter
        The visits that met a bug, likewise.
    fixes : dict
        The final number of fixes, by block.
    doubtful : collections.Counter
        Under "any_pass", the stretches of failed runs from the first to the last pass that can have failed, as tuples
        of (block, fixes, whether it is such a pass). ``bugs`` holds the first visit of each, and ``clean`` none.

    Examples
    --------
    >>> from relkit.resid import Run, statistics
    >>> statistics([Run(["a", "b"], buggy=["b"])])
    Statistics(clean=Counter({('a', 0): 1}), bugs=Counter({('b', 0): 1}), fixes={'a': 0, 'b': 1})
    """

    clean: Counter[tuple[str, int]]
    bugs: Counter[tuple[str, int]]
    fixes: dict[str, int]
    doubtful: Counter[Stretch] = field(default_factory=Counter, repr=False)

    @property
    def m(self) -> int:
        """The number of failed runs.

        Examples
        --------
        >>> from relkit.resid import Run, statistics
        >>> statistics([Run(["a"], buggy=["a"]), Run(["a"])]).m
        1
        """
        return self.bugs.total()

    @property
    def n(self) -> list[int]:
        """The clean visits by number of fixes: ``n[i]`` went to blocks that had been fixed ``i`` times.

        Examples
        --------
        >>> from relkit.resid import Run, statistics
        >>> statistics([Run(["a"], buggy=["a"]), Run(["a"])]).n
        [0, 1]
        """
        counts = [0] * (max(self.fixes.values(), default=0) + 1)
        for (_, fixes), count in self.clean.items():
            counts[fixes] += count
        return counts


def statistics(runs: Iterable[Run], *, loops: str = "once_per_run") -> Statistics:
    """Count the sufficient statistics of runs, the paper's :math:`m` and :math:`n_i` among them.

    Parameters
    ----------
    runs : iterable of Run
        The runs, in the order in which they were made.
    loops : {"once_per_run", "any_pass", "every_pass", "first_visit"}, default "once_per_run"
        How repeated visits count; see `relkit.resid`.

    Returns
    -------
    Statistics

    Examples
    --------
    >>> from relkit.resid import Run, statistics
    >>> counts = statistics([Run(["1", "2"], buggy=["2"]), Run(["1", "2"])])
    >>> counts.m, counts.n
    (1, [2, 1])
    """
    check_loops(loops)
    clean, bugs, fixes, doubtful = [], [], dict[str, int](), Counter[Stretch]()
    for run in data_checks.each("runs", runs):
        if not isinstance(run, Run):
            raise InputError(f"runs must be a list of Run, not of {type(run).__name__}")
        distinct = list(dict.fromkeys(run.blocks))
        for block in (*distinct, *run.buggy):
            fixes.setdefault(block, 0)
        visits = _counted(_trials(run, distinct, loops), run.buggy, loops)
        if loops == "any_pass" and run.buggy:
            sure = _counted(visits, run.buggy, "first_visit")
            if len(sure) < len(visits):
                doubtful[tuple((block, fixes[block], block in run.buggy) for block in visits[len(sure) - 1 :])] += 1
            visits = sure
        clean += [(block, fixes[block]) for block in visits]
        # However many blocks were repaired, only one is evidence: the rest lie in the discarded part of the run.
        if run.buggy:
            bugs.append(clean.pop())
        for block in run.fixed or ():
            fixes[block] = fixes.get(block, 0) + 1
    return Statistics(Counter(clean), Counter(bugs), fixes, doubtful)


def _trials(run: Run, distinct: list[str], loops: str) -> list[str]:
    """The visits at which the run can have failed, in the order in which they are judged."""
    if loops == "once_per_run":
        return distinct
    if loops == "any_pass" and run.all_found:
        # The verdict on each block is then about its own passes, however they took turns with those of others.
        return list(Counter(run.blocks).elements())
    return list(run.blocks)


def _counted(visits: list[str], buggy: Sequence[str], loops: str) -> list[str]:
    if not buggy:
        return visits
    places = [place for place, block in enumerate(visits) if block in buggy]
    if loops == "any_pass":
        # Buggy blocks that take turns can each have failed first. One reached only after them lies beyond the cut.
        last_visit, end = {visits[place]: place for place in places}, places[0]
        for place in places:
            if place <= end:
                end = max(end, last_visit[visits[place]])
        return visits[: end + 1]
    return visits[: places[-1 if loops == "every_pass" else 0] + 1]
