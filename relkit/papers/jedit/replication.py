"""The one object through which the notebook reaches its data and its bookkeeping."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from relkit import data_checks
from relkit.architecture import Architecture
from relkit.papers.jedit import figures, prediction, record, tables, verdicts
from relkit.papers.jedit.run import PROJECTS, Run
from relkit.study import Study, say

Exhibit = Callable[[Study, Run], None]

# The exhibits, by the data that they need.
_PRINTED: list[Exhibit] = [
    *(figures.framework, figures.table_4_fits, figures.figure_5, figures.figure_6, figures.figure_7),
    *(figures.two_checks, tables.table_3, tables.table_4, tables.equation_7, tables.table_5, tables.bounds),
    *(tables.system_readings, tables.criticality_ranks, tables.own_criticality, tables.other_projects),
]
_NEEDS: dict[Exhibit, tuple[Callable[[Run], bool], str]] = {
    tables.table_1: (lambda run: bool(run.versions), "class metrics"),
    figures.figure_4: (lambda run: bool(run.versions), "class metrics"),
    tables.against_size: (lambda run: bool(run.projects), "class metrics"),
    tables.table_2: (lambda run: run.has_all_metrics, "all twenty PROMISE metrics"),
    tables.selection: (lambda run: run.has_all_metrics, "all twenty PROMISE metrics"),
    tables.module_readings: (lambda run: run.is_jedit, "jEdit's class metrics in the paper's modules"),
    tables.forced_cells: (lambda run: run.is_jedit, "jEdit's class metrics in the paper's modules"),
}
_EXHIBITS = {exhibit.__name__: exhibit for exhibit in [*_PRINTED, *_NEEDS]}


class Replication:
    """The data, exhibits and verdicts of the ``jedit`` notebook.

    Parameters
    ----------
    study : Study
        The notebook's run. A parameter that it lacks has the notebook's default.
    fetched : bool, default True
        Use the PROMISE tables if ``relkit data fetch`` has cached them, and say so if it has not.

    Attributes
    ----------
    versions : dict
        The table of classes of each version, oldest first: the reader's or jEdit's. Empty if there are none.

    Examples
    --------
    >>> from relkit.papers.jedit import Replication
    >>> from relkit.study import Study
    >>> Replication(Study("jedit", {}), fetched=False).versions
    {}
    """

    def __init__(self, study: Study, *, fetched: bool = True) -> None:
        self._study, self._run = study, Run(study.parameters, fetched)
        self._scores: pd.DataFrame | None = None
        self.versions = self._run.versions
        if fetched and not self._run.settings.class_metrics and len(self._run.projects) < len(PROJECTS):
            say(
                "**Some PROMISE tables of class metrics (jEdit, Ant, Camel) are not on this machine.** The sections "
                "that need them are skipped, and their claims marked as not checkable. `relkit data fetch` gets them."
            )

    def show(self, exhibit: str) -> None:
        """Show a table or figure with its caption, or say which data it lacks.

        Parameters
        ----------
        exhibit : str
            Such as ``"table_3"`` or ``"figure_6"``. A wrong name is refused with the list of right ones.

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> Replication(Study("jedit", {}), fetched=False).show("table_3")
        <IPython.core.display.Markdown object>
        {...'<table table_3>'}
        """
        data_checks.choice("exhibit", exhibit, tuple(_EXHIBITS))
        draw = _EXHIBITS[exhibit]
        if draw in _NEEDS and not _NEEDS[draw][0](self._run):
            say(f"*Skipped: this needs {_NEEDS[draw][1]}.*")
        else:
            draw(self._study, self._run)

    def graphs(self, version: str) -> dict[str, Architecture]:
        """Five graphs of jEdit that agree with every transfer that the paper prints, and split equally.

        Parameters
        ----------
        version : {"4.0", "4.1", "4.2", "4.3"}
            The paper prints transfers for 4.3 only; they are carried back to the others.

        Returns
        -------
        dict
            An `Architecture` by name: the best case, and four that take the other transfers from jEdit's source.

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> Replication(Study("jedit", {}), fetched=False).graphs("4.3")["the best case"].start
        'msg'
        """
        data_checks.choice("version", version, tuple(self._run.agreeing))
        return dict(self._run.agreeing[version])

    def contest(self, regressions: Mapping[str, prediction.Regression]) -> None:
        """Show how well each guide ranks the modules of a release by their bugs, knowing only earlier bugs.

        The guides are three baselines, Eq. 6 as printed and repaired, and the given regressions.

        Parameters
        ----------
        regressions : dict
            By name, functions ``fit(X, y)`` that return a weight for each column of ``X``. ``X`` holds the
            standardised logarithms of the metrics in the release before, and ``y`` its bugs less their mean.

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> Replication(Study("jedit", {}), fetched=False).contest({"each alone": lambda X, y: X.T @ y / len(y)})
        <IPython.core.display.Markdown object>
        """
        scores = prediction.contest(self._run.projects, self._run.reading, regressions)
        if (means := prediction.by_product(scores)).empty:
            say("*Skipped: this needs class metrics for two versions, with modules that differ in their bugs.*")
            return
        self._scores = scores
        figures.contest(self._study, means)
        tables.contest(self._study, means)

    def judge(self) -> None:
        """Give every claim of the study its verdict. They must be those of ``jedit/claims_2.csv``.

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> study = Study("jedit", {})
        >>> claims = study.read_claims("jedit/claims_2.csv")
        >>> Replication(study, fetched=False).judge()
        >>> [claim["computed"] for claim in claims.records() if claim["id"] == "system_4.3"]
        ['at most 93.095']
        """
        verdicts.judge(self._study.claims, self._run)

    def results(self) -> dict[str, Any]:
        """The results of the run, for `Study.record`.

        Returns
        -------
        dict

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> print(f"{Replication(Study('jedit', {}), fetched=False).results()['browser_reliability']:.3f}")
        90.424
        """
        return record.results(self._run, self._scores)

    def summary(self) -> list[str]:
        """The conclusion, for `Study.conclude`.

        Returns
        -------
        list of str
            A line each on the modules, the system, and the latest `contest`.

        Examples
        --------
        >>> from relkit.papers.jedit import Replication
        >>> from relkit.study import Study
        >>> Replication(Study("jedit", {}), fetched=False).summary()[1]
        'For the whole of jEdit 4.3 the paper prints 94.2%. ... at most 93.1%.'
        """
        return record.summary(self._run, self._scores)
