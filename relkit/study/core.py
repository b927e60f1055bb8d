"""The object through which a notebook shows, judges and records its results."""

import base64
import os
import platform
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import DisplayHandle, Markdown, display
from matplotlib.figure import Figure

from relkit import parameters, records
from relkit.errors import InputError, nearest
from relkit.exhibits import earlier_export
from relkit.files import DATA, as_csv, bundled_table
from relkit.output import OutputFolder
from relkit.study import exercises, tables, verdicts
from relkit.study.claims import Claims
from relkit.study.freshness import HEADLESS, Freshness
from relkit.study.prose import listing, say
from relkit.study.style import render, use_style

_CLAIM_COLUMNS = ["id", "where", "statement", "printed", "depends_on"]


class Study:
    """One run of a notebook: it checks the parameters, shows the results and records them.

    The runner reads this call from the notebook, so its name and rules must be literals. If a parameter is changed
    afterwards, or a result stems from earlier values, the reader is told what to rerun and nothing is recorded.

    Parameters
    ----------
    name : str
        The notebook's name, which is also its folder in ``data/`` and the name of its results.
    namespace : dict
        The notebook's ``globals()``. Each parameter is read from it, and its checked value is put back.
    **rules
        A rule of ``relkit.parameters`` for each parameter.

    Attributes
    ----------
    name : str
    parameters : dict
        The checked values.
    claims : Claims
        The paper's claims, from ``data/NAME/claims.csv``.

    Examples
    --------
    >>> from relkit.parameters import Number
    >>> from relkit.study import Study
    >>> study = Study("demo", {"share": "3/4"}, share=Number(above=0, below=1))
    >>> study.parameters
    {'share': 0.75}
    """

    def __init__(self, name: str, namespace: dict[str, Any], /, **rules: parameters.Rule) -> None:
        self.name = name
        self.parameters = parameters.check(rules, {key: namespace[key] for key in rules})
        namespace.update(self.parameters)
        self._freshness = Freshness(namespace, rules, self.parameters)
        has_claims = (DATA / name / "claims.csv").exists()
        self.claims = Claims(self._text_table("claims") if has_claims else pd.DataFrame(columns=_CLAIM_COLUMNS))
        self._results: dict[str, Any] = {}
        self._exhibits: dict[str, Figure | pd.DataFrame] = {}
        self._abstract: DisplayHandle | None = None
        use_style()

    def read_claims(self, path: str | Path) -> Claims:
        """Take the claims from another table than ``data/NAME/claims.csv``. Call it before `paper_setting`.

        Parameters
        ----------
        path : str or Path
            A table with the columns that `Claims` takes: within ``data/``, or one of your own.

        Returns
        -------
        Claims
            The new ``study.claims``.

        Examples
        --------
        >>> from relkit.study import Study
        >>> Study("demo", {}).read_claims("gcc/claims.csv").printed("composite")
        0.9997856425
        """
        from relkit.readers import Column, read_table

        columns = [Column("id", unique=True), *(Column(name) for name in ("where", "statement", "printed"))]
        columns += [Column(name, required=False) for name in ("depends_on", "evidence", "headline")]
        departures = self.claims.departures
        self.claims = Claims(read_table(DATA / path if (DATA / path).is_file() else path, *columns))
        self.claims.departures = departures
        return self.claims

    def paper_setting(self, **setting: Any) -> None:
        """State the parameter values of the paper, and say which claims this run's values set aside.

        Parameters
        ----------
        **setting
            The paper's value of each parameter on which a claim depends.

        Examples
        --------
        >>> from relkit.parameters import Number
        >>> from relkit.study import Study
        >>> study = Study("sharpe", {"fault_density": 2}, fault_density=Number(at_least=0))
        >>> study.paper_setting(fault_density=4)
        <IPython.core.display.Markdown object>
        >>> "reliability" in study.claims.set_aside()
        True
        """
        self.claims.departures = {
            name: value for name, value in setting.items() if not _same(self.parameters[name], value)
        }
        if aside := self.claims.set_aside():
            say(
                f"**This run leaves the paper's setting of {listing(self.claims.departures)}.** That sets aside "
                f"{len(aside)} of its {len(self.claims.ids())} claims; the claims table marks them."
            )

    def abstract(self) -> None:
        """Keep a place near the top for the lines that `conclude` will compute.

        Examples
        --------
        >>> from relkit.study import Study
        >>> Study("demo", {}).abstract()
        <IPython.core.display.Markdown object>
        """
        self._abstract = display(Markdown("*The result appears here once the notebook has run.*"), display_id=True)

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Show a figure with its caption, and keep it for export.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
        name : str
            The name of the exported file, without its ending.
        caption : str
            Markdown that says what to see.

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> from relkit.study import Study
        >>> study = Study("demo", {})
        >>> study.figure(plt.figure(), "empty", "**Figure 1.** Nothing yet.")
        {...'<figure empty>'}
        <IPython.core.display.Markdown object>
        """
        self._exhibits[name] = figure
        plt.close(figure)
        picture = base64.b64encode(render(figure)).decode()
        size = {"image/png": {"width": round(100 * figure.get_figwidth())}}
        display({"image/png": picture, "text/plain": f"<figure {name}>"}, metadata=size, raw=True)
        say(caption)

    def table(
        self,
        table: pd.DataFrame | pd.Series,
        name: str,
        caption: str = "",
        formats: tables.Formats | None = None,
        *,
        rows: int = 200,
    ) -> None:
        """Show a table under its caption, and keep it for export.

        Parameters
        ----------
        table : pandas.DataFrame or pandas.Series
        name : str
            The name of the exported file, without its ending.
        caption : str, optional
            Markdown.
        formats : str or mapping, optional
            One format specification for all floats, or one for each column. The default is four digits.
        rows : int, default 200
            The rows to show. The export has all, at full precision.

        Examples
        --------
        >>> import pandas as pd
        >>> from relkit.study import Study
        >>> Study("demo", {}).table(pd.Series([2 / 3], name="share"), "shares", formats=".0%")
        {...67%...'<table shares>'}
        """
        frame = self._exhibits[name] = tables.flatten(table)
        cut = f" *The first {rows:,} of {len(frame):,} rows; the export has all.*" if len(frame) > rows else ""
        if caption or cut:
            say(caption + cut)
        html = tables.as_html(frame.head(rows), formats)
        display({"text/html": html, "text/plain": f"<table {name}>"}, raw=True)

    def explore(self, draw: Callable[[Any], Figure], label: str, values: Sequence[Any], start: Any = None) -> None:
        """Show a figure under a slider. Tag the cell ``explorer``, and the book leaves it out.

        Parameters
        ----------
        draw : callable
            Makes the figure for one value.
        label : str
            What the slider sets.
        values : sequence
            Its positions.
        start : optional
            The first position; by default the middle one.

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> from relkit.study import Study
        >>> Study("demo", {}).explore(lambda width: plt.figure(figsize=(width, 1)), "the width", [1, 2, 3])
        {...a slider over the width...}
        """
        # Also in place of the widget's own text, which holds the picture's bytes and so differs between machines.
        shown = {"text/plain": f"Run this cell in JupyterLab for a slider over {label}."}
        if not HEADLESS:  # nobody could move the slider
            from relkit.study.explorer import explorer

            shown = explorer(draw, label, values, start)._repr_mimebundle_() | shown
        display(shown, raw=True)

    def check(self, exercise: str, answer: object) -> None:
        """Say whether an answer to a numerical exercise is right; if not, give a hint.

        Parameters
        ----------
        exercise : str
            Its id in ``data/NAME/exercises.csv``.
        answer : float or None
            None is not answered yet.

        Examples
        --------
        >>> from relkit.study import Study
        >>> Study("gcc", {}).check("leak", 1.5)
        <IPython.core.display.Markdown object>
        """
        entries = self._text_table("exercises").set_index("id", drop=False)
        if exercise not in entries.index:
            raise InputError(f"no exercise {exercise!r}; the nearest is {nearest(exercise, entries.index)!r}")
        say(exercises.feedback(entries.loc[exercise], answer))

    def record(self, **results: Any) -> None:
        """Keep results of this run, for ``NAME.json``.

        Parameters
        ----------
        **results
            Numbers, text, lists, mappings, Series or DataFrames, by name. NaN and ∞ are stored as null.

        Examples
        --------
        >>> from relkit.study import Study
        >>> Study("demo", {}).record(reliability=0.99, visits={"main": 4, "work": 3})
        """
        self._freshness.require()
        self._results.update(records.as_json(results))

    def claims_table(self) -> None:
        """Show every claim with its verdict: first the headline claims, and last the checks of arithmetic.

        Examples
        --------
        >>> from relkit.study import Study
        >>> study = Study("sharpe", {})
        >>> for claim in study.claims.ids():
        ...     study.claims.not_checkable(claim, "This is only an example.")
        >>> study.claims_table()
        {...'<table claims>'}
        """
        self._freshness.require()
        self._exhibits["claims"] = self.claims.table()
        display({"text/html": verdicts.as_html(self.claims), "text/plain": "<table claims>"}, raw=True)

    def conclude(self, *lines: str) -> None:
        """Show the result, here and in the abstract, and store the run's record. Every notebook must reach it.

        Parameters
        ----------
        *lines : str
            A few computed sentences of Markdown.

        Examples
        --------
        >>> from relkit.study import Study
        >>> Study("demo", {}).conclude(f"Two in a row succeed with probability {0.9**2:.2f}.")
        <IPython.core.display.Markdown object>
        """
        self._freshness.require()
        lines = (*lines, *self._freshness.warnings())
        summary = Markdown("\n".join(f"- {line}" for line in lines))
        packages = {name: version(name) for name in ("relkit", "numpy", "scipy", "pandas", "matplotlib")}
        record = {
            "format": records.FORMAT,
            "study": self.name,
            "parameters": self.parameters,
            "versions": {"python": platform.python_version()} | packages,
            "summary": list(lines),
            "results": self._results,
            "claims": records.as_json(self.claims.records()),
        }
        # In the output's metadata the record travels with the notebook, and nbval does not compare its last digits.
        display(summary, metadata={records.METADATA_KEY: record})
        if self._abstract:
            self._abstract.update(summary)
        if folder := os.environ.get("RELKIT_EXPORT_DIR"):
            self.export(folder, os.environ["RELKIT_EXPORT_FORMAT"])

    def export(self, folder: str | Path, figure_format: str = "pdf") -> None:
        """Write every figure shown so far, and every table as CSV at full precision.

        Parameters
        ----------
        folder : str or Path
            If it holds a file of the same name that relkit did not write, nothing is written.
        figure_format : {"pdf", "svg"}, default "pdf"

        Examples
        --------
        >>> import pandas as pd
        >>> from relkit.study import Study
        >>> study = Study("demo", {})
        >>> study.table(pd.Series([2 / 3], name="share"), "shares")
        {...}
        >>> study.export("slides")
        >>> pd.read_csv("slides/shares.csv")["share"].item()
        0.666666...
        """
        parameters.Choice("pdf", "svg").read(figure_format)
        self._freshness.require()
        files: dict[str, str | bytes] = {}
        for name, exhibit in self._exhibits.items():
            if isinstance(exhibit, Figure):
                files[f"{name}.{figure_format}"] = render(exhibit, figure_format)
            else:
                files[f"{name}.csv"] = as_csv(exhibit)
        OutputFolder(folder, earlier_export(files)).write(files)

    def _text_table(self, kind: str) -> pd.DataFrame:
        return bundled_table(f"{self.name}/{kind}.csv", dtype=str, keep_default_na=False)


def _same(value: Any, papers: Any) -> bool:
    if isinstance(value, Mapping) and isinstance(papers, Mapping):
        return value.keys() == papers.keys() and all(_same(value[key], papers[key]) for key in value)
    if isinstance(value, float) and isinstance(papers, int | float):
        return abs(value - papers) <= 1e-9 * abs(papers)
    return bool(value == papers)
