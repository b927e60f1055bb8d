"""The same simulated sessions, counted in each way that the paper's log allows."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import chdtri

from relkit.papers.resid.plots import draw_estimates
from relkit.papers.resid.tables import CELLS, INDEX
from relkit.resid import Flowchart
from relkit.resid.simulation import simulate_likelihoods
from relkit.study import Claims, Study, say

_SHOWN = (0.3, 0.9)  # the paper's smallest p, with the α of its Figure 4
_ORDER = ("first_visit", "once_per_run", "any_pass")
_DROP = chdtri(1, 0.05) / 2


def compare(
    chart: Flowchart, p: float, alpha: float, runs: int, sessions: int, rng: np.random.Generator
) -> dict[str, tuple[np.ndarray, float]]:
    """By convention: the estimates, and the share of sessions whose 95% interval holds the true p."""
    estimates, covered = defaultdict(list), dict.fromkeys(_ORDER, 0)
    for batch in simulate_likelihoods(chart, p, alpha, runs, sessions, rng):
        for loops, likelihoods in batch.items():
            estimates[loops].append(peaks := likelihoods.peaks())
            covered[loops] += np.sum(likelihoods.loglik(peaks) - likelihoods.loglik(np.full(len(peaks), p)) <= _DROP)
    return {loops: (np.concatenate(estimates[loops]), covered[loops] / sessions) for loops in _ORDER}


def report_bias(
    study: Study, chart: Flowchart, runs: int, sessions: int, rng: np.random.Generator
) -> tuple[str, np.ndarray]:
    """Returns a sentence for the conclusion, and the estimates under "any_pass" by cell of the paper's tables."""
    found = {(p, alpha): compare(chart, p, alpha, runs, sessions, rng) for p, alpha in CELLS}
    means = pd.DataFrame([{loops: e.mean() for loops, (e, _) in row.items()} for row in found.values()], INDEX)
    covers = pd.DataFrame([{loops: c for loops, (_, c) in row.items()} for row in found.values()], INDEX)
    p, alpha = _SHOWN
    study.figure(
        draw_estimates({loops: estimates for loops, (estimates, _) in found[_SHOWN].items()}, p),
        "loop_bias",
        f"**Figure B.** Three ways to count a loop, on the same {sessions:,} simulated debugging sessions of "
        f"{runs:,} runs. Every pass of the loop is a fresh chance to fail, and a fix leaves {alpha:.0%} of a "
        "block's risk. A sound method centres on the black line.",
    )
    table = pd.concat([means.add_suffix(": mean"), covers.add_suffix(": covers")], axis=1)
    formats = {name: ".3f" if name.endswith("mean") else ".0%" for name in table}
    caption = "**Table 3.** The simulated mean estimate, and how often the 95% interval covers the true p."
    study.table(table, "loop_conventions", caption, formats)
    worst = means.sub(INDEX.get_level_values("p"), axis=0).abs().max()
    say(
        "The worst mean is off by "
        + "; ".join(
            f"{worst[loops]:.2f} under `{loops}`, whose interval covers in {covers[loops].min():.0%} to "
            f"{covers[loops].max():.0%} of sessions"
            for loops in _ORDER
        )
        + "."
    )
    labels = [f"p={p} alpha={alpha}" for p, alpha in CELLS]
    study.record(any_pass_means=means.set_axis(labels), any_pass_coverage=covers.set_axis(labels))
    rule, _, summed = means.loc[_SHOWN]
    finding = (
        "If every pass of a loop is a fresh chance to fail, the paper's rule, which ignores the faulty block's later "
        f"passes, estimates a true chance of {p} as {rule:.2f} on average. Allowing for each pass that can have failed "
        f"needs no more data, and gives {summed:.2f}."
    )
    return finding, np.array([row["any_pass"][0] for row in found.values()])


def judge_rule(claims: Claims, limits: pd.DataFrame, truth: float) -> None:
    """`limits` holds the estimates from ideal sessions, by convention, where p is a chance for each "pass" or "run"."""
    by_rule = limits[["first_visit", "once_per_run"]]
    sound = np.isclose(by_rule, truth).any(axis=1)
    found = f"a true {truth:g} tends to " + "; ".join(
        f"{every:.3f}, or {once:.3f} with each block counted once, if p is for a {meaning}"
        for meaning, (every, once) in by_rule.iterrows()
    )
    how = "The figures are exact, for the paper's record 1, 2, 2, 2, 3 and bugs left in place."
    if sound.any() and not sound.all():
        claims.undecided("loop_rule", found, f"It hangs on whether p is a chance for a pass or for a run. {how}")
    else:
        claims.statement("loop_rule", sound.all(), found, reason=how)
    claims.finding(
        "loop_rule",
        f"If every pass can fail, the cut turns a true chance of {truth:.2f} into "
        f"{limits.loc['pass', 'first_visit']:.2f}; our sum over passes gives {limits.loc['pass', 'any_pass']:.2f}. "
        f"With one chance a run, counted once, the cut gives {limits.loc['run', 'once_per_run']:.2f}.",
    )
