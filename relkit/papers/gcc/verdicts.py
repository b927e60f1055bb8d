"""The verdict on each claim of data/gcc/claims_2.csv."""

from collections.abc import Mapping

import pandas as pd

from relkit.papers.gcc.paper import MODELS, Paper
from relkit.study import Claims


def judge(
    claims: Claims,
    paper: Paper,
    *,
    predicted: pd.Series,
    observed: float,
    interval: tuple[float, float],
    reachable: Mapping[str, tuple[float, float]],
    fixes: pd.DataFrame,
) -> None:
    """Judge every claim of the GCC paper, and say what was found for each headline.

    Parameters
    ----------
    claims : relkit.study.Claims
        Those of ``gcc/claims_2.csv``.
    paper : Paper
    predicted : pandas.Series
        The failure probability of a run by the ``composite`` and the ``hierarchical`` model.
    observed : float
        The share of runs that failed, or NaN.
    interval : (float, float)
        A confidence interval for that share.
    reachable : mapping
        The reliabilities that the printed rounding allows, from `Paper.rounding`.
    fixes : pandas.DataFrame
        A row for each measured program: its ``failures`` with a known fix, and those whose fix spans ``several files``.

    Examples
    --------
    >>> import pandas as pd
    >>> from relkit.papers.gcc import Paper, judge
    >>> from relkit.study import Study
    >>> claims = Study("gcc", {}).read_claims("gcc/claims_2.csv")
    >>> predicted = pd.Series({"composite": 0.03, "hierarchical": 0.03})
    >>> reachable = dict.fromkeys(predicted.index, (0.96, 0.98))
    >>> fixes = pd.DataFrame({"failures": [9], "several files": [3]})
    >>> seen = {"observed": 0.03, "interval": (0.02, 0.04)}
    >>> judge(claims, Paper(), predicted=predicted, **seen, reachable=reachable, fixes=fixes)
    >>> [claim["verdict"] for claim in claims.records() if claim["id"] == "models_accurate"]
    ['reproduced']
    """
    _judge_models(claims, predicted, reachable)
    _judge_accuracy(claims, predicted, observed, interval)
    _judge_fixes(claims, paper, fixes)
    for claim, value in _arithmetic(claims, paper).items():
        claims.number(claim, value)
    claims.not_checkable("raw_transitions", "The execution profiles were not published.")
    claims.not_checkable("raw_reliabilities", "The failures and executions of each component were not published.")
    claims.not_checkable("raw_methods", "The list of failed tests and their fixes was not published.")


def seen_in_resamples(cases: pd.Series) -> float:
    """The exact share of resamples of whole programs, with replacement, that hold at least one case."""
    return float(1 - (cases == 0).mean() ** len(cases))


def _judge_models(claims: Claims, predicted: pd.Series, reachable: Mapping[str, tuple[float, float]]) -> None:
    for model in MODELS:
        claims.number(model, 1 - predicted[model], reachable=reachable[model], reason="Rows rescaled to sum to 1.")
    least, greatest = reachable["composite"]
    can = "can" if least <= claims.printed("composite") <= greatest else "cannot"
    claims.finding(
        "composite",
        f"The printed tables give {1 - predicted['composite']:.5%}, once each row of probabilities is rescaled to sum "
        f"to 1. Their rounding {can} explain the distance from the paper's {claims.printed('composite'):.5%}.",
    )
    gap = abs(predicted["composite"] - predicted["hierarchical"])
    printed_gap = abs(claims.printed("composite") - claims.printed("hierarchical"))
    reason = f"The yardstick is the distance between the paper's own two values, {printed_gap:.0e}."
    claims.statement("models_agree", gap <= printed_gap, f"{gap:.0e} apart", reason=reason)
    ours = " and ".join(f"{1e6 * predicted[model]:,.2f}" for model in MODELS)
    theirs = " and ".join(f"{1e6 * (1 - claims.printed(model)):,.2f}" for model in MODELS)
    closer = "even closer" if gap < printed_gap else "no closer"
    claims.finding(
        "models_agree", f"They predict {ours} failures in a million runs, {closer} than the paper's {theirs}."
    )


def _judge_accuracy(claims: Claims, predicted: pd.Series, observed: float, interval: tuple[float, float]) -> None:
    actual = (1 - observed) or float("nan")
    error = 100 * (predicted - observed).abs().max() / actual
    claims.number("relative_error", error)
    claims.finding(
        "relative_error",
        f"The models predict that {1 - predicted['composite']:.2%} of runs succeed, and {actual:.2%} did: an error of "
        f"{error:.1f}% by the paper's measure.",
    )
    inside = bool(predicted.between(*interval).all())
    claims.statement(
        "models_accurate",
        inside,
        f"{predicted['composite']:.3%} predicted, {observed:.2%} observed",
        reason=f"The predictions lie {'inside' if inside else 'outside'} the confidence interval of the observed "
        f"failure rate, {interval[0]:.2%} to {interval[1]:.2%}. This test is ours; the paper's is the relative error.",
    )
    ratio = f", {observed / predicted['composite']:.3g} times as many" if predicted["composite"] else ""
    claims.finding(
        "models_accurate",
        f"The models predict that {predicted['composite']:.3%} of runs fail, and {observed:.2%} did{ratio}. "
        f"Chance in the tests {'can' if inside else 'cannot'} explain the gap.",
    )


def _judge_fixes(claims: Claims, paper: Paper, fixes: pd.DataFrame) -> None:
    several, failures = fixes["several files"].sum(), fixes["failures"].sum()
    claims.carries_over(
        "one_fault_assumption",
        seen_in_resamples(fixes["several files"]),
        f"{several} of {failures} span several files",
        reason=f"We resample {len(fixes)} programs, whole, with each file as a component.",
    )
    in_gcc = paper.table_3["failures"]["components"]
    claims.finding(
        "one_fault_assumption",
        f"In {len(fixes)} programs that we measured, {several} of {failures} failures needed changes to several files. "
        f"The paper counts {in_gcc.drop(1).sum()} of {in_gcc.sum()} across several of GCC's larger components.",
    )


def _arithmetic(claims: Claims, paper: Paper) -> dict[str, float]:
    """The sums and shares that the paper prints, from its own tables."""
    outcomes, counts, percent = paper.table_2, paper.counts, paper.table_3["percent"]
    identified = outcomes.filter(like="Method").sum()
    several = paper.table_3["failures"]["components"].drop(1).sum()
    actual = 1 - paper.failures / paper.tests
    errors = {f"{model}_error": 100 * (claims.printed(model) - actual) / actual for model in MODELS}
    shares = {f"share_{unit}_{affected}": value for (unit, affected), value in percent.to_dict().items()}
    sums = {
        "actual": actual,
        "tests_kept": paper.tests,
        "failures_kept": identified - several,
        "failures_total": outcomes.sum(),
        "failure_rate": 100 * outcomes.sum() / counts["tests"],
        "faults_identified": identified,
        "failures_resolved": outcomes.drop("Unresolved failures").sum(),
        "three_or_more": percent["components"].loc[3:].sum(),
        "over_two_files": percent["files"].loc[3:].sum(),
        "several_share": 100 * several / identified,
        "several_count": several,
        "several_unexplained": several - counts["reassigned_failures"],
        "undocumented_files": counts["files"] - counts["documented_files"],
        "log_entries": counts.filter(like="log_entries").sum() / 1000,
    }
    return errors | shares | sums
