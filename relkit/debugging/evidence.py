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
from relkit.resid.likelihood import by_block

__all__ = ["about_alpha", "about_p", "about_repeats", "block_table", "read_runs", "repeat_failures", "runs_of"]

_YES, _NO = ("", "yes", "y", "true", "1"), ("no", "n", "false", "0")
_NO_BUG = ("-", "none", "no", "no bug", "na", "n/a")


def runs_of(log: Log) -> tuple[list[Run], str]:
    """Take the runs to estimate from out of a log.

    Repeats of an earlier input, and failures with no recorded fix, stay in the list but visit no block.

    Parameters
    ----------
    log : relkit.debugging.log.Log
        The log.

    Returns
    -------
    runs : list of relkit.resid.Run
        One for each logged run, with blocks named by id.
    how : str
        A sentence on what was counted and what was left out.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.evidence import runs_of
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> runs, how = runs_of(log)
    >>> len(runs) == len(log.runs)
    True
    """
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
    """Tabulate every block that a log has seen.

    Parameters
    ----------
    log : relkit.debugging.log.Log
        The log.

    Returns
    -------
    pandas.DataFrame
        By id: the block's last ``file``, ``first_line`` and ``last_line``, its size in ``lines``, and whether it is
        ``current``, that is, still there.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.evidence import block_table
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> list(block_table(log))
    ['file', 'first_line', 'last_line', 'lines', 'current']
    """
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
    """Read a table with a row for each run.

    Parameters
    ----------
    source : str, pathlib.Path or pandas.DataFrame
        The table, with the columns ``blocks`` and ``buggy``, and optionally ``removed`` and ``run``.

    Returns
    -------
    runs : list of relkit.resid.Run
        In the order of ``run``, or else from the top.
    how : str
        A sentence on how the table was read.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.debugging.evidence import read_runs
    >>> runs, how = read_runs(pd.DataFrame({"blocks": ["1 2", "1 3"], "buggy": ["2", ""]}))
    >>> runs[0]
    Run(blocks=['1', '2'], buggy=['2'], fixed=['2'])
    """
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
    """Put the estimate of p in a sentence, or say why there is none.

    Parameters
    ----------
    fit : relkit.resid.Estimate
        The fit.
    level : float, default 0.95
        The coverage of the interval.

    Returns
    -------
    str

    Examples
    --------
    >>> from relkit.debugging.evidence import about_p
    >>> from relkit.resid import Run, estimate
    >>> about_p(estimate([Run(["a"])] * 100))
    'No run met a bug, so p has no estimate above 0; its 95% upper bound is 0.019.'
    """
    low, high = fit.interval(level)
    return {
        "interior": f"p = {fit.p:.3g}, with {level:.0%} interval {low:.3g} to {high:.3g}.",
        "no_bugs": f"No run met a bug, so p has no estimate above 0; its {level:.0%} upper bound is {high:.3g}.",
        "boundary": f"The likelihood rises all the way to p = 1; the {level:.0%} lower bound is {low:.3g}.",
    }[fit.status]


def about_alpha(fit: Estimate, level: float = 0.95) -> str:
    """Put what a joint fit says about α in a sentence, or say why the runs do not allow an estimate.

    Parameters
    ----------
    fit : relkit.resid.Estimate
        A fit made with ``alpha=None``.
    level : float, default 0.95
        The coverage of the interval.

    Returns
    -------
    str

    Examples
    --------
    >>> from relkit.debugging.evidence import about_alpha
    >>> from relkit.resid import Run, estimate
    >>> about_alpha(estimate([Run(["a"]), Run(["a"], buggy=["a"])], alpha=None))
    'These runs say nothing about α: that takes a bug, its fix and a later visit to the fixed block.'
    """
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
    """Test whether blocks that had been fixed fail more often than the model allows.

    Even if fixes were useless, such blocks would hold only their share of the visits. Where the failing pass is
    unknown, they are given every visit that may have come before it, which errs in the model's favour.

    Parameters
    ----------
    fit : relkit.resid.Estimate
        The fit.
    lines : dict, optional
        The size of each block, by which to weigh its visits.

    Returns
    -------
    dict
        ``bugs`` in all, ``repeats`` among them, the most repeats ``expected``, and ``p_value``, the binomial chance
        of so many or more.

    Examples
    --------
    >>> from relkit.debugging.evidence import repeat_failures
    >>> from relkit.resid import Run, estimate
    >>> found = repeat_failures(estimate([Run(["b"])] * 8 + [Run(["a"], buggy=["a"])] * 2))
    >>> found["repeats"], found["expected"], round(found["p_value"], 2)
    (1, 0.2, 0.19)
    """
    counts, weights = fit.statistics, [0.0, 0.0]
    trials = counts.clean + counts.bugs
    for stretch, runs in counts.doubtful.items():
        for block, fixes, _ in stretch[1:]:
            trials[block, fixes] += runs if fixes else 0
    visited = [block for block, _ in trials]
    given = lines if lines is not None and len(lines) else 1
    sizes = dict(zip(visited, by_block("lines", given, visited), strict=True))
    for (block, fixes), visits in trials.items():
        weights[fixes > 0] += visits * sizes[block]
    repeats, share = sum(bugs for (_, fixes), bugs in counts.bugs.items() if fixes), weights[1] / sum(weights)
    p_value = float(bdtrc(repeats - 1, counts.m, share)) if repeats else 1.0
    return {"bugs": counts.m, "repeats": repeats, "expected": counts.m * share, "p_value": p_value}


def about_repeats(found: Mapping[str, float]) -> str:
    """Put the result of `repeat_failures` in a sentence.

    Parameters
    ----------
    found : dict
        That result.

    Returns
    -------
    str

    Examples
    --------
    >>> from relkit.debugging.evidence import about_repeats
    >>> about_repeats({"bugs": 9, "repeats": 4, "expected": 0.5, "p_value": 0.001})
    'Blocks that had already been fixed held 4 of the 9 bugs, ... more than the model allows ...'
    """
    if not found["expected"]:
        return "No fixed block was visited again, so repeat failures cannot be judged."
    verdict = "more than the model allows" if found["p_value"] < 0.05 else "no evidence against the model"
    return (
        f"Blocks that had already been fixed held {found['repeats']} of the {found['bugs']} bugs, where even useless "
        f"fixes would give {found['expected']:.2g}: {verdict} (one-sided p-value {found['p_value']:.2g})."
    )
