"""RESID on runs that were not simulated: the log of sqlparse, and the reader's own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relkit.debugging.evidence import about_alpha, about_p, about_repeats, repeat_failures
from relkit.readers import Column, read_table
from relkit.resid import Run, estimate
from relkit.study import Study, plain, say

_SCORE, _SIZED, _SIZE = "RESID's score", "RESID's score, with sizes", "block size alone"


def culprit_ranks(runs: Sequence[Run], alpha: float, lines: Mapping[str, float]) -> pd.DataFrame:
    """For each failed run and each score, the share of its other blocks that score below the buggy one.

    Only earlier runs enter a score, and a tie counts half. For small p, a block's chance is proportional to its size.
    """
    fixes, rows = Counter[str](), []
    for run in runs:
        blocks = list(dict.fromkeys(run.blocks)) if run.buggy else []
        if len(blocks) > 1:
            culprit = blocks.index(run.truncated()[-1])
            repaired, sizes = np.array([(alpha ** fixes[block], lines[block]) for block in blocks]).T
            scores = {_SCORE: repaired, _SIZED: repaired * sizes, _SIZE: sizes}
            rows.append({name: _share_below(score, culprit) for name, score in scores.items()})
        fixes.update(run.fixed or ())
    return pd.DataFrame(rows)


def _share_below(scores: np.ndarray, culprit: int) -> float:
    return float(np.mean(1 + np.sign(scores[culprit] - np.delete(scores, culprit))) / 2)


def report_sqlparse(study: Study, runs: Sequence[Run], alpha: float, lines: Mapping[str, float]) -> str:
    basic, by_line = (estimate(runs, alpha, lines=sizes) for sizes in (None, lines))
    joint, joint_by_line = (estimate(runs, None, lines=sizes) for sizes in (None, lines))
    counts, repeats = basic.statistics, repeat_failures(basic)
    gain = by_line.loglik(by_line.p) - basic.loglik(basic.p)
    most_fixed = max(counts.fixes, key=counts.fixes.__getitem__)
    its_bugs = sum(bugs for (block, _), bugs in counts.bugs.items() if block == most_fixed)
    say(
        f"- **The basic model.** From {counts.m} bugs and {sum(counts.n):,} clean visits, at α = {alpha:g}, "
        f"{about_p(basic)} {about_alpha(joint)}\n"
        f"- **Repeats.** {about_repeats(repeats)} One block, of {lines[most_fixed]} lines, held {its_bugs} of the "
        "bugs. Having been fixed most often, it gets the best score in the program.\n"
        f"- **With block sizes** the log-likelihood changes by {gain:+.1f}. {about_alpha(joint_by_line)}"
    )
    ranks = culprit_ranks(runs, alpha, lines)
    table = pd.DataFrame({"blocks ranked below the buggy one": ranks.mean(), "standard error": ranks.sem()})
    caption = f"**Table 8.** Each score at the {len(ranks)} failures, from earlier runs only. Guessing gets 50%."
    study.table(table.rename_axis("score"), "sqlparse_ranks", caption, ".0%")
    study.record(
        sqlparse_p=basic.p,
        sqlparse_alpha=joint.alpha,
        sqlparse_alpha_by_line=joint_by_line.alpha,
        sqlparse_gain_by_line=gain,
        sqlparse_repeats=repeats,
        sqlparse_ranks=ranks.mean(),
    )
    return (
        f"In {len(ranks)} failures of one real program, the method ranks the faulty block above "
        f"{ranks[_SCORE].mean():.0%} of the other blocks visited (standard error {ranks[_SCORE].sem():.0%}), where "
        f"guessing gets 50%. Allowing for block sizes it gets {ranks[_SIZED].mean():.0%}, and size alone gets "
        f"{ranks[_SIZE].mean():.0%}."
    )


def report_own(study: Study, runs: Sequence[Run], alpha: float, blocks_file: str | Path | None, loops: str) -> str:
    factors: Any = alpha
    lines = None
    if blocks_file:
        blocks = read_table(
            blocks_file,
            Column("block", unique=True),
            Column("lines", "number", synonyms=("size", "loc"), required=False, blank=False, at_least=1),
            Column("alpha", "number", synonyms=("α",), required=False, blank=False, above=0, at_most=1),
        ).set_index("block")
        factors, lines = blocks.get("alpha", alpha), blocks.get("lines")
        say(plain(f"{blocks.attrs['how']} Its columns in use: {', '.join(['block', *blocks])}."))
    fit, joint = (estimate(runs, given, lines=lines, loops=loops) for given in (factors, None))
    study.record(own_p=fit.p, own_status=fit.status, own_interval=fit.interval())
    say(f"With α as given: {about_p(fit)} {about_alpha(joint)}")
    table = pd.DataFrame({"fixes": fit.statistics.fixes, "unreliability": fit.unreliability()}).rename_axis("block")
    table = table.sort_values("unreliability", ascending=False, kind="stable")
    study.table(table, "own_blocks", "**Table 9.** The blocks, least reliable first.", rows=30)
    unit = "block" if lines is None else "line"
    return f"For your {len(runs):,} runs, with p the chance that an unfixed {unit} fails: {about_p(fit)}"
