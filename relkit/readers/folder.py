"""A reader's own folder of failure logs, in the shape of the catalogue."""

from pathlib import Path

import numpy as np
import pandas as pd

from relkit.errors import InputError
from relkit.growth import FailureData
from relkit.readers.failures import FailureLog, read_failures
from relkit.readers.formats import workbook_rows

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".json")
FEWEST_POINTS = 6  # two thirds of them still outnumber any model's parameters


def read_folder(folder: str | Path, form: str | None = None) -> tuple[pd.DataFrame, dict[str, FailureData]]:
    r"""Read a folder of failure logs. Each file or sheet is a series, and each subfolder a group.

    Parameters
    ----------
    folder : str or Path
    form : str, optional
        As in `read_failures`, for all the logs.

    Returns
    -------
    series : pandas.DataFrame
        By name: group, product, unit, points, failures, and how the log was read.
    corpus : dict of FailureData
        By the same names.

    Examples
    --------
    >>> from pathlib import Path
    >>> from relkit.readers import read_folder
    >>> Path("logs").mkdir()
    >>> _ = Path("logs/v1.csv").write_text("gap\n3\n1\n4\n9\n8\n20\n")
    >>> read_folder("logs")[1]
    {'v1.csv': FailureData(6 failures with their times, observed to 45)}
    """
    rows, corpus = {}, {}
    for path in sorted(Path(folder).rglob("*")):
        relative = path.relative_to(folder)
        aside = any(part.startswith((".", "~$", "__MACOSX")) for part in relative.parts)
        if aside or path.stem.lower() == "readme" or path.suffix.lower() not in SUFFIXES or not path.is_file():
            continue
        group = relative.parts[0] if len(relative.parts) > 1 else "your series"
        for name, log in _logs(path, relative.as_posix(), form).items():
            data = corpus[name] = log.data
            if (points := np.count_nonzero(np.unique(data.times))) < FEWEST_POINTS:
                raise InputError(f"series {name!r} has {points} distinct times; a comparison needs {FEWEST_POINTS}")
            rows[name] = group, name, log.unit, len(data), data.failures, log.how
    if not rows:
        raise InputError(f"the folder {Path(folder).name!r} holds no failure log ({', '.join(SUFFIXES)})")
    columns = ["group", "product", "unit", "points", "failures", "how"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="id"), columns), corpus


def _logs(path: Path, name: str, form: str | None, sheet: str | None = None) -> dict[str, FailureLog]:
    try:
        return {name: read_failures(path, form, sheet=sheet)}
    except InputError as error:
        if sheet is None and path.suffix.lower() == ".xlsx" and "--sheet" in str(error):  # one series a sheet
            titles = workbook_rows(path.read_bytes(), name, None)
            return {key: log for title in titles for key, log in _logs(path, f"{name}: {title}", form, title).items()}
        hint = " (here, --form is the parameter series_form)" if "--form" in str(error) else ""
        raise InputError(f"series {name!r}: {error}{hint}") from None
