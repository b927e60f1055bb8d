"""The claims of a study as its reader sees them."""

from html import escape

import pandas as pd

from relkit.evidence import consistency_line
from relkit.study import tables
from relkit.study.claims import Claims


def as_html(claims: Claims) -> str:
    """The headline claims, then the further ones, then the consistency checks folded into one line."""
    table, records = claims.table(), claims.records()
    headline = pd.Series([record["headline"] for record in records], dtype=bool)
    arithmetic = ~headline & (table["evidence"] == "arithmetic")
    findings = table.assign(**{"what we found": [record["finding"] for record in records]})
    details = table.drop(columns="evidence")
    further = f"{(~headline & ~arithmetic).sum()} further claims"
    checks = consistency_line([record for record in records if not record["headline"]])
    parts = [
        _table(findings.loc[headline, ["claim", "verdict", "what we found"]]),
        _fold("How each of these was judged", details[headline]),
        _fold(further, details[~headline & ~arithmetic], is_open=not headline.any()),
        _fold(checks, details[arithmetic]),
    ]
    return "\n".join(filter(None, parts))


def _table(rows: pd.DataFrame) -> str:
    return tables.as_html(rows, None, scroll_after=12) if len(rows) else ""


def _fold(title: str, rows: pd.DataFrame, *, is_open: bool = False) -> str:
    opening = f"<details{' open' * is_open}><summary>{escape(title)}</summary>"
    return f"{opening}{_table(rows)}</details>" if len(rows) else ""
