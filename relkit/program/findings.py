"""The headline of each method, as one small table. By default the programs are the two bundled subjects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from relkit import coverage
from relkit.program import gcc_method, sharpe_method
from relkit.program.model import Program, load_subjects

__all__ = ["gcc_findings", "sharpe_findings"]


def gcc_findings(
    programs: Sequence[Program] = (), *, shared: str = "drop", leaves: str = "start", splits: int = 40, rng: int = 0
) -> pd.DataFrame:
    """Probabilities of failure per test by program and counting, with the means over held-out splits by fault."""
    rows = {}
    for program in programs or load_subjects():
        for counting, returns in gcc_method.COUNTINGS.items():
            method = gcc_method.Method(program, returns=returns, shared=shared, leaves=leaves)
            fit, held_out = method.fit(), method.held_out(by_fault=True, splits=splits, rng=rng).mean()
            checks = held_out[["error", "error of training rate", "AUC"]].add_prefix("held-out ").to_dict()
            rows[program.name, counting] = {"tests": fit.tests, "failures": fit.failed} | fit.summary() | checks
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["program", "counting"])


def sharpe_findings(
    programs: Sequence[Program] = (), *, fault_density: float = 4, orderings: int = 40, rng: int = 0
) -> pd.DataFrame:
    """A row for each program.

    A test's blocks accrue evenly while it runs, except in the stepwise column, where they count at its end.
    "matching density" is the fault density at which ENHPP gives the observed reliability.
    """
    rows = {}
    for program in programs or load_subjects():
        method = sharpe_method.Method(program, orderings=orderings, rng=rng)
        table, covered = method.components, method.covered_in_one_run()
        per_density = coverage.expected_faults(table["lines"], 1) * covered
        observed, known = 1 - program.tests["failed"].mean(), per_density.sum() > 0
        faults = coverage.expected_faults(table["lines"].fillna(0), fault_density)
        milliseconds = 1000 if method.timed else np.nan
        rows[program.name] = {
            "tests": len(method.seconds),
            "minimised": len(method.minimal),
            "block coverage": np.average(table["coverage"], weights=table["blocks"]),
            "predicted time, ms": milliseconds * table["time"].sum(),
            "measured time, ms": milliseconds * method.seconds.mean(),
            "ENHPP reliability": coverage.reliability(faults, covered) if known else np.nan,
            "ENHPP, stepwise": coverage.reliability(faults, method.covered_in_one_run(steps=True)) if known else np.nan,
            "observed reliability": observed,
            "matching density": abs(np.log(observed)) / per_density.sum() if known and observed else np.nan,
            "performance bottleneck": table["time"].idxmax(),
            "reliability bottleneck": per_density.idxmax() if known else "",
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("program")
