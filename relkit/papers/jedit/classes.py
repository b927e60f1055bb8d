"""Tables of class metrics, such as those of the PROMISE repository."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from relkit import catalogue, data_checks
from relkit.errors import InputError
from relkit.files import bundled_table
from relkit.readers import Column, read_table

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def read_classes(path: str | Path, metrics: Iterable[str]) -> pd.DataFrame:
    r"""Read class metrics from one table or a folder of them.

    Parameters
    ----------
    path : str or pathlib.Path
        The file or folder. A table without a version column is one version, named after its file.
    metrics : iterable of str
        The metrics that every table must have. Other numeric columns come along.

    Returns
    -------
    pandas.DataFrame
        ``version``, ``class``, ``bug`` and the metrics in lower case, oldest version first.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit.papers.jedit.classes import read_classes
    >>> _ = Path("1.0.csv").write_text("class,rfc,bug\napp.Main,12,1\n")
    >>> read_classes("1.0.csv", ["rfc"])
      version     class  bug   rfc
    0     1.0  app.Main  1.0  12.0
    """
    path = Path(path)
    files = (
        [path] if path.is_file() else sorted(file for file in path.glob("[!.~]*") if file.suffix.lower() in _SUFFIXES)
    )
    if not files:
        raise InputError(f"{path.name} holds no table of class metrics ({', '.join(_SUFFIXES)})")
    columns = [
        Column("class", synonyms=("class name", "name.1", "name")),
        Column("version", synonyms=("release",), required=False, blank=False),
        Column("bug", "number", synonyms=("bugs", "defects", "faults"), at_least=0),
        *(Column(metric, "number") for metric in metrics),
    ]
    tables = []
    for file in files:
        table = read_table(file, *columns, others="auto")
        table["version"] = table.get("version", file.stem)
        if (twice := table.duplicated(["version", "class"])).any():
            raise InputError(
                f"{file.name}, row {twice.idxmax()}: class {table['class'][twice.idxmax()]!r} appears twice"
            )
        numbers = table.select_dtypes("number").rename(columns=lambda name: name.lower())
        tables.append(table[["version", "class"]].join(numbers.loc[:, ~numbers.columns.duplicated()]))
    classes = pd.concat(tables, ignore_index=True)
    order = {version: place for place, version in enumerate(sorted(set(classes["version"]), key=_natural))}
    return classes.sort_values("version", key=lambda column: column.map(order), kind="stable", ignore_index=True)


def promise(project: str) -> pd.DataFrame | None:
    """Load a project's tables from the PROMISE repository, if ``relkit data fetch`` has cached them.

    Parameters
    ----------
    project : {"jedit", "ant", "camel"}
        The project.

    Returns
    -------
    pandas.DataFrame or None
        All its versions, as from `read_classes`; None unless every one is here.

    Examples
    --------
    >>> from relkit.papers.jedit.classes import promise
    >>> classes = promise("jedit")
    >>> classes is None or classes["version"].iloc[-1] == "4.3"
    True
    """
    data_checks.choice("project", project, ("jedit", "ant", "camel"))
    names = bundled_table("on_request/files.csv")["path"].str.extract(rf"/{project}-([\d.]+)\.csv$")[0].dropna()
    paths = {version: catalogue.cached(f"{project}-{version}.csv") for version in sorted(names, key=_natural)}
    if not all(paths.values()):
        return None
    tables = [read_classes(path, ()).assign(version=version) for version, path in paths.items() if path]
    return pd.concat(tables, ignore_index=True)


def _natural(version: str) -> list[tuple[int, str]]:
    return [(int(part), "") if part.isdecimal() else (-1, part) for part in re.findall(r"\d+|[^\d.]+", version)]
