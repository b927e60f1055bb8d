"""From a log or a table to the runs that RESID counts, and what they say about α."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd
from scipy.special import bdtrc

from relkit.debugging.log import Log
from relkit.errors import InputError
from relkit.readers import Column, read_table
from relkit.resid import Estimate, Run

__all__ = ["about_alpha", "about_p", "about_repeats", "block_table", "read_runs", "repeat_failures", "runs_of"]

_YES, _NO = ("", "yes", "y", "true", "1"), ("no", "n", "false", "0")
_NO_BUG = ("-", "none", "no", "no bug", "na", "n/a")


def runs_of(log: Log) -> tuple[list[Run], str]:
    """The runs to estimate from, with blocks named by id, and a sentence on what was left out."""
    blame = {number: fix.blocks for fix in log.fixes for number in fix.runs}
    repairs: dict[int | None, list[int]] = defaultdict(list)
    for fix in log.fixes:
        repairs[fix.after] += fix.blocks
    runs, counted, pending, left_out = [], set(), set(), Counter[str]()
    for number, run in enumerate(log.runs, 1):
        key, visited, buggy = number if run.fresh else run.name, run.blocks, blame.get(number, [])
        # A rerun is no new evidence. Least of all one that passes after a failure, which would hide that failure.
        if key in counted or (key in pending and not buggy):
            left_out["repeats of an earlier input"] += 1
            visited = buggy = []
        elif run.failed and not buggy:
            pending.add(key)
            visited = []
        else:
            counted.add(key)
            left_out["repeats of an earlier input"] += key in pending
        runs.append(Run(*([str(block) for block in part] for part in (visited, buggy, repairs[number]))))
    left_out["failures with no fix recorded, so that p is too low"] = len(pending - counted)
    left_out["records torn by a kill"] = log.torn
    omissions = "".join(f" Left out, {reason}: {count:,}." for reason, count in left_out.items() if count)
    return runs, f"Counted {len(counted):,} of the {len(runs):,} runs in {log.path.name}.{omissions}"


def block_table(log: Log) -> pd.DataFrame:
    """Every block there has been, by id: its last file, lines and size, and whether it is still there."""
    current = {block.id for blocks in log.files.values() for block in blocks}
    rows = {
        str(block.id): (file, block.first_line, block.last_line, len(block.checksums.split()), block.id in current)
        for file, block in log.known.values()
    }
    table = pd.DataFrame(
        rows.values(), index=list(rows), columns=["file", "first_line", "last_line", "lines", "current"]
    )
    return table.rename_axis("block").sort_values(["file", "first_line"])


def read_runs(source: Any) -> tuple[list[Run], str]:
    """The runs in a table (a file or DataFrame) with a row for each, and a sentence on how it was read."""
    table = read_table(
        source,
        Column("blocks", synonyms=("visited", "visited blocks", "blocks visited", "path", "trace")),
        Column("buggy", synonyms=("buggy block", "buggy blocks", "bug", "bug in"), blank=True),
        Column("removed", synonyms=("fixed", "bug removed"), required=False),
        Column("run", "number", synonyms=("run number",), required=False, blank=False, unique=True),
    )
    order = "by run number" if "run" in table else "from the top"
    runs = []
    for row, cells in (table.sort_values("run") if "run" in table else table).to_dict("index").items():
        visited, buggy = (re.findall(r"[^\s,;>→]+", cells[name].replace("->", " ")) for name in ("blocks", "buggy"))
        if cells["buggy"].lower() in _NO_BUG and cells["buggy"] not in visited:
            buggy = []
        # pandas writes a column of numbers with gaps as 2.0.
        buggy = [block if block in visited else re.sub(r"^(\d+)\.0$", r"\1", block) for block in buggy]
        try:
            if (removed := cells.get("removed", "").lower()) not in _YES + _NO and buggy:
                raise InputError(f"'removed' is {cells['removed']!r}; write yes or no")
            runs.append(Run(visited, buggy, [] if removed in _NO else None))
        except InputError as error:
            raise InputError(f"table of runs, row {row}: {error}") from None
    failed = sum(bool(run.buggy) for run in runs)
    return runs, f"{table.attrs['how']} The runs are taken {order}, and {failed:,} of them failed."


def about_p(fit: Estimate, level: float = 0.95) -> str:
    """The estimate of p in a sentence, or why there is none."""
    low, high = fit.interval(level)
    return {
        "interior": f"p = {fit.p:.3g}, with {level:.0%} interval {low:.3g} to {high:.3g}.",
        "no_bugs": f"No run met a bug, so p has no estimate above 0; its {level:.0%} upper bound is {high:.3g}.",
        "boundary": f"The likelihood rises all the way to p = 1; the {level:.0%} lower bound is {low:.3g}.",
    }[fit.status]


def about_alpha(fit: Estimate, level: float = 0.95) -> str:
    """What a joint fit says about α in a sentence, or why the runs do not allow an estimate."""
    if fit.alpha_status == "unidentified":
        return "These runs say nothing about α: that takes a bug, its fix and a later visit to the fixed block."
    low, high = fit.alpha_interval(level)
    if (low, high) == (0, 1):
        return f"These runs are too few to estimate α: its {level:.0%} interval is all of 0 to 1."
    if fit.alpha == 0:
        return f"No fixed block failed again, so the runs only bound α: at most {high:.2g} at the {level:.0%} level."
    if fit.alpha == 1:
        return f"The runs show no gain from a fix: the likelihood rises to α = 1 ({level:.0%} lower bound {low:.2g})."
    return f"Estimated jointly, α = {fit.alpha:.2g} ({level:.0%} interval {low:.2g} to {high:.2g}) and p = {fit.p:.3g}."


def repeat_failures(fit: Estimate, lines: Mapping[str, float] | None = None) -> dict[str, float]:
    """Bugs in blocks that had been fixed before, against the most that the model expects: their share of visits.

    `lines` weighs each visit by its block's size. `p_value` is the binomial chance of so many repeats or more.
    """
    counts, weights = fit.statistics, [0.0, 0.0]
    for (block, fixes), visits in (counts.clean + counts.bugs).items():
        weights[fixes > 0] += visits * (lines[block] if lines else 1)
    repeats, share = sum(bugs for (_, fixes), bugs in counts.bugs.items() if fixes), weights[1] / sum(weights)
    p_value = float(bdtrc(repeats - 1, counts.m, share)) if repeats else 1.0
    return {"bugs": counts.m, "repeats": repeats, "expected": counts.m * share, "p_value": p_value}


def about_repeats(found: Mapping[str, float]) -> str:
    """The result of `repeat_failures` in a sentence."""
    if not found["expected"]:
        return "No fixed block was visited again, so repeat failures cannot be judged."
    verdict = "more than the model allows" if found["p_value"] < 0.05 else "no evidence against the model"
    return (
        f"Blocks that had already been fixed held {found['repeats']} of the {found['bugs']} bugs, where even useless "
        f"fixes would give {found['expected']:.2g}: {verdict} (one-sided p-value {found['p_value']:.2g})."
    )
