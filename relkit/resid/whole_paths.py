"""Many sessions side by side, in which a bug can strike on any pass and the record goes on past it.

The paths of one run of every session lie end to end in one array of block numbers, beside an array of their lengths.
"""

import numpy as np

from relkit.resid.batch import Likelihoods, Stretches
from relkit.resid.flowchart import Flowchart, Group

Paths = tuple[np.ndarray, np.ndarray]


def whole_sessions(
    chart: Flowchart, p: float, scale: np.ndarray, size: int, rng: np.random.Generator
) -> dict[str, Likelihoods]:
    """Simulate `size` sessions, with a run for each αⁱ of `scale` but the first, and count them in three ways."""
    numbers = {block: number for number, block in enumerate(chart.blocks)}
    log = SharedLog(size, len(numbers), len(scale))
    for _ in scale[1:]:
        blocks, lengths = _paths(chart.steps, size, numbers, rng)
        cells = (np.arange(size) * len(numbers)).repeat(lengths) + blocks
        strikes = np.flatnonzero(rng.random(len(cells)) < (p * scale[log.fixes]).take(cells))
        first_strikes = strikes[np.diff(cells[strikes] // len(numbers), prepend=-1) > 0]
        log.add(cells, lengths, cells[first_strikes])
    return log.likelihoods(scale)


class SharedLog:
    """What the paper's log keeps of many sessions. A cell is a place in the flattened array by session and block."""

    def __init__(self, size: int, blocks: int, levels: int) -> None:
        self.fixes, self._blocks = np.zeros(size * blocks, dtype=np.intp), blocks
        self._visits, self._blocks_visited = np.zeros((2, size, levels), dtype=np.intp)
        self._doubtful: list[tuple[np.ndarray, ...]] = []

    def add(self, cells: np.ndarray, lengths: np.ndarray, bugs: np.ndarray) -> None:
        """Record a run of every session, from the cells visited and, in rising order, those found buggy."""
        buggy = np.zeros(len(self.fixes), dtype=bool)
        buggy[bugs] = True
        can_fail, failed, ends = buggy.take(cells), bugs // self._blocks, lengths.cumsum()
        starts, passes = ends - lengths, np.flatnonzero(can_fail)
        first, last = passes[passes.searchsorted(starts[failed])], passes[passes.searchsorted(ends[failed]) - 1]
        ends[failed] = first
        clean = np.bincount(cells.take(_ranges(starts, ends - starts)), minlength=len(self.fixes))
        levels = np.arange(len(self.fixes)) // self._blocks * self._visits.shape[1] + self.fixes
        np.add.at(self._visits.ravel(), levels, clean)
        np.add.at(self._blocks_visited.ravel(), levels, np.minimum(clean, 1))
        repeated = last > first
        length = (last - first + 1)[repeated]
        places = _ranges(first[repeated], length)
        self._doubtful.append((failed[repeated], length, self.fixes[cells[places]], can_fail[places]))
        self.fixes[bugs] += 1

    def likelihoods(self, scale: np.ndarray) -> dict[str, Likelihoods]:
        m, used = self.fixes.reshape(-1, self._blocks).sum(axis=1), slice(self.fixes.max() + 1)
        doubtful = Stretches(*map(np.concatenate, zip(*self._doubtful, strict=True)))
        return {
            "once_per_run": Likelihoods(m, self._blocks_visited[:, used], scale),
            "first_visit": Likelihoods(m, self._visits[:, used], scale),
            "any_pass": Likelihoods(m, self._visits[:, used], scale, doubtful),
        }


def _ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges from each start, end to end."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())


def _paths(steps: list[str | Group], count: int, numbers: dict[str, int], rng: np.random.Generator) -> Paths:
    if not steps:
        return np.arange(0), np.zeros(count, dtype=np.intp)
    parts = [
        (np.full(count, numbers[step]), np.ones(count, dtype=np.intp))
        if isinstance(step, str)
        else _repeated(step, count, numbers, rng)
        for step in steps
    ]
    if len(parts) == 1:
        return parts[0]
    blocks, lengths = _merged(parts, np.tile(np.arange(len(parts)), count))
    return blocks, lengths.reshape(count, len(parts)).sum(axis=1)


def _repeated(group: Group, count: int, numbers: dict[str, int], rng: np.random.Generator) -> Paths:
    passes = rng.integers(group.least, group.most, count, endpoint=True)
    picks, arm_taken = rng.random(passes.sum()), np.zeros(passes.sum(), dtype=np.intp)
    for limit in group.limits[:-1]:
        arm_taken += picks >= limit
    if group.innermost and all(len(arm) == 1 for arm in group.arms):  # the usual case, and much the quickest
        return np.array([numbers[str(arm[0])] for arm in group.arms]).take(arm_taken), passes
    takers = np.bincount(arm_taken, minlength=len(group.arms))
    parts = [_paths(arm, taken, numbers, rng) for arm, taken in zip(group.arms, takers, strict=True)]
    blocks, lengths = _merged(parts, arm_taken)
    ends = np.append(0, lengths.cumsum())[passes.cumsum()]
    return blocks, np.diff(ends, prepend=0)


def _merged(parts: list[Paths], turns: np.ndarray) -> Paths:
    """The paths of all `parts`, taken from each as `turns` says."""
    lengths = np.empty(len(turns), dtype=np.intp)
    for turn, (_, own_lengths) in enumerate(parts):
        lengths[turns == turn] = own_lengths
    source = turns.repeat(lengths)
    blocks = np.empty(len(source), dtype=np.intp)
    for turn, (own_blocks, _) in enumerate(parts):
        blocks[source == turn] = own_blocks
    return blocks, lengths
