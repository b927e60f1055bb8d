"""What a run of the growth study comes to: its verdicts, its sentences and its record."""

from typing import Any

import numpy as np
import pandas as pd

from relkit.growth import PAPER_MODELS
from relkit.papers.srgm import conclusions, literal, printed
from relkit.papers.srgm.conclusions import BOTH, GENERALIZED, GOMPERTZ, INFLECTION, MUSA
from relkit.papers.srgm.figures import NAMES
from relkit.papers.srgm.measures import members
from relkit.papers.srgm.resampling import Part, Resamples
from relkit.papers.srgm.run import Run
from relkit.study import listing, say

_RATES = {"recent rate": "carrying that rate forward", "fading rate": "letting that rate fade"}


def judge(run: Run) -> None:
    """Enter every verdict, and show them."""
    claims = run.study.claims
    printed.judge(claims)
    if not run.replicating:
        run.study.claims_table()
        return
    draws, tests = Resamples(run.series, run.settings.seed), conclusions.tests_for(run.tables, run.groups)
    aside = claims.set_aside()
    applicable = {claim: parts for claim, parts in tests.items() if claim not in aside}
    verdicts = run.verdicts
    for claim, parts in applicable.items():
        found = conclusions.described(parts, run.tables, run.groups)
        verdicts[claim] = conclusions.judge(claims, claim, parts, found, run.readings, draws)
    for claim, sentence in _headlines(run, tests, draws).items():
        claims.finding(claim, sentence)
    claims.not_checkable("results_table", f"The paper's series are not available. {_agreement(run)}")
    shares = [run.tables[f"best {score}"].loc[run.groups == "field", MUSA].mean() for score in ("R²", "TS")]
    claims.not_checkable(
        "field_shares", "The paper's series are not available. On ours: {:.0%} and {:.0%}.".format(*shares)
    )
    run.study.claims_table()

    shared = run.series["in_paper"] != "no"
    on_shared = Resamples(run.series.assign(group=run.groups.where(shared)), run.settings.seed)
    again = {
        claim: conclusions.settled({key: on_shared.support(parts, tables) for key, tables in run.readings.items()})
        for claim, parts in applicable.items()
    }
    beyond = sum(not draws.can_confirm(parts) for parts in applicable.values())
    say(
        f"Of the {len(verdicts)} conclusions tested, our series {_tally(verdicts)}. For {beyond}, our products are so "
        f"few that no outcome could have confirmed them. The {shared.sum()} shared series alone {_tally(again)}."
    )
    run.study.record(conclusions=_counts(verdicts), shared_conclusions=_counts(again))


def record(run: Run) -> dict[str, Any]:
    scores, groups, contest = run.scores, run.groups, run.contest
    correct = run.by_fraction.loc[run.settings.train_fraction]
    recommended = contest.reports["as recommended"].loc[[contest.main]]
    results = {
        "datasets": len(groups),
        "converged_fits": (scores["status"] == "converged").sum(axis=None),
        "boundary_fits": (scores["status"] == "boundary").sum(axis=None),
        "good_r2_fits": (run.tables["good R²"] == 1).sum(axis=None),
        "best_model_correct": correct[list(PAPER_MODELS)].max(),
        "recent_rate_correct": correct["recent_rate"],
        "fading_rate_correct": correct["fading_rate"],
        "recommended_correct": recommended["correct"].item(),
        "recommended_covered": recommended["covered"].item(),
        "results_table": {group: run.counts.loc[group] for group in groups.unique()},
        "first_places": {name: run.tables[f"best {name}"].groupby(groups).sum() for name in run.errors},
        "medians": {name: scores[name].groupby(groups).median().round(3) for name in ("r2", "ts", "pre")},
        "mean_ranks": {name: test.mean_ranks for name, test in run.friedman["series"].items()},
        "p_by_product": {name: test.p_value for name, test in run.friedman["products"].items()},
        "correct_by_threshold": run.by_threshold,
        "correct_by_fraction": run.by_fraction,
        "correct_by_origin": run.by_origin,
        "candidates": contest.counts,
        "forecast": {name: table.drop(columns=["median width", "widest"]) for name, table in contest.reports.items()},
    }
    if run.replicating:
        shared = run.series["in_paper"] != "no"
        results["conclusions_holding"] = sum(literal.holding(scores, run.tables, groups, run.settings).values())
        results["shared_series"] = shared.sum()
        results["shared_holds"] = literal.holding(scores, run.tables, groups[shared], run.settings)
    return results


def summary(run: Run) -> list[str]:
    settings, contest, within = run.settings, run.contest, _within(run)
    correct = run.by_fraction.loc[settings.train_fraction, list(PAPER_MODELS)]
    close = run.tables["good R²"] == 1
    fitting = (
        f"Of {close.size} curves fitted to whole failure logs, {close.sum(axis=None)} "
        f"follow the log closely (R² of {settings.r2_threshold:g} or more). Fitted to the first "
        f"{settings.train_fraction:.0%} of it, {correct.sum()} predict the final count {within}."
    )
    p_value = np.fmin(run.friedman["products"]["PRE"].p_value, 1)  # NaN if all models tie everywhere
    leaders = listing(map(NAMES.get, correct.index[correct == correct.max()])) if correct.max() else "no model"
    scored = "with every curve scored" if settings.keep_boundary else "with limiting curves ranked last"
    ranking = (
        f"The most such predictions, on {correct.max()} of {len(run.series)} logs, come from {leaders}. Across "
        f"products, the models' ranks by that error differ {'more' if p_value < settings.significance else 'no more'} "
        f"than chance would explain (p = {p_value:.2g}, {scored})."
    )
    if run.verdicts:
        ranking += f" Of {len(run.verdicts)} conclusions of the paper, our logs {_tally(run.verdicts)}."
    totals = contest.reports["as recommended"][["series", "correct", f"{contest.baseline} correct", "covered"]].sum()
    forecasts, blend, baseline, covered = totals
    forecasting = (
        f"With the logs cut in {len(contest.cuts)} ways, a blend of the models and the latest failure rate ends "
        f"{within} in {blend} of {forecasts} forecasts; simply {_RATES[contest.baseline]}, with no model, does so in "
        f"{baseline}. The blend's {100 * settings.level:g}% interval covers {covered}."
    )
    return [f"{fitting} {_agreement(run)}" if run.replicating else fitting, ranking, forecasting]


def _headlines(run: Run, tests: dict[str, list[Part]], draws: Resamples) -> dict[str, str]:
    tables, groups, verdicts, within = run.tables, run.groups, run.verdicts, _within(run)
    industrial, oss, system = (members(groups, group) for group in ("industrial", "open source", "system test"))

    def doubt(claim: str, group: str, question: str) -> str:
        products = draws.products(group)
        unsettled = f"; {products} product{' is' if products == 1 else 's are'} too few to {question}."
        return unsettled if verdicts.get(claim) == "undecided" else "."

    def ranking(claim: str, group: str, model: str) -> str:
        shares = tables[BOTH][members(groups, group)].mean().fillna(0)
        rival, kind = shares.drop(model).idxmax(), group.replace(" ", "-")
        return (
            f"{NAMES[model]} fits and predicts well on {shares[model]:.0%} of our {kind} logs, "
            f"and its strongest rival, {NAMES[rival]}, on {shares[rival]:.0%}{doubt(claim, group, 'rank them')}"
        )

    close = tables["good R²"].drop(columns=[MUSA, GENERALIZED])
    with_limits = draws.support(tests["r2_others"], run.readings["all", True]).verdict
    if verdicts.get("r2_others") == "undecided" and with_limits != "undecided":
        caveat = f". It {with_limits} if limiting cases, such as a straight line, count as fits."
    else:
        caveat = doubt("r2_others", "all", "vouch for each model")
    status = run.scores["status"][MUSA]
    good_fits = (run.scores["train_r2"][system] >= run.settings.r2_threshold).sum(axis=None)
    kept_promise = tables["good fit and PRE"][system].sum(axis=None)
    halves = tables[BOTH].loc[industrial, [MUSA, INFLECTION]].mean()
    either = tables["good TS or PRE"].loc[oss, [GOMPERTZ, INFLECTION]].sum()
    too_high = (tables["PRE too high"].loc[oss, MUSA] == 1).sum()
    theirs = run.paper.loc["open source"].loc[[GOMPERTZ, INFLECTION]]

    return {
        "r2_others": f"Of our {close.count().sum()} fits of six models, {close.sum(axis=None):.0f} explain at least "
        f"{100 * run.settings.r2_threshold:g}% of the variance{caveat}",
        "fit_not_enough": f"Of {good_fits} close fits to the start of our system-test logs, {kept_promise} go on to "
        f"predict the final count {within}.",
        "fit_musa": f"It has a best curve on {(status != 'failed').sum()} of our {len(status)} logs; on "
        f"{(status == 'boundary').sum()} that is a limiting case, such as a straight line, which may not count.",
        "best_industrial": ranking("best_industrial", "industrial", MUSA),
        "both_half": f"They fit and predict well on {halves[MUSA]:.0%} and {halves[INFLECTION]:.0%} of our "
        f"{industrial.sum()} industrial logs" + doubt("both_half", "industrial", "tell that from the paper's share"),
        "best_oss": ranking("best_oss", "open source", GOMPERTZ),
        "pre_oss_over": f"It predicts over {100 * run.settings.pre_threshold:g}% too many on {too_high} of our "
        f"{oss.sum()} open-source logs" + doubt("pre_oss_over", "open source", "settle it"),
        "both_oss_all": f"They predict {either[GOMPERTZ]} and {either[INFLECTION]} of our {oss.sum()} well, and "
        f"{theirs['good_pre'][GOMPERTZ]} and {theirs['good_pre'][INFLECTION]} of {theirs['series'].max()} in the "
        "paper's own table" + doubt("both_oss_all", "open source", "test it on ours"),
    }


def _agreement(run: Run) -> str:
    unlike: pd.DataFrame = run.unlike_the_paper.drop(columns="fitted")
    return (
        f"Of our {unlike.size} counts of good predictions, by model and kind of project, {(~unlike).sum(axis=None)} "
        "are compatible with the paper's."
    )


def _counts(verdicts: dict[str, str]) -> dict[str, int]:
    return {name: list(verdicts.values()).count(name) for name in ("carries over", "does not carry over", "undecided")}


def _tally(verdicts: dict[str, str]) -> str:
    held, rejected, undecided = _counts(verdicts).values()
    return f"bear out {held or 'none'}, reject {rejected or 'none'} and leave {undecided or 'none'} undecided"


def _within(run: Run) -> str:
    return f"within {100 * run.settings.pre_threshold:g}%"
