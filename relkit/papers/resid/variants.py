"""The four variants of Section 6, by simulation, and the likelihood displayed for block sizes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from relkit.papers.resid.plots import draw_sizes
from relkit.papers.resid.recovery import CRITERION, coverage, recovers, recovery_probability
from relkit.resid import Flowchart, Run, estimate, simulate_runs
from relkit.study import Study

_RUNS = 100
_LABELS = {
    "sizes": "block sizes",
    "classes": "classes of blocks",
    "several": "several blocks in one fix",
    "left": "bugs left in place",
}
_FORMATS = dict.fromkeys(["mean", "standard error", "basic model: mean"], ".3f") | {"95% interval covers": ".0%"}


def report_variants(
    study: Study,
    chart: Flowchart,
    p: float,
    alpha: float,
    variants: Mapping[str, Mapping[str, Any]],
    sessions: int,
    rng: np.random.Generator,
) -> None:
    rows, estimates = {}, {}
    for name, variant in variants.items():
        setting, right, basic = {"alpha": alpha, **variant}, [], []
        for _ in range(sessions):
            runs = simulate_runs(chart, p, runs=_RUNS, rng=rng, **setting)
            right.append(estimate(runs, setting["alpha"], lines=setting.get("lines")))
            basic.append(estimate(map(_as_basic, runs), alpha))
        estimates[name] = np.array([fit.p for fit in right])
        rows[name] = {
            "mean": estimates[name].mean(),
            "standard error": estimates[name].std() / np.sqrt(sessions),
            "95% interval covers": coverage(right, p),
            "recovers p": recovers(right, p),
            "basic model: mean": np.mean([fit.p for fit in basic]),
            "basic model recovers p": recovers(basic, p),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    caption = f"**Table 7.** Estimates of a true p of {p}, from {sessions} simulated sessions of {_RUNS} runs."
    study.table(table.rename(_LABELS).rename_axis("variant"), "variants", caption, _FORMATS)
    study.record(variant_means=table["mean"], variants_recovered=table["recovers p"].sum())
    for name, values in estimates.items():
        claim = f"variant_{name}" if name in _LABELS else "variants"
        found = f"mean estimate {values.mean():.3f} for p = {p}"
        why = f"On our flowchart, with the likelihood derived here. {CRITERION}"
        study.claims.carries_over(claim, recovery_probability(values, p, rng), found, reason=why)
        if name not in _LABELS:
            study.claims.finding(
                claim,
                f"With all four at once, and formulas that we derived from the paper's model, simulated estimates of "
                f"a true chance of {p} average {values.mean():.3f}.",
            )


def _as_basic(run: Run) -> Run:
    """The run as if only its first bug had been found, and had been removed."""
    return run if run.fixed == run.buggy[:1] == run.buggy else Run(run.blocks, run.buggy[:1])


def report_sizes(study: Study, runs: Sequence[Run], alpha: float, lines: Mapping[str, float]) -> None:
    fit, grid = estimate(runs, alpha, lines=lines), np.geomspace(2e-4, 0.99, 400)
    derived, displayed = fit.loglik(grid), fit.statistics.m * np.log(grid)
    for (block, fixes), visits in fit.statistics.clean.items():
        displayed += visits * alpha**fixes * np.log(1 - (1 - grid) ** lines[block])
    caption = f"**Figure D.** The invented session at α = {alpha:g}. Compare the two curves, and count their peaks."
    study.figure(draw_sizes(grid, derived, displayed), "block_sizes", caption)
    found = f"up to p = {grid[-1]} it is highest at {grid[displayed.argmax()]:.2f}; the model peaks at {fit.p:.2g}"
    same = np.ptp(derived - displayed) < 1e-6
    study.claims.statement("sizes_formula", same, found, reason="The two formulas, on the session of Figure D.")
    peaks = [int(np.sum(np.diff(np.sign(np.diff(curve))) < 0)) for curve in (displayed, derived)]
    found = f"peaks inside (0, 1): {peaks[0]} as displayed, {peaks[1]} as derived"
    why = "The lemmas promise one peak; either curve of Figure D may supply it."
    study.claims.statement("sizes_lemmas", 1 in peaks, found, reason=why)
    study.record(two_peak_estimate=fit.p)
