"""A verdict on each claim of ``data/jedit/claims_2.csv``."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval
from scipy import special

from relkit import metrics
from relkit.architecture import Architecture, parse_transfers
from relkit.papers.jedit.run import HALF_DIGIT, LATEST, Run
from relkit.study import Claims

SIGNIFICANCE = 0.05
_ON_THE_GRAPH = "It hangs on the graph, which was not published."


def judge(claims: Claims, run: Run) -> None:
    for claim in claims.ids():
        claims.not_checkable(claim, "Needs the PROMISE tables of jEdit, which the command relkit data fetch gets.")
    _arithmetic(claims, run)
    _worked_example(claims, run)
    _unpublished(claims, run)
    judge_ceiling(claims, run.ceilings().max())
    judge_system(claims, run)
    _derivative(claims)
    if run.is_jedit:
        _class_metrics(claims, run)
        _browser_classes(claims, run)
        _modules_differ(claims, run)
        _module_reliabilities(claims, run)
        judge_table_5(claims, run.gaps, run.forced)


def judge_ceiling(claims: Claims, ceiling: float) -> None:
    """A printed value above the ceiling is refuted. One below it is neither refuted nor confirmed."""
    claim, bound = "system_4.3", f"at most {ceiling:.3f}"
    slack = 3 * HALF_DIGIT  # the rounding of msg, of its successors and of the printed result
    if refuted := claims.printed(claim) > ceiling + slack:
        reason = "A bound for every graph with the printed transfers, the equal split and Table V, whatever core is."
        claims.statement(claim, False, bound, reason=reason)
    else:
        claims.undecided(claim, bound, _ON_THE_GRAPH)
    claims.finding(
        claim,
        f"With the paper's own module values and rules, no way of connecting the modules gives more than "
        f"{ceiling:.1f}%, so the printed {claims.printed(claim):.1f}% is {'out of' if refuted else 'within'} reach.",
    )


def judge_table_5(claims: Claims, gaps: pd.Series, forced: pd.Series) -> None:
    """Only the cells forced to 100% can refute the table, since the others depend on our reading of the text."""
    equal, impossible = (gaps <= HALF_DIGIT).sum(), forced[forced < 100 - HALF_DIGIT]
    finding = (
        f"On the same public data, the {len(gaps)} values differ by {gaps.mean():.1f} percentage points on average"
    )
    if len(impossible):
        span = f"{impossible.min():.1f}% to {impossible.max():.1f}%"
        reason = f"With no new class and no earlier bug, Eq. 6 to 8 give 100%. The table has {span} for such modules."
        reason += f" Under our reading {equal} of the {len(gaps)} cells are equal to the last digit."
        claims.statement("table5", False, f"{len(impossible)} cells must be 100", reason=reason)
        finding += f"; {len(impossible)} that the paper's equations force to 100% are printed as {span}"
    elif equal == len(gaps):
        claims.statement("table5", True, f"{equal} equal")
    else:
        claims.undecided("table5", f"{equal} equal", "It hangs on choices that the text leaves open.")
    claims.finding("table5", f"{finding}.")


def judge_rise(claims: Claims, by_reading: Mapping[str, pd.DataFrame], printed: pd.DataFrame) -> None:
    """Undecided if the median module improves at every step under only some readings. Ours is the first."""
    claim = "rising_distribution"
    medians = pd.DataFrame({reading: table.median() for reading, table in by_reading.items()})
    steady, higher = (medians.diff().iloc[1:] > 0).all(), medians.iloc[-1] > medians.iloc[0]
    ours, theirs = medians.iloc[:, 0], printed.median()
    shown = ", ".join(f"{median:.1f}" for median in ours)
    if steady.nunique() > 1:
        others = "; ".join(steady.index[~steady])
        claims.undecided(claim, shown, f"It hangs on choices that the text leaves open. A step fails with {others}.")
    else:
        claims.statement(claim, steady.all(), shown, reason="The medians of our Table V, under every reading.")
    claims.finding(
        claim,
        f"Our median module goes from {ours.iloc[0]:.0f}% to {ours.iloc[-1]:.0f}% (the paper's: {theirs.iloc[0]:.0f}% "
        f"to {theirs.iloc[-1]:.0f}%). Of {len(steady)} ways to read the method, {higher.sum()} give an overall rise, "
        f"and {steady.sum()} a rise at every step.",
    )


def judge_on_graphs(claims: Claims, claim: str, holds: pd.Series) -> str:
    """Undecided if the graphs that the paper allows disagree. Returns the count, as a phrase."""
    count = f"{holds.sum()} of {len(holds)}"
    if holds.nunique() > 1:
        side, graphs = ("fails", holds.index[~holds]) if holds.mean() > 0.5 else ("holds", holds.index[holds])
        reason = f"{_ON_THE_GRAPH} It {side} only on {' and '.join(f'“{name}”' for name in graphs)}."
        claims.undecided(claim, f"on {count} graphs", reason)
    else:
        claims.statement(claim, holds.all(), f"on {count} graphs", reason="All agree with the printed transfers.")
    return count


def kruskal_wallis(values: pd.Series, groups: pd.Series) -> float:
    """The p-value for the hypothesis that all groups have one distribution."""
    ranks = values.rank() - (len(values) + 1) / 2
    statistic = (len(ranks) - 1) * (ranks.groupby(groups).transform("mean") ** 2).sum() / (ranks**2).sum()
    return float(special.chdtrc(groups.nunique() - 1, statistic))


def _arithmetic(claims: Claims, run: Run) -> None:
    claims.number("classes_total", run.paper.table_1["classes"].sum())
    claims.number("files_total", run.paper.table_1["files"].sum())
    for metric, mean in run.example.means.items():
        claims.number(f"mean_{metric}", mean)
    _all_equal(claims, "table4_influence", np.isclose(run.example.table_4["computed"], run.paper.table_4["influence"]))
    changes = run.paper.table_5.diff(axis="columns").iloc[:, 1:]
    rising = (changes > 0).sum() / changes.count()
    claims.statement("most_modules_rise", (rising > 0.5).all(), ", ".join(f"{share:.0%}" for share in rising))


def _worked_example(claims: Claims, run: Run) -> None:
    example, ranges = run.example, []
    for metric, fit in example.fits.items():
        printed = run.paper.equation_7.loc[metric].to_numpy()
        shown = ", ".join(f"{coefficient:.4f}" for coefficient in fit)
        claims.statement(f"fit_{metric}", np.allclose(fit.round(3), printed), shown, reason="To three decimals.")
        is_count = (run.paper.table_3[metric] % 1 == 0).all()  # and so printed exactly
        slack = np.array([-HALF_DIGIT, HALF_DIGIT]) * (not is_count)
        ranges.append(tuple(sorted(polyval(example.means[metric] + slack, printed))))
        claims.number(f"influence_{metric}", example.rounded_influences[metric], reachable=ranges[-1])
    rounded, exact = example.rounded_influences.mean(), example.influences.mean()
    average = np.mean([claims.printed(claim) for claim in claims.ids("influence_")])
    reason = f"The five printed influences average to {average:.3f}."
    claims.number("browser", rounded, reachable=tuple(np.mean(ranges, axis=0)), reason=reason)
    claims.finding(
        "browser",
        f"Following the paper's steps, with its rounding, gives {rounded:.3f}% against the printed "
        f"{claims.text('browser')}%. Without rounding on the way it is {exact:.1f}%.",
    )


def _unpublished(claims: Claims, run: Run) -> None:
    claims.not_checkable("system_earlier", "No transfer is printed for these versions, nor a reliability for core.")
    claims.not_checkable("growth_models", "The failure times, mission time and test effort were not published.")
    reason = "They come from the project's own bug reports, which we do not have."
    if run.is_jedit:
        sums = ", ".join(f"{run.versions[version]['bug'].sum():.0f}" for version in run.paper.table_5)
        reason += f" PROMISE, another source, has {sums}."
    claims.not_checkable("bug_reports", reason)


def judge_system(claims: Claims, run: Run) -> None:
    system, ranks, printed = run.by_graph, run.ranks, run.paper.figure_6
    judge_on_graphs(claims, "dip", system["4.1"] < system["4.0"])
    judge_on_graphs(claims, "syntax_minor", ranks["syntax"] > ranks.shape[1] / 2)
    count = judge_on_graphs(claims, "critical_modules", ranks[["core", "msg"]].max(axis="columns") <= 2)
    claims.finding(
        "critical_modules",
        f"The paper prints only a few of the links between modules. Core and the message module matter most in "
        f"{count} ways that we tried of filling in the rest.",
    )
    growth = printed[["goel_okumoto", "huang"]]
    widest = growth.sub(printed["structural"], axis="index").abs().max(axis=None)  # what the paper itself calls close
    distance = system[LATEST].map(lambda value: (growth.loc[LATEST] - value).abs().max())
    judge_on_graphs(claims, "near_growth_models", distance <= widest)
    claims.finding(
        "near_growth_models",
        f"The paper's two kinds of estimate are within {widest:.0f} percentage points. Redone for jEdit {LATEST}, the "
        f"gap is {distance.min():.0f} to {distance.max():.0f} points, depending on unpublished links between modules.",
    )


def _derivative(claims: Claims) -> None:
    esa = Architecture.from_counts(parse_transfers("N1 ⊕ (N2, N4), N2 ⊕ (N1, N3, N4), N3 ⊕ N4 ⊕ C"), "N1", "C")
    r, step = pd.Series(0.9, esa.components), 1e-7
    slopes = [(esa.composite(r + step * (r.index == name)) - esa.composite(r)) / step for name in r.index]
    reason = "Two linear solves give every derivative; checked against a very small step on the paper's Figure 1."
    by_solves = np.allclose(slopes, esa.sensitivity(r), rtol=1e-4)
    claims.statement("derivative_costly", not by_solves, "two linear solves", reason=reason)


def _class_metrics(claims: Claims, run: Run) -> None:
    printed = run.paper.table_1["classes"]
    _all_equal(claims, "table1_classes", run.latest["module"].value_counts().reindex(printed.index) == printed)
    claims.number("metric_count", run.latest.select_dtypes("number").drop(columns="bug").shape[1])
    correlations = run.latest[list(np.unique(run.paper.table_2.index.tolist()))].corr("spearman").stack()
    _all_equal(claims, "table2", (correlations[run.paper.table_2.index] - run.paper.table_2).abs() <= HALF_DIGIT)
    choices = [", ".join(run.selection[grouping]) for grouping in ("selected", "without MOA")]
    reason = "It hangs on how the metrics are grouped; four of the five categories were not published."
    claims.undecided("selection", " or ".join(dict.fromkeys(choices)), reason)


def _browser_classes(claims: Claims, run: Run) -> None:
    ours, printed = run.latest[run.latest["module"] == "browser"].sort_values("class"), run.paper.table_3
    _all_equal(claims, "table3", np.isclose(ours[printed.columns].round(3), printed.sort_index()))
    prone = metrics.defect_prone(ours, run.versions["4.2"], metrics.Reading())
    equal = [
        np.isclose(metrics.influence(ours[metric], prone[metric])[1], rows["influence"])
        for metric, rows in run.example.points.items()
    ]
    _all_equal(claims, "table4_counts", np.concatenate(equal))


def _modules_differ(claims: Claims, run: Run) -> None:
    placed = run.latest.dropna(subset="module")
    p_values = np.array([kruskal_wallis(placed[metric], placed["module"]) for metric in run.example.fits])
    differing = p_values < SIGNIFICANCE
    reason = "A Kruskal-Wallis test of each metric's ranks, at the 5% level."
    claims.statement("modules_differ", all(differing), f"largest p = {p_values.max():.0e}", reason=reason)
    claims.finding(
        "modules_differ",
        f"On the same public data, {differing.sum()} of the {len(differing)} metrics differ between jEdit's "
        f"{placed['module'].nunique()} modules by more than chance explains.",
    )


def _module_reliabilities(claims: Claims, run: Run) -> None:
    printed = run.paper.table_5
    computed = run.computed.loc[printed.index]
    absent = computed.isna().to_numpy()
    claims.statement("table5_gaps", (absent == printed.isna().to_numpy()).all(), f"{absent.sum()} dashes")
    tables = {reading: table.loc[printed.index] for reading, table in run.by_open_reading.items()}
    judge_rise(claims, tables, printed)


def _all_equal(claims: Claims, claim: str, equal: np.ndarray | pd.Series) -> None:
    claims.statement(claim, bool(equal.all()), f"{equal.sum()} equal", reason="Compared at the printed digits.")
