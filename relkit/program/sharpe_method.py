"""The method of Gokhale, Wong, Trivedi and Horgan on a measured program."""

import numpy as np
import pandas as pd

from relkit import coverage
from relkit.architecture import Architecture
from relkit.program.model import END, Program

__all__ = ["Method"]


class Method:
    """The chain by blocks and the coverage curves, from the tests whose measurement is complete.

    Attributes
    ----------
    seconds, timed : the time of each test. If none was measured, each test takes one unit.
    executions : blocks executed, by test and component. A return into a component starts a block, as in the paper.
    minimal, orderings : the rows of the minimised suite, and random orders of it.
    components : lines, blocks, coverage, visits and time in one run (τ), for each component that has blocks.
    """

    def __init__(self, program: Program, *, orderings: int = 40, rng: int = 0) -> None:
        self.program, complete = program, program.tests["complete"].to_numpy()
        runs = complete if program.block_entries[complete].any() else np.ones_like(complete)
        seconds = program.tests["seconds"][runs]
        self.timed = bool(seconds.sum() > 0)
        self.seconds = seconds.fillna(seconds.mean()).to_numpy() if self.timed else np.ones(runs.sum())
        self.covers = program.visits[np.flatnonzero(runs)]
        self.minimal = coverage.minimise(self.covers)
        self.orderings = coverage.random_orderings(len(self.minimal), orderings, rng=rng)

        blocks = np.bincount(program.block_component, minlength=len(program.components))
        arrivals = program.arrivals(returns=True)[runs]
        executions = np.maximum(program.block_entries[runs] + program.calls_out[runs], arrivals)
        stays = {"source": program.components, "target": program.components, "count": (executions - arrivals).sum(0)}
        edges = pd.concat([program.transfers(runs, returns=True), pd.DataFrame(stays)])
        self.chain = Architecture.from_counts(edges, program.start, END)
        self.executions = executions * (blocks > 0)  # the test's own code is not the program's
        self.block_time = self.seconds.sum() / self.executions.sum()

        covered = np.bincount(program.block_component, self.covers.sum(axis=0) > 0, len(blocks))
        lines = program.measured.lines.groupby(program.component_of).sum()
        table = pd.DataFrame({"lines": lines, "blocks": blocks, "coverage": covered}, program.components)[blocks > 0]
        visits = self.chain.visits().reindex(table.index, fill_value=0)
        share = table["coverage"] / table["blocks"]
        self.components = table.assign(coverage=share, visits=visits, time=visits * self.block_time)

    def curves(self, component: str, times: np.ndarray, *, steps: bool = False) -> np.ndarray:
        """The component's coverage at `times`, for each ordering of the minimised suite.

        A test's new blocks accrue evenly while it runs; with `steps`, all at its end, as in the paper's Table 3.
        """
        own = np.flatnonzero(self.program.block_component == self.program.components.get_loc(component))
        covers, seconds = self.covers[self.minimal][:, own], self.seconds[self.minimal]
        if steps:
            return coverage.coverage_curves(covers, seconds, self.orderings, times)
        after_each = coverage.coverage_curves(covers, np.ones(len(seconds)), self.orderings, range(len(seconds) + 1))
        ends = np.pad(seconds[self.orderings].cumsum(axis=1), ((0, 0), (1, 0)))
        return np.array([np.interp(times, *points) for points in zip(ends, after_each, strict=True)])

    def covered_in_one_run(self, *, steps: bool = False) -> pd.Series:
        """c_j(τ_j): the expected coverage of each component after the time that one run spends in it."""
        times = self.components["time"]
        return pd.Series({name: self.curves(name, np.array([τ]), steps=steps).mean() for name, τ in times.items()})

    def held_out_time_errors(self, *, splits: int = 40, rng: int = 0) -> pd.Series:
        """The mean error in a held-out test's time, over the mean time: by its blocks, and by the training mean."""
        generator, blocks, errors = np.random.default_rng(rng), self.executions.sum(axis=1), []
        for _ in range(splits if len(blocks) > 1 else 0):
            train, test = np.array_split(generator.permutation(len(blocks)), 2)
            guesses = blocks[test] * self.seconds[train].sum() / max(blocks[train].sum(), 1), self.seconds[train].mean()
            errors.append([np.abs(guess - self.seconds[test]).mean() / self.seconds.mean() for guess in guesses])
        return pd.DataFrame(errors, columns=["by blocks", "by the mean"], dtype=float).mean()
