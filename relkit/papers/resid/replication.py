"""The bookkeeping of the RESID notebook, section by section."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relkit import checks
from relkit.papers.resid import loops, real, recovery, tables, theory, variants
from relkit.resid import Flowchart, Run
from relkit.study import Study


class Replication:
    """Shows the tables of the RESID study, records its results and judges the paper's claims.

    Parameters
    ----------
    study : relkit.study.Study
        The notebook's study, with the claims of ``resid/claims_2.csv``.
    alpha : float, default 0.9
        The factor by which a fix scales a block's chance of a bug, where a section does not set its own.

    Attributes
    ----------
    findings : dict
        A computed sentence for the conclusion from each of `recovery`, `loops`, `tables` and `sqlparse`, by that name.

    Examples
    --------
    >>> from relkit.papers.resid import Replication
    >>> from relkit.study import Study
    >>> Replication(Study("resid", {}), alpha=0.5).findings
    {}
    """

    def __init__(self, study: Study, alpha: float = 0.9) -> None:
        self._study, self._alpha = study, alpha
        self.findings: dict[str, str] = {}
        self._from_loops: dict[str, np.ndarray] = {}

    def example(self, runs: Sequence[Run]) -> None:
        """Tabulate the factor that each run contributes, and judge the worked examples of Section 3.

        Parameters
        ----------
        runs : sequence of relkit.resid.Run
            The paper's five runs. No block may be fixed more than twice.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Run
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).example([Run(["1"], buggy=["1"]), Run(["1", "2"])])
        <...(1−pα)(1−p)...
        """
        theory.report_example(self._study, runs, self._alpha)

    def lemmas(self, outcomes: Sequence[Run], *, runs: int, alpha: float) -> None:
        """Test the statements on when an estimate exists, on every possible session.

        Parameters
        ----------
        outcomes : sequence of relkit.resid.Run
            The ways in which one run can go.
        runs : int
            The runs in a session.
        alpha : float
            The factor for a fix.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Run
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).lemmas([Run(["1"], buggy=["1"]), Run(["1"])], runs=2, alpha=0.4)
        <...<table existence>...
        """
        theory.report_lemmas(self._study, outcomes, runs, alpha)

    def recovery(self, estimates: Mapping[float, np.ndarray], *, rng: checks.Seed = None) -> None:
        """Judge whether simulated estimates land near the true p.

        Parameters
        ----------
        estimates : dict
            For each true p, the estimates from equally many sessions.
        rng : int, numpy.random.Generator or None
            The seed or generator, for resampling.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> replication = Replication(study)
        >>> replication.recovery({0.5: [0.46, 0.54] * 50}, rng=0)
        <...
        >>> replication.findings["recovery"]
        "In simulated debugging ... typically off by 0.040 or less, and their average by 0.000 or less."
        """
        self.findings["recovery"] = recovery.report_recovery(self._study, estimates, checks.generator(rng))

    def loop_rule(self, limits: Mapping[str, Mapping[str, float]], *, truth: float) -> None:
        """Tabulate the estimates from the ideal sessions of the paper's loop example, and judge its rule by them.

        Parameters
        ----------
        limits : dict
            Where p is a chance for each "pass", and for each "run": the estimate under each of "first_visit",
            "once_per_run" and "any_pass".
        truth : float
            The true p.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> exact = {"first_visit": 0.5, "once_per_run": 0.5, "any_pass": 0.5}
        >>> Replication(study).loop_rule({"pass": exact, "run": exact}, truth=0.5)
        <...<table three_passes>...
        """
        table = pd.DataFrame(limits).T.rename_axis("p is a chance for each")
        self._study.table(table, "three_passes", f"Estimates of a true p of {truth:g} from the ideal sessions.", ".3f")
        self._study.record(three_pass_limits=table)
        loops.judge_rule(self._study.claims, table, truth)

    def loops(self, chart: Flowchart, *, runs: int, sessions: int, rng: checks.Seed = None) -> None:
        """Count the same simulated sessions in three ways, and show their bias and coverage.

        Parameters
        ----------
        chart : relkit.resid.Flowchart
            The program.
        runs, sessions : int
            The runs in a session, and the sessions for each of the paper's nine settings.
        rng : int, numpy.random.Generator or None
            The seed or generator.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Flowchart
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).loops(Flowchart("1 (2)*3 3"), runs=2, sessions=10, rng=0)
        {...<table loop_conventions>...
        """
        found = loops.report_bias(self._study, chart, runs, sessions, checks.generator(rng))
        self.findings["loops"], self._from_loops["any_pass"] = found

    def tables(self, estimates: Mapping[str, ArrayLike], chosen: str, *, rng: checks.Seed = None) -> None:
        """Compare the paper's means and variances with each reading, cell by cell and jointly, and judge them.

        The sessions of `loops`, if that has run, add "any_pass" to the joint comparison.

        Parameters
        ----------
        estimates : dict
            By loop convention, "first_visit" and "once_per_run" among them: a row of simulated estimates for each
            pair of p and α from 0.3, 0.6 and 0.9, with α changing faster.
        chosen : str
            The convention whose values are recorded. The verdicts do not depend on it.
        rng : int, numpy.random.Generator or None
            The seed or generator, for resampling.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Flowchart, simulate_estimates
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> rows = [simulate_estimates(Flowchart("1"), p, runs=5, rng=0) for p in [0.3] * 3 + [0.6] * 3 + [0.9] * 3]
        >>> Replication(study).tables({"first_visit": rows, "once_per_run": rows}, "first_visit", rng=0)
        <...<table agreement>...
        """
        generator = checks.generator(rng)
        readings = {name: tables.Reading(np.asarray(rows), generator) for name, rows in estimates.items()}
        tables.report_tables(self._study, readings, chosen)
        for name in self._from_loops.keys() - readings.keys():
            readings[name] = tables.Reading(self._from_loops[name], generator)
        self.findings["tables"] = tables.report_agreement(self._study, readings, chosen, generator)

    def variants(
        self,
        chart: Flowchart,
        settings: Mapping[str, Mapping[str, Any]],
        *,
        p: float,
        sessions: int,
        rng: checks.Seed = None,
    ) -> None:
        """Simulate each variant of Section 6 and then all together, and judge whether they recover p.

        Parameters
        ----------
        chart : relkit.resid.Flowchart
            The program.
        settings : dict
            Arguments of `relkit.resid.simulate_runs` for each of "sizes", "classes", "several" and "left".
        p : float
            The true chance.
        sessions : int
            The sessions, of 100 runs, for each variant.
        rng : int, numpy.random.Generator or None
            The seed or generator.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Flowchart
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).variants(Flowchart("1"), {"left": {"removal": 0.4}}, p=0.2, sessions=3, rng=0)
        <...bugs left in place...
        """
        together = {key: value for setting in settings.values() for key, value in setting.items()}
        every = {**settings, "all four": together}
        variants.report_variants(self._study, chart, p, self._alpha, every, sessions, checks.generator(rng))

    def sizes(self, runs: Sequence[Run], *, alpha: float, lines: Mapping[str, float]) -> None:
        """Draw the likelihood displayed in Section 6.1 beside the one derived from its model, and judge it.

        Parameters
        ----------
        runs : sequence of relkit.resid.Run
            A session.
        alpha : float
            The factor for a fix.
        lines : dict
            The size of each block.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Run
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).sizes([Run(["a", "b"], buggy=["b"])], alpha=0.5, lines={"a": 5, "b": 1})
        {...<figure block_sizes>...
        """
        variants.report_sizes(self._study, runs, alpha, lines)

    def sqlparse(self, runs: Sequence[Run], lines: Mapping[str, float]) -> None:
        """Fit the log of the real program, and test whether its scores point to the next bug.

        Parameters
        ----------
        runs : sequence of relkit.resid.Run
            The logged runs.
        lines : dict
            The size of each block.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Run
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).sqlparse([Run(["a", "b"], buggy=["b"], fixed=[])], {"a": 1, "b": 9})
        <...<table sqlparse_ranks>...
        """
        self.findings["sqlparse"] = real.report_sqlparse(self._study, runs, self._alpha, lines)

    def own_runs(self, runs: Sequence[Run], blocks_file: str | Path | None, convention: str) -> None:
        """Fit the reader's runs, and list their blocks by score.

        Parameters
        ----------
        runs : sequence of relkit.resid.Run
            The runs.
        blocks_file : str, pathlib.Path or None
            A table with the columns ``block`` and ``lines`` or ``alpha``.
        convention : str
            How loops count; see `relkit.resid`.

        Examples
        --------
        >>> from relkit.papers.resid import Replication
        >>> from relkit.resid import Run
        >>> from relkit.study import Study
        >>> study = Study("resid", {})
        >>> claims = study.read_claims("resid/claims_2.csv")
        >>> Replication(study).own_runs([Run(["a", "b"], buggy=["b"], fixed=[])], None, "any_pass")
        <...<table own_blocks>...
        """
        self.findings["own"] = real.report_own(self._study, runs, self._alpha, blocks_file, convention)
