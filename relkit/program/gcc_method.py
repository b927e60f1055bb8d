"""The method of Goševa-Popstojanova, Hamill and Perugupalli on a measured program, and checks that it can fail."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
from scipy.stats import rankdata

from relkit.architecture import Architecture
from relkit.program.model import END, Program

__all__ = ["Fit", "Method", "function_chain"]

COUNTINGS = {"calls alone": False, "calls and returns": True}


@dataclass
class Fit:
    chain: Architecture
    executions: pd.Series  # n_i
    failures: pd.Series  # f_i
    tests: int
    failed: int

    @property
    def q(self) -> pd.Series:
        """1 - R_i = f_i / n_i."""
        return self.failures / self.executions

    def summary(self) -> dict[str, float]:
        """The probability that one test fails: as observed, and by each model."""
        q = self.q
        models = {"composite": self.chain.composite_failure(q), "hierarchical": self.chain.hierarchical_failure(q)}
        return {"actual": self.failed / self.tests} | models


class Method:
    """One reading of the method.

    returns : whether returns count as transfers, or calls alone.
    shared : a failure with several components is dropped, as in the paper ("drop"), is divided among them
        ("share"), or counts in full for each ("each"). A failure with none is always dropped.
    leaves : with calls alone, control has no way on from a component that calls nobody. It goes to the
        "start", to the "end", or back to its "callers".
    """

    def __init__(self, program: Program, *, returns: bool = True, shared: str = "drop", leaves: str = "start") -> None:
        self.program, self.returns, self.leaves = program, returns, leaves
        self.arrivals = program.arrivals(returns=returns)
        blamed = np.zeros(self.arrivals.shape)
        rows = program.tests.index.get_indexer(program.blame["test"])
        blamed[rows, program.components.get_indexer(program.blame["component"])] = 1
        spread, self.failed = blamed.sum(axis=1), program.tests["failed"].to_numpy()
        self.kept = ~self.failed | (spread == 1) | ((spread > 1) & (shared != "drop"))
        self.blamed = blamed / np.maximum(spread, 1)[:, None] if shared == "share" else blamed

    def fit(self, runs: np.ndarray | None = None) -> Fit:
        """Estimate the model from the tests that `runs` marks, by default all that are kept."""
        runs = self.kept if runs is None else runs
        edges = self.program.transfers(runs, returns=self.returns)
        chain = Architecture.from_counts(edges if self.returns else self._led_on(edges), self.program.start, END)
        at = self.program.components.get_indexer(chain.components)
        executions = np.maximum(self.arrivals[runs].sum(axis=0)[at], 1)
        failures = np.minimum(self.blamed[runs].sum(axis=0)[at], executions)
        by_component = (pd.Series(values, chain.components) for values in (executions, failures))
        return Fit(chain, next(by_component), next(by_component), int(runs.sum()), int(self.failed[runs].sum()))

    def held_out(self, *, by_fault: bool, splits: int = 40, rng: int = 0) -> pd.DataFrame:
        """Fit on a random half of the tests and judge on the other half: a row for each split.

        `by_fault` keeps all failures of one fault on one side. "AUC" is the chance that a held-out failing test
        ranks above a passing one, by the failures that its own visits predict; "AUC by length" ranks by visits alone.
        """
        program, generator = self.program, np.random.default_rng(rng)
        faults = program.blame.groupby("test")["fault"].first().reindex(program.tests.index)
        fault, names = pd.factorize(faults.where(self.kept & by_fault))
        alone, rows = self.kept & (fault < 0), []
        for _ in range(splits):
            train = np.append(_half(len(names), generator), False)[fault]
            train[alone] = _half(alone.sum(), generator)
            if not (train.any() and (test := self.kept & ~train).any()):
                continue
            fit, failed, arrivals = self.fit(train), self.failed[test], self.arrivals[test]
            risk = arrivals @ fit.q.reindex(program.components, fill_value=0).to_numpy()
            rates = fit.chain.composite_failure(fit.q), fit.failed / fit.tests, failed.mean()
            rows.append((*rates, _auc(risk, failed), _auc(arrivals.sum(axis=1), failed)))
        table = pd.DataFrame(
            rows, columns=["predicted", "training rate", "actual", "AUC", "AUC by length"], dtype=float
        )
        errors = table[["predicted", "training rate"]].sub(table["actual"], axis="index").abs()
        return table.join(errors.set_axis(["error", "error of training rate"], axis="columns"))

    def _led_on(self, edges: pd.DataFrame) -> pd.DataFrame:
        """Give a way on to each leaf, and to each ring of components that call only each other."""
        while True:
            graph = nx.DiGraph(zip(edges["source"], edges["target"], strict=True))
            trap = {name: n for n, ring in enumerate(nx.attracting_components(graph)) for name in ring if name != END}
            if not trap:
                return edges
            into = edges[[to in trap and trap.get(by) != trap[to] for by, to, _ in edges.to_numpy()]]
            if into.empty:  # no test reaches them
                return edges[~edges["source"].isin(trap)]
            onward = {"start": self.program.start, "end": END, "callers": into["source"]}[self.leaves]
            edges = pd.concat(
                [edges, pd.DataFrame({"source": into["target"], "target": onward, "count": into["count"]})]
            )


def function_chain(program: Program) -> Architecture:
    """The chain of calls and returns with a state for each function."""
    measured = program.measured
    labels = (measured.functions["file"] + ":" + measured.functions["name"]).to_numpy(object, copy=True)
    labels[0] = start = "(outside)"
    counts = measured.calls[measured.tests.index.get_indexer(program.tests.index)].sum(axis=0)
    caller, callee = labels[measured.arcs.T]
    edges = {"source": [*caller, *callee, start], "target": [*callee, *caller, END]}
    return Architecture.from_counts(pd.DataFrame(edges | {"count": [*counts, *counts, len(program.tests)]}), start, END)


def _half(size: int, generator: np.random.Generator) -> np.ndarray:
    return generator.permutation(size) < (size + generator.integers(2)) // 2


def _auc(score: np.ndarray, failed: np.ndarray) -> float:
    failing, passing = failed.sum(), (~failed).sum()
    ranks = rankdata(score.astype(np.float32))  # equal runs must tie, whatever the order of their sums
    return (ranks[failed].mean() - (failing + 1) / 2) / passing if failing and passing else np.nan
