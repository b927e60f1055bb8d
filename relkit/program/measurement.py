"""The stored measurement of a program under its tests: one compressed file, with a line of JSON for each test."""

import json
import lzma
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from relkit.errors import InputError
from relkit.files import as_csv
from relkit.output import OutputFolder, starts_with
from relkit.program.blocks import Block
from relkit.program.tracer import OUTSIDE, Function

FORMAT = 1
FILE = "measurement.jsonl.xz"
SUMMARY = "tests.csv"
FAILING = ("failed", "xfailed")  # the GCC paper counts an expected failure as a failure


class Run(NamedTuple):
    name: str
    outcome: str
    seconds: float | None = None
    visits: Mapping[str, int] = {}  # entries into each block, by its id
    calls: Mapping[tuple[Function, Function], int] = {}
    complete: bool = True


@dataclass
class Source:
    """What is known of the program itself. It may be filled in while its runs stream past."""

    blocks: dict[str, Block] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    entry: str | None = None  # the function in which every run starts and ends, if there is one


@dataclass
class Measurement:
    name: str
    tests: pd.DataFrame  # by name: outcome, seconds, complete
    blocks: pd.DataFrame  # file, first_line, last_line
    functions: pd.DataFrame  # file, name; row 0 stands for any caller outside the program
    arcs: np.ndarray  # pairs of rows of `functions`: caller, callee
    visits: sparse.csr_array  # tests by blocks
    calls: sparse.csr_array  # tests by arcs
    lines: pd.Series  # by file
    entry: str | None


def measurement_folder(out: Path) -> OutputFolder:
    """The folder, checked, so that an unusable one does not cost a whole test run."""
    folder = OutputFolder(out, _recognise)
    folder.check([FILE, SUMMARY])
    return folder


def write_measurement(folder: Path, name: str, source: Source, runs: Iterable[Run]) -> pd.DataFrame:
    """Store the runs, holding one at a time. Returns the summary by test that is also written as tests.csv."""
    blocks: dict[str, int] = {}
    arcs: dict[tuple[Function, Function], int] = {}
    summary = []

    def records() -> Iterator[dict[str, Any]]:
        yield {"format": FORMAT, "name": name}
        for run in runs:
            summary.append((*run[:3], len(run.visits), sum(run.calls.values()), run.complete))
            yield run._asdict() | {
                "visits": [[blocks.setdefault(key, len(blocks)) for key in run.visits], list(run.visits.values())],
                "calls": [[arcs.setdefault(key, len(arcs)) for key in run.calls], list(run.calls.values())],
            }
        # Code that runs on import, before any test, would count as never covered.
        unvisited = [key for key, block in source.blocks.items() if key not in blocks and not block.on_import]
        functions = {OUTSIDE: 0}
        yield {
            "blocks": [source.blocks[key][:3] for key in (*blocks, *unvisited)],
            "arcs": [[functions.setdefault(function, len(functions)) for function in arc] for arc in arcs],
            "functions": list(functions),
            "lines": source.lines,
            "entry": source.entry,
        }

    packer = lzma.LZMACompressor(preset=2)
    packed = [packer.compress(json.dumps(record, separators=(",", ":")).encode() + b"\n") for record in records()]
    table = pd.DataFrame(summary, columns=["test", "outcome", "seconds", "blocks", "calls", "complete"])
    measurement_folder(folder).write({FILE: b"".join([*packed, packer.flush()]), SUMMARY: as_csv(table)})
    return table


def read_measurement(folder: str | Path) -> Measurement:
    path = Path(folder, FILE)
    if not path.is_file():
        raise InputError(f"{folder} holds no {FILE}; `relkit trace` and `relkit measure` write one")
    try:
        with lzma.open(path) as stream:
            head = json.loads(next(stream))
            if head["format"] > FORMAT:
                raise InputError(f"{path} has format {head['format']}, newer than this relkit's {FORMAT}; upgrade it")
            *runs, tail = (json.loads(line, object_hook=_compact) for line in stream)
        return Measurement(
            head["name"],
            pd.DataFrame(runs, columns=["name", "outcome", "seconds", "complete"])
            .astype({"seconds": float})
            .set_index("name"),
            pd.DataFrame(tail["blocks"], columns=["file", "first_line", "last_line"]),
            pd.DataFrame(tail["functions"], columns=["file", "name"]),
            np.array(tail["arcs"], dtype=int).reshape(-1, 2),
            _matrix([run["visits"] for run in runs], len(tail["blocks"])),
            _matrix([run["calls"] for run in runs], len(tail["arcs"])),
            pd.Series(tail["lines"], dtype=float),
            tail["entry"],
        )
    except InputError:
        raise
    except (lzma.LZMAError, EOFError, StopIteration, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} is damaged or is no measurement ({error}); measure again") from None


def _recognise(path: Path) -> bool:
    if path.name != FILE:
        return starts_with("test,outcome,seconds,blocks,calls,complete\n")(path)
    try:
        with lzma.open(path) as stream:
            head = json.loads(stream.readline())
    except (lzma.LZMAError, EOFError, ValueError):
        return False
    return isinstance(head, dict) and head.keys() == {"format", "name"} and head["format"] == 1


def _compact(record: dict[str, Any]) -> dict[str, Any]:
    return record | {key: np.array(record[key], int) for key in ("visits", "calls") if type(record.get(key)) is list}


def _matrix(rows: list[np.ndarray], width: int) -> sparse.csr_array:
    columns, counts = np.hstack(rows)
    matrix = sparse.csr_array((counts, columns, np.cumsum([0, *(row.shape[1] for row in rows)])), (len(rows), width))
    matrix.check_format()
    return matrix
