"""The scoreboard and the book's front page."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from relkit.records import consistency_line, wording
from relkit.runner.notebooks import PAPERS, Notebook
from relkit.text import plain

Record = Mapping[str, Any]

_WELCOME = """\
# Software reliability, as executable papers

How likely is a program to fail, and how would you know? This collection takes five published answers and runs them
again. Each study is a notebook that explains its method, computes the paper's results, and gives each claim a verdict.
The reports apply the same methods to a project of your own.

**Where to start.** New to the field: {intro}. To judge a paper: the scoreboard below, then its study. To decide on a
release: run `relkit fit` on your failure log, and read {growth_report}."""
_KEY = """\
What a verdict can say depends on what it rests on.

| It rests on | It says |
|:--|:--|
| The paper's method on its printed inputs or its own data, or its simulation run again | **reproduced** to the \
printed digits or within Monte Carlo error; **within rounding** of the printed inputs; or **differs** |
| Data, graphs or readings that we supplied | **carries over** if the conclusion holds in at least 95% of resamples, \
**does not carry over** if in at most 5%, and otherwise **undecided**: so too if our data are too few, or the verdict \
flips between readings that the paper allows. None of these judges the authors' own data. |
| Sums and shares of one printed table | **consistent**, or **a slip** |
| An input that was never published or is not here, or a setting that this run left | **not checkable** |"""


def board(records: Mapping[str, Record], heading: str = "###") -> str:
    """For each label whose record has claims: its headline claims as a Markdown table, and a line on the rest."""
    parts = []
    for label, record in records.items():
        if claims := record["claims"]:
            parts += [f"{heading} {label}", _headlines(claims), _the_rest(claims)]
    return "\n\n".join(filter(None, parts))


def front_page(titles: Mapping[str, str], records: Mapping[str, Record], collection: Mapping[str, Notebook]) -> str:
    """`titles` and `records` are those of the notebooks in this book."""
    links = {name: f"[{title}]({name}.ipynb)" for name, title in titles.items()}
    names = {name: f"the notebook `{name}`" for name in ("intro", "growth_report")}
    scores = board({links[name]: record for name, record in records.items()})
    results = [
        f"## {links[name]}\n\n" + "\n".join(f"- {line}" for line in record["summary"])
        for name, record in records.items()
        if name != "intro" and not any(claim.get("headline") for claim in record["claims"])
    ]
    rows = [
        f"| {links.get(name, notebook.title)} | {_kind(name)} | {'here' if name in links else f'`relkit run {name}`'} |"
        for name, notebook in collection.items()
    ]
    contents = [
        "## The notebooks",
        "To add one that this run left out, give its command the `--out` of this folder.",
        "\n".join(["| Notebook | Kind | In this book, or how to get it |", "|:--|:--|:--|", *rows]),
    ]
    scoreboard = ["## Scoreboard", scores, "### How to read a verdict", _KEY] if scores else []
    return "\n\n".join([_WELCOME.format_map(names | links), *results, *scoreboard, *contents]) + "\n"


def _kind(name: str) -> str:
    return "study of a paper" if name in PAPERS else "report on your own data" if "report" in name else "chapter"


def _headlines(claims: list[Record]) -> str:
    rows = [
        f"| {plain(claim['statement'])} | **{wording(claim)}** | {plain(claim['finding'])} |"
        for claim in claims
        if claim.get("headline")
    ]
    return "\n".join(["| The paper's claim | Verdict | What we found |", "|:--|:--|:--|", *rows]) if rows else ""


def _the_rest(claims: list[Record]) -> str:
    others = [claim for claim in claims if not claim.get("headline")]
    counts = Counter(wording(claim) for claim in others if claim.get("evidence") != "arithmetic")
    tally = " · ".join(f"{word}: {count}" for word, count in counts.most_common())
    label = "Claims" if len(others) == len(claims) else "Further claims"
    return " ".join(filter(None, [f"{label} – {tally}." * bool(tally), plain(consistency_line(others))]))
