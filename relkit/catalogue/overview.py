"""The text of `relkit data list`."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from relkit.catalogue import cache, failures

_BUNDLED = {
    "pysrat": ("the Python package pysrat 0.2.7", "MIT"),
    "published": ("the table printed in the cited work", "published figures, reproduced with their citation"),
}


class Facts(NamedTuple):
    status: str
    source: str
    licence: str
    citation: str
    caveat: str


def data_sets() -> Iterator[tuple[list[str], Facts]]:
    """The names in each data set, and what is known of it."""
    series = pd.concat([failures.series(), failures.series(reserve=True)])
    for _, members in series.groupby(["source", "file", "citation", "caveat"], sort=False):
        first = members.iloc[0]
        needed = failures.files_needed(first["file"])
        origin = _origin(needed[0]) if needed else _BUNDLED[first["source"]]
        yield list(members.index), Facts(_status(needed), *origin, first["citation"], first["caveat"])
    others = cache.files().drop([name for file in series["file"] for name in failures.files_needed(file)])
    for _, members in others.groupby(["repo", "citation", "caveat"], sort=False):
        first, names = members.iloc[0], list(members.index)
        yield _short(names), Facts(_status(names), *_origin(names[0]), first["citation"], first["caveat"])


def _origin(name: str) -> tuple[str, str]:
    entry = cache.files().loc[name]
    return f"github.com/{entry['repo']} at {entry['commit'][:10]}", entry["licence"]


def _status(names: list[str]) -> str:
    lacking = [name for name in names if not cache.cached(name)]
    if not lacking:
        return "here, fetched" if names else "here, bundled"
    if damaged := [name for name in lacking if (cache.folder() / name).exists()]:
        return f"damaged, so not used: {', '.join(_short(damaged))}"
    return "missing" if lacking == names else f"missing: {', '.join(_short(lacking))}"


def _short(names: list[str]) -> list[str]:
    return [name.split("/")[-1] for name in names]
