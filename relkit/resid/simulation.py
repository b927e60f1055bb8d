"""Simulated debugging sessions: one, run by run, or thousands side by side."""

import random
from collections.abc import Iterator, Mapping
from itertools import chain, count, pairwise

import numpy as np

from relkit import checks, data_checks
from relkit.errors import InputError
from relkit.resid.batch import Likelihoods, bisect
from relkit.resid.flowchart import Flowchart, Group
from relkit.resid.likelihood import Alpha, bug_chance, by_block
from relkit.resid.runs import Run, check_loops
from relkit.resid.whole_paths import whole_sessions

_BATCH_CELLS = 4_000_000  # bounds memory, whatever the number of replicates
_MOST = 100_000_000  # runs or replicates
_NOBODY = np.arange(0)


def simulate_runs(
    flowchart: Flowchart,
    p: float,
    alpha: Alpha = 0.9,
    *,
    runs: int = 50,
    loops: str = "once_per_run",
    lines: Mapping[str, float] | None = None,
    find_all: bool = False,
    removal: float = 1.0,
    rng: checks.Seed = None,
) -> list[Run]:
    """Simulate one debugging session, with any of the paper's variants.

    Parameters
    ----------
    flowchart : Flowchart
        The program.
    p : float
        The true chance of a bug at a visit to a block that was never fixed, or in one of its `lines`.
    alpha : float or dict, default 0.9
        The factor by which a fix scales a block's chance of a bug: one number, or one for each block.
    runs : int, default 50
        The number of runs.
    loops : {"once_per_run", "any_pass", "every_pass", "first_visit"}, default "once_per_run"
        Under "once_per_run" a block can fail only at its first visit in a run, and under the others on any pass.
        Under "every_pass" the record of a failed run ends where the bug struck; under the others it goes on to the
        end of the path. "any_pass" and "first_visit" draw the same sessions, which `estimate` counts differently.
    lines : dict, optional
        The size of each block.
    find_all : bool, default False
        Whether a failure exposes every bug on the run's path, and not only the first. Under "any_pass" the runs then
        have `Run.all_found` set, which `estimate` needs.
    removal : float, default 1
        The chance that what a failure exposed is fixed.
    rng : int, numpy.random.Generator or None
        The seed or generator.

    Returns
    -------
    list of Run

    Examples
    --------
    >>> from relkit import resid
    >>> session = resid.simulate_runs(resid.Flowchart("1 (2 | 3)"), p=0.3, alpha=0.9, runs=500, rng=0)
    >>> low, high = resid.estimate(session, alpha=0.9).interval(0.99)
    >>> low < 0.3 < high
    True
    """
    p, runs = _checked(flowchart, p, runs, loops)
    removal = checks.number("removal", removal, at_least=0, at_most=1)
    data_checks.choice("find_all", find_all, (True, False))
    draw, blocks = random.Random(checks.generator(rng).bytes(16)), flowchart.blocks
    factor = dict(zip(blocks, by_block("alpha", alpha, blocks), strict=True))
    sizes = by_block("lines", 1 if lines is None else lines, blocks)
    chance = dict(zip(blocks, bug_chance(p, 1, 0, sizes).tolist(), strict=True))
    session, all_found = [], bool(find_all) and loops == "any_pass"
    for _ in range(runs):
        path = _path(flowchart.steps, draw)
        trials = list(dict.fromkeys(path)) if loops == "once_per_run" else path
        strikes = [place for place, block in enumerate(trials) if draw.random() < chance[block]]
        buggy = [trials[place] for place in (strikes if find_all else strikes[:1])]
        record = path[: strikes[0] + 1] if strikes and loops == "every_pass" else path
        session.append(run := Run(record, buggy, None if draw.random() < removal else [], all_found=all_found))
        for block in run.fixed or ():
            chance[block] *= factor[block]
    return session


def _path(steps: list[str | Group], draw: random.Random) -> list[str]:
    path = []
    for step in steps:
        if isinstance(step, str):
            path.append(step)
            continue
        arms = draw.choices(step.arms, cum_weights=step.limits, k=draw.randrange(step.least, step.most + 1))
        if step.innermost:
            path += chain.from_iterable(arms)  # type: ignore[arg-type]
        else:
            for arm in arms:
                path += _path(arm, draw)
    return path


def simulate_estimates(
    flowchart: Flowchart,
    p: float,
    alpha: float = 0.9,
    *,
    runs: int = 50,
    replicates: int = 100,
    loops: str = "once_per_run",
    rng: checks.Seed = None,
) -> np.ndarray:
    """Simulate many sessions of the basic model side by side, and estimate p from each.

    Parameters
    ----------
    flowchart : Flowchart
        The program.
    p : float
        The true chance of a bug at a visit to a block that was never fixed.
    alpha : float, default 0.9
        The factor by which a fix scales a block's chance of a bug. The estimates take it as known.
    runs : int, default 50
        The runs in each session.
    replicates : int, default 100
        The number of sessions.
    loops : {"once_per_run", "any_pass", "every_pass", "first_visit"}, default "once_per_run"
        Under "once_per_run" a block can fail only at its first visit in a run, and under the others on any pass.
        "first_visit" then counts as the paper's loop rule does, and is biased; "any_pass" sums over the failing pass.
    rng : int, numpy.random.Generator or None
        The seed or generator.

    Returns
    -------
    numpy.ndarray
        The estimate from each session; 0 or 1 where none is interior.

    Examples
    --------
    >>> from relkit import resid
    >>> chart = resid.Flowchart("1 (2 | (3 | 4)*1..10)")
    >>> print(f"{resid.simulate_estimates(chart, p=0.3, alpha=0.9, replicates=1000, rng=0).mean():.1f}")
    0.3
    """
    p, runs = _checked(flowchart, p, runs, loops)
    replicates = checks.whole("replicates", replicates, 1, _MOST)
    alpha, generator = checks.number("alpha", alpha, above=0, at_most=1), checks.generator(rng)
    if loops == "any_pass":
        batches = simulate_likelihoods(flowchart, p, alpha, runs, replicates, generator)
        return np.concatenate([batch["any_pass"].peaks() for batch in batches])
    scale = alpha ** np.arange(runs + 1)
    batch = max(1, _BATCH_CELLS // (runs + len(flowchart.blocks) + flowchart.longest_run))
    estimates = []
    for done in range(0, replicates, batch):
        sessions = _Sessions(flowchart, p * scale, min(batch, replicates - done), loops, generator)
        for _ in range(runs):
            sessions.run()
        estimates.append(bisect(sessions.fixes.sum(axis=0), sessions.n[:, : sessions.fixes.max() + 1], scale))
    return np.concatenate(estimates)


def simulate_likelihoods(
    flowchart: Flowchart, p: float, alpha: float, runs: int, replicates: int, rng: np.random.Generator
) -> Iterator[dict[str, Likelihoods]]:
    """Batches of sessions in which a bug can strike on any pass, each under every convention that their log allows."""
    batch = max(1, 4 * _BATCH_CELLS // (runs * (1 + flowchart.longest_run) + len(flowchart.blocks)))
    for done in range(0, replicates, batch):
        yield whole_sessions(flowchart, p, alpha ** np.arange(runs + 1), min(batch, replicates - done), rng)


class _Sessions:
    """Sessions that step through the flowchart together. Arrays are by block and session, `n` by session and fixes."""

    def __init__(self, chart: Flowchart, chances: np.ndarray, size: int, loops: str, rng: np.random.Generator) -> None:
        self.steps, self.chances, self.loops, self.rng = chart.steps, chances, loops, rng
        self.rows = {block: row for row, block in enumerate(chart.blocks)}
        self.fixes = np.zeros((len(self.rows), size), dtype=np.intp)
        self.n = np.zeros((size, len(chances)), dtype=np.intp)

    def run(self) -> None:
        size = len(self.n)
        everyone, self.chance = np.arange(size), list(self.chances.take(self.fixes))
        self.visits: list[tuple[int, np.ndarray, np.ndarray]] = []  # a block, who visited it, and who met a bug there
        self._walk(self.steps, everyone)
        if not self.visits:
            return
        # A cell is a place in the flattened array by block and session.
        rows, visitors, victims = zip(*self.visits, strict=True)
        offsets, who, failed = size * np.array(rows), np.concatenate(visitors), np.concatenate(victims)
        cells, bugs = who + offsets.repeat(list(map(len, visitors))), failed + offsets.repeat(list(map(len, victims)))
        if self.loops == "first_visit":
            buggy, cut = np.zeros(self.fixes.size, dtype=bool), np.full(size, len(cells))
            buggy[bugs] = True
            at_bug = np.flatnonzero(buggy.take(cells))
            np.minimum.at(cut, who.take(at_bug), at_bug)
            cells = cells.compress(np.arange(len(cells)) <= cut.take(who))
        clean = np.bincount(cells, minlength=self.fixes.size)
        clean[bugs] -= 1
        if self.loops == "once_per_run":
            clean = np.minimum(clean, 1)
        np.add.at(self.n.ravel(), (self.fixes + everyone * self.n.shape[1]).ravel(), clean)
        self.fixes.ravel()[bugs] += 1

    def _walk(self, steps: list[str | Group], who: np.ndarray) -> np.ndarray:
        """Take the sessions `who`, in rising order, through `steps`, and return those that met a bug."""
        if len(steps) == 1:
            return self._visit(steps[0], who) if isinstance(steps[0], str) else self._repeat(steps[0], who)
        failed = [_NOBODY]
        for step in steps:
            going = np.ones(len(who), dtype=bool)
            going[who.searchsorted(failed[-1])] = False
            who = who.compress(going)
            failed.append(self._walk([step], who))
        return np.concatenate(failed)

    def _visit(self, block: str, who: np.ndarray) -> np.ndarray:
        row = self.rows[block]
        failed = who[self.rng.random(len(who)) < self.chance[row].take(who)]
        self.visits.append((row, who, failed))
        if self.loops == "once_per_run":
            self.chance[row][who] = 0
        return failed

    def _repeat(self, group: Group, who: np.ndarray) -> np.ndarray:
        passes = np.zeros(len(self.n), dtype=np.intp)
        passes[who] = self.rng.integers(group.least, group.most, len(who), endpoint=True)
        failed = [_NOBODY]
        for done in count():
            if not len(who := who[passes.take(who) > done]):
                break
            for arm, takers in zip(group.arms, _split(who, self.rng.random(len(who)), group.limits), strict=True):
                if len(stopped := self._walk(arm, takers)):
                    passes[stopped] = 0
                    failed.append(stopped)
        return np.concatenate(failed)


def _split(who: np.ndarray, picks: np.ndarray, limits: list[float]) -> list[np.ndarray]:
    """Those who take each arm, by where their picks fall among the limits."""
    if len(limits) == 1:
        return [who]
    below = [picks < limit for limit in limits[:-1]]
    between = [who.compress(upper ^ lower) for lower, upper in pairwise(below)]
    return [who.compress(below[0]), *between, who.compress(~below[-1])]


def _checked(flowchart: Flowchart, p: float, runs: int, loops: str) -> tuple[float, int]:
    if not isinstance(flowchart, Flowchart):
        raise InputError(f"flowchart must be a Flowchart, not {type(flowchart).__name__}")
    check_loops(loops)
    return checks.number("p", p, at_least=0, at_most=1), checks.whole("runs", runs, 1, _MOST)
