"""The files that a notebook's figures and tables are exported as."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any


def exhibits_of(cells: Iterable[Mapping[str, Any]], figure_format: str) -> list[str]:
    """The file names of what an executed notebook shows."""
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    labels = ("".join(output.get("data", {}).get("text/plain", "")) for output in outputs)
    shown = filter(None, (re.fullmatch(r"<(figure|table) (.+)>", label) for label in labels))
    return [f"{match[2]}.{figure_format if match[1] == 'figure' else 'csv'}" for match in shown]


def earlier_export(files: Collection[str]) -> Callable[[Path], bool]:
    """Recognises an export that no ledger lists: it wrote these files together, so most of them are there."""
    names = {Path(file).stem for file in files}

    def recognise(path: Path) -> bool:
        beside = names & {other.stem for other in path.parent.iterdir() if other.suffix in (".csv", ".pdf", ".svg")}
        whole = len(beside) > max(len(names) / 2, 1)
        return path.name in files and whole and (path.suffix == ".csv" or b"Matplotlib" in path.read_bytes())

    return recognise
