"""The same simulated sessions, counted in each way that the paper's log allows."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import chdtri

from relkit.papers.resid.plots import draw_estimates
from relkit.papers.resid.tables import CELLS, INDEX
from relkit.resid import Flowchart
from relkit.resid.simulation import simulate_likelihoods
from relkit.study import Study, say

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


def report_bias(study: Study, chart: Flowchart, runs: int, sessions: int, rng: np.random.Generator) -> str:
    found = {(p, alpha): compare(chart, p, alpha, runs, sessions, rng) for p, alpha in CELLS}
    means = pd.DataFrame([{loops: e.mean() for loops, (e, _) in row.items()} for row in found.values()], INDEX)
    covers = pd.DataFrame([{loops: c for loops, (_, c) in row.items()} for row in found.values()], INDEX)
    p, alpha = _SHOWN
    study.figure(
        draw_estimates({loops: estimates for loops, (estimates, _) in found[_SHOWN].items()}, p),
        "loop_bias",
        f"**Figure B.** Three ways to count a loop, on the same {sessions:,} simulated debugging sessions of "
        f"{runs:,} runs. A bug can strike on any pass, and a fix leaves {alpha:.0%} of a block's risk. "
        "A sound method centres on the black line.",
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
    return (
        f"Where a simulated bug can strike on any pass of a loop, the paper's rule estimates a true chance of {p} as "
        f"{rule:.2f} on average. Summing over the unknown failing pass needs no more data, and gives {summed:.2f}."
    )


def judge_rule(study: Study, limits: Mapping[str, float]) -> None:
    """`limits` holds the true p, and the estimates from a session with its outcomes in their exact proportions."""
    truth, rule, once, summed = (limits[name] for name in ("true", *_ORDER))
    study.claims.statement(
        "loop_rule",
        bool(np.isclose([rule, once], truth).any()),
        f"a true {truth:g} tends to {rule:.3f}, or to {once:.3f} with each block counted once",
        reason="Exact, for the paper's record 1, 2, 2, 2, 3 with the same chance on every pass and bugs left in place.",
    )
    study.claims.finding(
        "loop_rule",
        f"On the paper's three-pass loop, left unfixed, a true chance of {truth:.2f} a pass is estimated as "
        f"{rule:.2f}, however many runs. Summing over the unknown failing pass gives {summed:.2f}.",
    )
    study.record(three_pass_limits=limits)
