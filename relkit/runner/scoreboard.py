"""The book's front page."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from relkit.records import VERDICTS

_KEY = """
A claim is a number or a conclusion that a paper prints. It is **reproduced** if we compute the same to the printed
digits or within Monte Carlo error, and **within rounding** if the rounding of the printed inputs can explain the gap.
Otherwise it **differs**, which is a result and not always an error in the paper: its page gives the reason.
It is **not checkable** if an input was never published, or if this run left the paper's setting.
"""


def table(records: Mapping[str, Mapping[str, Any]]) -> str:
    """Verdict counts as a Markdown table, with a row for each label whose record has claims."""
    counts = {label: Counter(claim["verdict"] for claim in record["claims"]) for label, record in records.items()}
    counts = {label: count for label, count in counts.items() if count}
    if len(counts) > 1:
        counts["**All**"] = sum(counts.values(), Counter())
    header = ["Study", "Claims", *(verdict.replace("_", " ").capitalize() for verdict in VERDICTS)]
    rows = [[label, count.total(), *(count[verdict] for verdict in VERDICTS)] for label, count in counts.items()]
    lines: list[list[Any]] = [header, [":--", *["--:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines) if rows else ""


def front_page(titles: Mapping[str, str], records: Mapping[str, Mapping[str, Any]]) -> str:
    links = {name: f"[{title}]({name}.ipynb)" for name, title in titles.items()}
    parts = ["# Software reliability, as executable papers"]
    if board := table({links[name]: record for name, record in records.items()}):
        parts += ["## Scoreboard", board, _KEY]
    for name, record in records.items():
        summary = "\n".join(f"- {line}" for line in record["summary"])
        parts += [f"## {titles[name]}", summary, f"[Read it]({name}.ipynb)"]
    return "\n\n".join(parts) + "\n"
