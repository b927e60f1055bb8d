"""The paper's tables of means and variances, beside each reading of its simulation.

Estimates come as an array with a row for each cell of the tables and a column for each session.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from relkit.catalogue import bundled_table
from relkit.study import Claims, Study, say
from relkit.study.claims import STANDARD_ERRORS

VALUES = (0.3, 0.6, 0.9)
CELLS = list(product(VALUES, repeat=2))
INDEX = pd.MultiIndex.from_tuples(CELLS, names=["p", "α"])
LEVEL = 0.05
_DECIMALS = {"mean": 4, "variance": 3}
_PAPER_SESSIONS, _IMITATIONS = 100, 1000
_FROM_THE_LOG = ("first_visit", "once_per_run")  # the readings that need no more than the paper says it knows
_IN_WORDS = {
    "once_per_run": "counting each block once a run",
    "first_visit": "counting every pass before the faulty block",
    "every_pass": "knowing which pass failed",
}
# By whether the means fit, and whether the variances do.
_MATCHES = {
    (True, True): "both tables",
    (True, False): "only the means",
    (False, True): "only the variances",
    (False, False): "neither table",
}
_AT_FIRST_ALPHA = [CELLS.index((p, VALUES[0])) for p, _ in CELLS]


class Reading:
    """The estimates under one reading, and tables such as the paper would print if that reading were right."""

    def __init__(self, estimates: np.ndarray, rng: np.random.Generator) -> None:
        self.estimates, mean, variance = estimates, estimates.mean(axis=1), estimates.var(axis=1, ddof=1)
        self.values = {"mean": mean, "variance": variance}
        # Both the paper's sessions and ours add to the Monte Carlo error of a difference.
        sizes = np.array([[_PAPER_SESSIONS], [estimates.shape[1]]])
        fourth = np.mean(np.square(estimates - mean[:, None]) ** 2, axis=1)
        spreads = {"mean": variance, "variance": abs(fourth - variance**2 * (sizes - 3) / (sizes - 1))}
        self.errors = {kind: np.sqrt(np.sum(spread / sizes, axis=0)) for kind, spread in spreads.items()}
        self._imitations = self.imitate(rng)

    def imitate(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Tables from 100 sessions a cell, rounded as printed, and widened for the error of our own values."""
        sessions = self.estimates.shape[1]
        drawn = self.estimates.T[rng.integers(sessions, size=(_PAPER_SESSIONS, _IMITATIONS))]
        widening = np.sqrt(1 + _PAPER_SESSIONS / sessions)
        tables = {"mean": drawn.mean(axis=0), "variance": drawn.var(axis=0, ddof=1)}
        return {
            kind: np.round(ours + widening * (tables[kind] - ours), _DECIMALS[kind])
            for kind, ours in self.values.items()
        }

    def agreeing(self, kind: str, table: np.ndarray) -> int:
        """The cells that agree, each taken alone."""
        allowed = STANDARD_ERRORS * self.errors[kind] + 10.0 ** -_DECIMALS[kind] / 2
        return int(np.sum(abs(table - self.values[kind]) <= allowed))

    def p_value(self, kind: str, tables: np.ndarray) -> np.ndarray:
        """For each table, the share of this reading's own tables that lie at least as far from its values."""
        own = np.sort(self._distance(kind, self._imitations[kind]))
        return 1 - own.searchsorted(self._distance(kind, tables)) / (len(own) + 1)

    def _distance(self, kind: str, tables: np.ndarray) -> np.ndarray:
        rounding = 100.0 ** -_DECIMALS[kind] / 12
        return np.sum((tables - self.values[kind]) ** 2 / (self.errors[kind] ** 2 + rounding), axis=-1)


def printed_tables() -> dict[str, np.ndarray]:
    printed = bundled_table("resid/claims.csv", index_col="id")["printed"]
    return {kind: np.array([float(printed[f"{kind}_{p}_{alpha}"]) for p, alpha in CELLS]) for kind in _DECIMALS}


def report_tables(study: Study, readings: Mapping[str, Reading], chosen: str) -> None:
    ours, labels = readings[chosen], [f"p={p} alpha={alpha}" for p, alpha in CELLS]
    for number, (kind, printed) in enumerate(printed_tables().items(), 4):
        columns = {"printed": printed} | {loops: reading.values[kind] for loops, reading in readings.items()}
        table = pd.DataFrame(columns | {"error": ours.errors[kind]}, INDEX)
        caption = (
            f"**Table {number}.** The {kind} of {ours.estimates.shape[1]:,} simulated estimates under each reading. "
            f"The error is the standard error of the gap between the printed value and `{chosen}`."
        )
        study.table(table, f"{kind}s", caption, dict.fromkeys(table, ".4f") | {"printed": f".{_DECIMALS[kind]}f"})
        study.record(**{f"{kind}s": dict(zip(labels, ours.values[kind], strict=True))})
    at_one = np.mean(ours.estimates == 1, axis=1)
    study.record(largest_share_at_one=at_one.max(), loop_rule_means=readings["first_visit"].values["mean"])
    p, alpha = CELLS[at_one.argmax()]
    say(
        f"Under `{chosen}` at p = {p} and α = {alpha}, {at_one.max():.0%} of the sessions have no peak below 1. They "
        "stay in our averages; the paper does not mention such sessions."
    )


def report_agreement(study: Study, readings: Mapping[str, Reading], chosen: str, rng: np.random.Generator) -> str:
    printed, right = printed_tables(), readings[chosen]
    wrong = Reading(right.estimates[_AT_FIRST_ALPHA], rng)
    rows = {**readings, f"{chosen}, with α = {VALUES[0]} throughout": wrong}
    counts, p_values = pd.DataFrame(index=list(rows)), pd.DataFrame(index=list(rows))
    for kind, table in printed.items():
        counts[f"{kind}s, of 9"] = [reading.agreeing(kind, table) for reading in rows.values()]
        p_values[f"{kind}s: p-value"] = [reading.p_value(kind, table) for reading in rows.values()]
    caption = "**Table 6.** How many printed values agree with each reading, and the joint test of each table."
    study.table(counts.join(p_values).rename_axis("reading"), "agreement", caption, ".3f")
    fresh = right.imitate(rng)
    size, power = ({kind: np.mean(r.p_value(kind, fresh[kind]) < LEVEL) for kind in fresh} for r in (right, wrong))
    say(
        f"What can the joint test see? We tried it, at the {LEVEL:.0%} level, on {_IMITATIONS:,} tables simulated "
        f"under `{chosen}`. Its *power*, how often it exposes the wrong α of the last row, is {power['mean']:.0%} on "
        f"the means and {power['variance']:.0%} on the variances. It rejects the right reading in {size['mean']:.0%} "
        f"and {size['variance']:.0%}."
    )
    study.record(agreement=counts, joint_test=p_values, joint_test_power=power, joint_test_size=size)
    _judge_headings(study.claims)
    fits = p_values >= LEVEL / len(printed)  # the two tables share the level
    judge_tables(study.claims, counts.sum(axis=1), fits)
    if "tables" in study.claims.set_aside():
        return ""
    return (
        "The paper tabulates the means and variances of its estimates for a program with a loop; on our version of it, "
        f"{_matching('once_per_run', fits)}."
    )


def judge_tables(claims: Claims, agreeing: pd.Series, fits: pd.DataFrame) -> None:
    """Judge by the readings that need only the paper's log. A miss is never held against it: the flowchart is ours.

    `fits` says, by reading, whether the means and whether the variances pass the joint test.
    """
    names = [loops for loops in _IN_WORDS if loops in fits.index]
    found = "; ".join(
        f"{loops}: {agreeing[loops]} of 18 agree one by one, and {_MATCHES[tuple(fits.loc[loops])]} jointly"
        for loops in names
    )
    if fits.loc[list(_FROM_THE_LOG)].all(axis=None):
        claims.statement("tables", True, found, reason="Both readings that need only the log fit, on our flowchart.")
    else:
        claims.undecided("tables", found, "It hangs on how the loop was simulated and counted, and on the flowchart.")
    claims.finding("tables", f"On our version of its loop, {'; '.join(_matching(loops, fits) for loops in names)}.")


def _matching(loops: str, fits: pd.DataFrame) -> str:
    return f"{_IN_WORDS[loops]} matches {_MATCHES[tuple(fits.loc[loops])]}"


def _judge_headings(claims: Claims) -> None:
    in_text = ", ".join(map(str, VALUES))
    why = "The text gives three different values, which we follow."
    claims.statement("headings", claims.text("headings") == in_text, in_text, reason=why)
