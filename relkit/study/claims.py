"""A paper's claims, each with a verdict computed from the run."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pandas as pd

from relkit import checks
from relkit.errors import InputError, nearest
from relkit.evidence import EVIDENCE, wording

CONVINCING = 0.95  # the share of resamples that settles a conclusion, one way or the other
STANDARD_ERRORS = 3  # a study compares dozens of simulated numbers: two would flag one of them by chance


@dataclass
class _Judgement:
    verdict: str
    computed: float | str | None
    shown: str
    reason: str
    evidence: str = ""  # where it is not what the table of claims says


class Claims:
    """The claims of one paper, each to be judged by the run. A notebook has them as ``study.claims``.

    Parameters
    ----------
    printed : pandas.DataFrame
        The text columns id, where, statement, printed and depends_on (parameter names between spaces), and
        optionally evidence (see :doc:`../running`) and headline ("yes" for what the paper is cited for).

    Attributes
    ----------
    departures : mapping
        The paper's value of each parameter that this run has changed. A claim that depends on one no longer
        applies, whatever is computed.

    Examples
    --------
    >>> from relkit.study import Study
    >>> claims = Study("sharpe", {}).claims
    >>> claims.printed("reliability")
    0.9903
    """

    def __init__(self, printed: pd.DataFrame) -> None:
        defaults = {"evidence": "printed_inputs", "headline": "", "depends_on": ""}
        if missing := [name for name in ("id", "where", "statement", "printed") if name not in printed]:
            raise InputError(f"the table of claims has no column {missing[0]!r}")
        self._printed = pd.DataFrame(defaults | dict(printed), printed.index).set_index("id")
        if unknown := set(self._printed["evidence"]) - EVIDENCE.keys():
            raise InputError(f"a claim's evidence is one of {', '.join(EVIDENCE)}, not {unknown.pop()!r}")
        self._findings: dict[str, str] = {}
        self._judged: dict[str, _Judgement] = {}
        self.departures: Mapping[str, Any] = {}

    def text(self, claim: str) -> str:
        """What the paper prints, as text.

        Parameters
        ----------
        claim : str
            Its id.

        Returns
        -------
        str

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.text("completion_time")
        '6.80'
        """
        return str(self._row(claim)["printed"])

    def printed(self, claim: str) -> float:
        """The number that the paper prints.

        Parameters
        ----------
        claim : str
            Its id.

        Returns
        -------
        float

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.printed("completion_time")
        6.8
        """
        return float(self.text(claim))

    def number(
        self,
        claim: str,
        computed: float,
        *,
        reachable: tuple[float, float] | None = None,
        standard_error: float = 0.0,
        reason: str = "",
    ) -> None:
        r"""Judge a printed number.

        With :math:`h` half a unit in its last printed place, it is reproduced if

        .. math:: |\text{computed} - \text{printed}| \le h + 3\,\text{standard error}.

        Parameters
        ----------
        claim : str
            Its id.
        computed : float
        reachable : (float, float), optional
            The range that the rounding of the printed inputs allows. A number inside it is within rounding.
        standard_error : float, default 0
            The Monte Carlo error of the difference.
        reason : str, optional
            Added only when the number is not reproduced.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.number("measured_time", 7.5378)
        """
        text, printed, computed = self.text(claim), self.printed(claim), float(computed)
        last_place = int(Decimal(text).as_tuple().exponent)
        half_digit = 0.5 * 10.0**last_place * (1 + 1e-9)
        digits = len(Decimal(text).as_tuple().digits)
        spec = f".{digits}e" if "e" in text.lower() else f".{min(max(1 - last_place, 0), 10)}f"
        if last_place >= 0 and computed.is_integer():
            spec = ".0f"
        gap = abs(computed - printed)
        error = f"{STANDARD_ERRORS} Monte Carlo standard errors of {standard_error:.2g}"
        allowed = f"the printed inputs allow {reachable[0]:{spec}} to {reachable[1]:{spec}}" if reachable else ""
        if gap <= half_digit:
            verdict, why = "reproduced", "Equal to the printed digits."
        elif gap <= half_digit + STANDARD_ERRORS * standard_error:
            verdict, why = "reproduced", f"Within {error}."
        elif reachable and reachable[0] - half_digit <= printed <= reachable[1] + half_digit:
            verdict, why = "within_rounding", f"Given their rounding, {allowed}. {reason}"
        else:
            beyond = f", more than {error}" if standard_error else f"; {allowed}" if reachable else ""
            verdict, why = "differs", f"Off by {gap:.3g}{beyond}. {reason}"
        self._judged[claim] = _Judgement(verdict, computed, format(computed, spec), why.strip())

    def statement(self, claim: str, holds: bool, computed: str, *, reason: str = "") -> None:
        """Judge a conclusion.

        Parameters
        ----------
        claim : str
            Its id.
        holds : bool
            The outcome of a computed test.
        computed : str
            What was found.
        reason : str, optional
            How it was tested.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> slowest = "pfqn.c"
        >>> claims.statement("performance_bottleneck", slowest == claims.text("performance_bottleneck"), slowest)
        """
        self._row(claim)
        why = reason or f"The computed result {'agrees with' if holds else 'contradicts'} the statement."
        self._judged[claim] = _Judgement("reproduced" if holds else "differs", computed, computed, why)

    def not_checkable(self, claim: str, reason: str) -> None:
        """Record that a claim cannot be checked.

        Parameters
        ----------
        claim : str
            Its id.
        reason : str
            Names the missing input.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.not_checkable("functions", "The source code was not published.")
        """
        self._row(claim)
        self._judged[claim] = _Judgement("not_checkable", None, "–", reason, "none")

    def carries_over(self, claim: str, probability: float, computed: str, *, reason: str = "") -> None:
        """Judge a conclusion on data that are not the paper's.

        It carries over if it holds in at least 95% of resamples, does not if in at most 5%, and is otherwise undecided.

        Parameters
        ----------
        claim : str
            Its id.
        probability : float
            The share of resamples in which it holds. Resample whole products, since their series are not independent.
        computed : str
            What was found.
        reason : str, optional
            How it was tested.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.carries_over("times_agree", 0.62, "10% apart")
        """
        probability = checks.number("probability", probability, at_least=0, at_most=1)
        settled = {probability >= CONVINCING: "reproduced", 1 - probability >= CONVINCING: "differs"}
        why = f"It holds in {probability:.1%} of resamples. {reason}".strip()
        self._row(claim)
        self._judged[claim] = _Judgement(settled.get(True, "not_checkable"), computed, computed, why, "other_data")

    def undecided(self, claim: str, computed: str, hangs_on: str) -> None:
        """Record that the verdict flips between readings that the paper allows.

        Parameters
        ----------
        claim : str
            Its id.
        computed : str
            What the readings give.
        hangs_on : str
            A sentence that names the choice.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.undecided("times_agree", "10% apart", "It hangs on how near counts as near.")
        """
        self._row(claim)
        self._judged[claim] = _Judgement("not_checkable", computed, computed, hangs_on, "other_data")

    def finding(self, claim: str, sentence: str) -> None:
        """Say what was found for a headline claim. The scoreboard shows it; without it, the verdict's reason.

        Parameters
        ----------
        claim : str
            Its id.
        sentence : str
            Plain text, computed from the run.

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.finding("completion_time", f"The printed times add up to {6.8066:.2f} s.")
        """
        self._row(claim)
        self._findings[claim] = sentence

    def ids(self, prefix: str = "") -> list[str]:
        """The ids of the claims.

        Parameters
        ----------
        prefix : str, optional
            Only those that start so.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.ids("reliability")
        ['reliability', 'reliability_bottleneck']
        """
        return [claim for claim in self._printed.index if claim.startswith(prefix)]

    def set_aside(self) -> list[str]:
        """The claims that no longer apply, because the parameters left the paper's setting.

        Returns
        -------
        list of str

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> claims.set_aside()
        []
        """
        return [claim for claim in self.ids() if self._causes(claim)]

    def records(self) -> list[dict[str, Any]]:
        """One record a claim, as stored in ``NAME.json``. Every claim must have been judged.

        Returns
        -------
        list of dict

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> for claim in claims.ids():
        ...     claims.not_checkable(claim, "This is only an example.")
        >>> claims.records()[0]["verdict"]
        'not_checkable'
        """
        records = []
        for claim, row in self._printed.iterrows():
            judged = self._judgement(str(claim))
            evidence = judged.evidence or row["evidence"]
            finding = judged.reason if self._causes(claim) else self._findings.get(claim, judged.reason)
            records.append(
                {"id": claim, "where": row["where"], "statement": row["statement"]}
                | {"printed": _number_or_text(row["printed"]), "computed": judged.computed}
                | {"verdict": judged.verdict, "reason": judged.reason}
                | {"evidence": evidence, "headline": row["headline"] == "yes", "finding": finding}
            )
        return records

    def table(self) -> pd.DataFrame:
        """The claims as a reader sees them, with the printed digits kept.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from relkit.study import Study
        >>> claims = Study("sharpe", {}).claims
        >>> for claim in claims.ids():
        ...     claims.not_checkable(claim, "This is only an example.")
        >>> claims.table()["printed"][1]
        '6.80'
        """
        judged = [self._judgement(claim) for claim in self.ids()]
        records = self.records()
        columns = {
            "where": list(self._printed["where"]),
            "claim": list(self._printed["statement"]),
            "printed": list(self._printed["printed"]),
            "computed": [entry.shown for entry in judged],
            "verdict": [self._wording(record) for record in records],
            "evidence": [record["evidence"] for record in records],
            "reason": [entry.reason for entry in judged],
        }
        return pd.DataFrame(columns)

    def _wording(self, record: Mapping[str, Any]) -> str:
        """The notebooks of release 0.1.0, which have no headlines, test a conclusion on other data only literally."""
        literal = "yes" not in set(self._printed["headline"]) and not self._judgement(record["id"]).evidence
        return wording({"verdict": record["verdict"]} if literal and record["evidence"] == "other_data" else record)

    def _row(self, claim: str) -> pd.Series:
        if claim not in self._printed.index:
            raise KeyError(f"no claim {claim!r}; the nearest is {nearest(claim, self.ids())!r}")
        return self._printed.loc[claim]

    def _causes(self, claim: str) -> list[str]:
        return [name for name in self._row(claim)["depends_on"].split() if name in self.departures]

    def _judgement(self, claim: str) -> _Judgement:
        if causes := self._causes(claim):
            reason = f"No longer applies: this run leaves the paper's setting of {', '.join(causes)}."
            return _Judgement("not_checkable", None, "–", reason, "none")
        if claim not in self._judged:
            raise RuntimeError(f"claim {claim!r} has no verdict: run the cells above first")
        return self._judged[claim]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
