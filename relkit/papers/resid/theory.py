"""The paper's worked examples and its lemmas."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from relkit.resid import Run, estimate, statistics
from relkit.study import Claims, Study

_SCORES = ["p", "pα", "pα²"]
_GRID = np.linspace(0.002, 0.982, 50)
_CONDITIONS = {
    "m = 0": "m == 0",
    "m > 0 and n₀ > 0": "m > 0 and n0 > 0",
    "m > 0 and n₀ = 0": "m > 0 and n0 == 0",
    "m > 0 and the printed condition": "m > 0 and printed",
    "m > 0 and the condition with its factor m": "m > 0 and corrected",
}


def report_example(study: Study, runs: Sequence[Run], alpha: float) -> None:
    stages = pd.DataFrame(
        {
            "run": range(1, len(runs) + 1),
            "visited": [", ".join(run.blocks) for run in runs],
            "bug in": ["".join(run.buggy) or "–" for run in runs],
            "kept": [", ".join(run.truncated()) for run in runs],
            "probability": [_factor(run, statistics(runs[:done]).fixes) for done, run in enumerate(runs)],
        }
    )
    study.table(stages, "stages", "**Table 1.** The paper's five runs, and the factor that each contributes.")
    fit, claims = estimate(runs, alpha), study.claims
    study.record(worked_example_p=fit.p, worked_example_interval=fit.interval())
    found = {
        "example_stages": ", ".join(stages["probability"]),
        "example_final": ", ".join(_SCORES[count] for count in fit.statistics.fixes.values()),
        "example_exponents": ", ".join(map(str, [fit.statistics.m, *fit.statistics.n])),
        "cut_loop": "blocks " + ", ".join(Run(list("12223"), ["2"]).truncated("first_visit")),
    }
    for claim, text in found.items():
        claims.statement(claim, text == claims.text(claim), text, reason="Compared symbol by symbol.")
    same = sum(map(str.__eq__, stages["probability"], claims.text("example_stages").split(", ")))
    claims.finding(
        "example_stages",
        f"Recounting the example gives the printed probability, symbol for symbol, for {same} of its {len(runs)} runs.",
    )


def _factor(run: Run, fixes: dict[str, int]) -> str:
    scores = [_SCORES[fixes.get(block, 0)] for block in run.truncated()]
    bug = scores.pop() if run.buggy else ""
    return "".join(f"(1−{score})" for score in scores) + bug


def report_lemmas(study: Study, outcomes: Sequence[Run], runs: int, alpha: float) -> None:
    # Sessions with the same counts share a likelihood, so one of each kind is fitted.
    kinds = defaultdict(list)
    for session in product(outcomes, repeat=runs):
        counts = statistics(session)
        kinds[counts.m, *counts.n].append(session)
    cases = pd.DataFrame([_case(sessions[0], alpha) for sessions in kinds.values()])
    cases = cases.loc[cases.index.repeat([len(sessions) for sessions in kinds.values()])]
    table = pd.DataFrame(
        [(len(rows := cases.query(query)), rows["interior"].sum()) for query in _CONDITIONS.values()],
        index=pd.Index(_CONDITIONS, name="condition"),
        columns=["sessions", "with an estimate inside (0, 1)"],
    )
    study.table(table, "existence", "**Table 2.** A condition that ensures an estimate has equal counts in its row.")
    study.record(existence=table)
    claims, tested = study.claims, f"Every possible session of {runs} runs, at α = {alpha:g}."
    no_bug, lemma, no_n0, printed, _ = table.to_numpy().tolist()
    for claim, (sessions, with_estimate), holds in [
        ("needs_bug", no_bug, no_bug[1] == 0),
        ("exists", lemma, lemma[1] == lemma[0]),
        ("n0_not_needed", no_n0, no_n0[1] > 0),
        ("general_condition", printed, printed[1] == printed[0]),
    ]:
        why = f"{tested} The condition needs a factor m." if claim == "general_condition" and not holds else tested
        claims.statement(claim, holds, f"an estimate in {with_estimate} of {sessions} sessions", reason=why)
    concave = f"in {cases['concave'].sum()} of {len(cases)} sessions"
    claims.statement("concave", cases["concave"].all(), concave, reason=f"{tested} Second differences on a grid of p.")
    claims.finding(
        "exists",
        f"Of all possible {runs}-run logs of the paper's first program, {lemma[0]} meet the condition, and "
        f"{lemma[1]} of those have a best estimate between 0 and 1.",
    )
    _judge_many_blocks(claims)


def _case(session: Sequence[Run], alpha: float) -> dict[str, float]:
    fit = estimate(session, alpha)
    m, n = fit.statistics.m, np.array(fit.statistics.n)
    margin = alpha ** -np.arange(len(n)) - 1
    return {
        "interior": fit.status == "interior",
        "concave": (np.diff(fit.loglik(_GRID), 2) < 0).all(),
        "m": m,
        "n0": n[0],
        "printed": any(n > margin),
        "corrected": any(n > m * margin),
    }


def _judge_many_blocks(claims: Claims, p: float = 0.9, alpha: float = 0.9, runs: int = 5, blocks: int = 100) -> None:
    never_past_the_first = np.prod(p * alpha ** np.arange(runs))
    each_fails_at_once = p**blocks
    claims.undecided(
        "many_blocks",
        f"at most {1 - never_past_the_first:.0%} with {runs} runs, however many blocks; "
        f"{1 - each_fails_at_once:.3%} with endless runs of {blocks} blocks",
        f"It hangs on whether the runs grow with the program. The figures are exact, for p = {p} and α = {alpha}.",
    )
