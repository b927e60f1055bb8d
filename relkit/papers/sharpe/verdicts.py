"""A verdict for each row of data/sharpe/claims_2.csv."""

import numpy as np
import pandas as pd

from relkit.files import bundled_table
from relkit.papers.sharpe.tables import half_unit, reliability_ranges, rounds_or_truncates_to
from relkit.study import Claims

_UNPUBLISHED = {
    "suite_matters": "The paper reports one test suite, and its measurements were not published.",
    "overall_coverage": "The number of blocks in each file was not published.",
    "minimised_suite": "The blocks covered by each test were not published.",
    "functions": "The source code was not published with the paper.",
    "coverage_curve": "The coverage and time of each test were not published.",
    "branching": "The block execution counts were not published.",
    "expected_times": "The transition matrix of the files was not published.",
    "mean_values": "The coverage curves were not published.",
}


def judge_claims(
    claims: Claims,
    *,
    table_3: pd.DataFrame,
    branching: pd.DataFrame,
    shares: pd.DataFrame,
    time_tolerance: float,
) -> None:
    """Judge every claim of the SHARPE paper, from its printed tables and the notebook's results.

    Parameters
    ----------
    claims : relkit.study.Claims
        Those of ``sharpe/claims_2.csv``.
    table_3 : pandas.DataFrame
        The worked example's coverage in percent: a row for each second, a column for each order, and their mean.
    branching : pandas.DataFrame
        The three-file example's probabilities, from each row to each column.
    shares : pandas.DataFrame
        Each file's percentage of the ``time`` and of the expected ``failures``.
    time_tolerance : float
        The relative gap up to which two completion times count as near.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.sharpe import judge_claims
    >>> from relkit.study import Study
    >>> claims = Study("sharpe", {}).read_claims("sharpe/claims_2.csv")
    >>> judge_claims(
    ...     claims,
    ...     table_3=pd.DataFrame(0, range(6), ["one order", "the other", "mean"]),
    ...     branching=pd.DataFrame({"file.2": {"file.1": 0.5}}),
    ...     shares=pd.DataFrame({"time": {"pfqn.c": 100}, "failures": {"pfqn.c": 100}}),
    ...     time_tolerance=0.2,
    ... )
    >>> claims.table()["verdict"][:2].tolist()
    ['differs', 'reproduced']
    """
    files = bundled_table("sharpe/components.csv")
    counts = bundled_table("sharpe/counts.csv").set_index("quantity")["value"]
    _judge_reliability(claims, counts["fault_density"])
    _judge_times(claims, files["time"].sum(), counts, time_tolerance)
    _judge_table_3(claims, table_3)
    for claim, column in [("performance_bottleneck", "time"), ("reliability_bottleneck", "failures")]:
        leader = shares[column].idxmax()
        claims.statement(claim, leader == claims.text(claim), leader, reason="The largest entry of the printed table.")
    claims.number("to_file_2", branching.loc["file.1", "file.2"])
    claims.number("lines", files["lines"].sum())
    claims.number("files", len(files))
    for claim, reason in _UNPUBLISHED.items():
        claims.not_checkable(claim, reason)


def _judge_reliability(claims: Claims, density: float) -> None:
    """The text allows only the table as it stands. Its multiple is our guess, so it decides no verdict."""
    ranges = reliability_ranges({"unchanged": 1, "multiplied": density})
    unchanged = ranges.loc["unchanged"]
    printed, slack = claims.printed("reliability"), half_unit(claims.text("reliability"))
    meets = (ranges["lowest"] - slack <= printed) & (printed <= ranges["highest"] + slack)
    guess = ""
    if meets["multiplied"] and not meets["unchanged"]:
        guess = (
            f"Multiplied by {density:g} it matches within rounding, so the result may be right and the table misscaled."
        )
    reachable = unchanged["lowest"], unchanged["highest"]
    claims.number("reliability", unchanged["computed"], reachable=reachable, reason=guess)
    found = f"The paper's own table of expected failures by file gives {unchanged['computed']:.4f}."
    claims.finding("reliability", f"{found} {guess}".strip())


def _judge_table_3(claims: Claims, table_3: pd.DataFrame) -> None:
    same = np.isclose(bundled_table("sharpe/table3_coverage.csv").set_index("time"), table_3)
    claims.statement("coverage_table", bool(same.all()), f"{same.sum()} equal")
    claims.finding(
        "coverage_table",
        f"In the paper's worked example of two tests, {same.sum()} of {same.size} values come out as printed. "
        "The measurements of its real program, SHARPE, were not published.",
    )


def _judge_times(claims: Claims, modelled: float, counts: pd.Series, tolerance: float) -> None:
    measured = counts["seconds"] / counts["tests"]
    fits = rounds_or_truncates_to(modelled, claims.text("completion_time"))
    how = f"The sum {'gives' if fits else 'does not give'} the printed digits when rounded or cut off."
    claims.statement("completion_time", fits, f"{modelled:.4f}", reason=how)
    claims.number("measured_time", measured, reason="From the printed total time and number of tests.")
    claims.number(
        "block_time", counts["seconds"] / counts["block_executions"], reason="Two digits appear to be transposed."
    )
    gap = abs(modelled / measured - 1)
    accepted = abs(claims.printed("completion_time") / claims.printed("measured_time") - 1)
    limit = f"The paper accepts a gap of {accepted:.0%} but sets no limit; ours is {100 * tolerance:g}%."
    claims.statement("times_agree", gap <= tolerance, f"{gap:.0%} apart", reason=limit)
    claims.finding(
        "times_agree", f"The model gives {modelled:.2f} s and a test took {measured:.2f} s, {gap:.0%} apart. {limit}"
    )
