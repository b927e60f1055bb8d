"""Where the bundled files are, and how to write a file without risking the old one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # commands that need only the paths should not wait for pandas
    import pandas as pd

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries these folders inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
NOTEBOOKS = _ROOT / "notebooks"
DATA = _ROOT / "data"
DOCS = _ROOT / "docs"


def bundled_table(name: str, **options: Any) -> pd.DataFrame:
    """Read one of the tables that come with relkit, such as a table of a paper.

    Parameters
    ----------
    name : str
        Its path within the folder ``DATA``. Each subfolder has a README that gives the sources.
    **options
        Passed to ``pandas.read_csv``.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> from relkit import catalogue
    >>> catalogue.bundled_table("gcc/table4_reliabilities.csv", index_col="component").shape
    (13, 1)
    """
    import pandas as pd

    return pd.read_csv(DATA / name, **options)


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Replace the files, in order, once all are on the disk: a full disk changes none, and a kill tears none."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in contents}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with drafts[path].open("wb") as stream:
                stream.write(as_bytes(content))
                stream.flush()
                os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        for draft in filter(os.path.exists, drafts.values()):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` in one step. For a folder of the user's, go through `OutputFolder`."""
    write_together({path: content})


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_atomically(path, as_csv(table))


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def as_csv(table: pd.DataFrame) -> str:
    """CSV that is safe to open in a spreadsheet: text that would start a formula gains an apostrophe."""
    import numpy as np
    import pandas as pd

    # Unlike DataFrame.map, this leaves whole numbers whole beside gaps.
    cells = np.frompyfunc(_inert, 1, 1)(table.to_numpy(object))
    inert = pd.DataFrame(cells, columns=table.columns, dtype=object).rename(columns=_inert)
    return inert.to_csv(index=False, lineterminator="\n")


def _inert(value: Any) -> Any:
    formula = isinstance(value, str) and (value[:1] in ("\t", "\r") or value.lstrip()[:1] in tuple("=+-@"))
    return f"'{value}" if formula else value
