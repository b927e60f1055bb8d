"""`relkit sweep`: one notebook over a grid of parameter values, resumable at any moment."""

import itertools
import json
import math
import sys
from collections import Counter
from collections.abc import Generator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout
from tqdm import tqdm

from relkit.errors import InputError
from relkit.files import as_csv
from relkit.output import OutputFolder
from relkit.records import VERDICTS
from relkit.runner.execution import Outcome, in_parallel
from relkit.runner.jupyter import nbformat
from relkit.runner.notebooks import Notebook
from relkit.runner.points import Inputs, run_point
from relkit.runner.results import is_result

FORMAT = 1
MAX_POINTS = 100_000
_LOCK = ".relkit.lock"
Points = dict[str, dict[str, Any]]


def sweep(notebook: Notebook, grid: Mapping[str, Any], out: Path, jobs: int | None, scheduler: str | None) -> int:
    """Run each point that has no result in `out`, and write results.csv. Returns how many points failed."""
    combinations = _combinations(notebook, grid)
    inputs = Inputs.gather(notebook, combinations)
    points = {inputs.key(notebook, values): values for values in combinations}
    folder = OutputFolder(out, _recognise)
    folder.check(["results.csv", "points/.any"])
    (out / "points").mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(out / "points" / _LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(f"another sweep is writing to {out}; wait for it or choose another --out") from None
    with lock:
        stored = {key: entry for key in points if (entry := _read(out / "points" / f"{key}.json"))}
        missing = {key: values for key, values in points.items() if key not in stored or stored[key]["error"]}
        folder.check(f"points/{key}.{suffix}" for key in missing for suffix in ("ipynb", "json"))
        print(f"{len(points):,} points: {len(points) - len(missing):,} done before, {len(missing):,} to run.")
        outcomes = (
            _on_dask(notebook, inputs, missing, scheduler) if scheduler else _here(notebook, inputs, missing, jobs)
        )
        with closing(outcomes), tqdm(total=len(missing), unit="point", disable=not missing) as progress:
            try:
                for key, outcome in outcomes:
                    stored[key] = _store(folder, key, points[key], outcome)
                    progress.update()
            finally:
                if stored:
                    folder.write({"results.csv": as_csv(_table(points, list(grid), stored))})
    errors = Counter(entry["error"] for entry in stored.values() if entry["error"])
    for error, count in errors.most_common(5):
        print(f"{count} failed: {error}", file=sys.stderr)
    print(f"The results are in {out / 'results.csv'}")
    return errors.total()


def _combinations(notebook: Notebook, grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not grid:
        raise InputError("the grid is empty; list values, as in 'seed: [1, 2, 3]'")
    axes = {name: values if isinstance(values, list) else [values] for name, values in grid.items()}
    if empty := [name for name, values in axes.items() if not values]:
        raise InputError(f"the grid lists no value for {empty[0]!r}")
    if (size := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"the grid has {size:,} points, beyond the limit of {MAX_POINTS:,}")
    return [notebook.checked(dict(zip(axes, values, strict=True))) for values in itertools.product(*axes.values())]


def _here(notebook: Notebook, inputs: Inputs, points: Points, jobs: int | None) -> Generator[tuple[str, Outcome]]:
    return in_parallel(lambda key: run_point(inputs, points[key], notebook.rules), list(points), jobs)


def _on_dask(notebook: Notebook, inputs: Inputs, points: Points, scheduler: str) -> Generator[tuple[str, Outcome]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed (relkit's extra 'dask')") from None
    if not points:
        return
    try:
        client = Client(scheduler, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        shared = client.submit(_identity, inputs, pure=False)  # sent once; unlike a scatter, it outlives a worker
        keys = {client.submit(run_point, shared, points[key], notebook.rules, pure=False): key for key in points}
        for future in as_completed(keys, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # whatever a remote worker raises is that point's failure
                outcome = Outcome(inputs.node, None, f"{type(error).__name__}: {error}")
            yield keys.pop(future), outcome


def _identity(inputs: Inputs) -> Inputs:
    return inputs


def _read(path: Path) -> dict[str, Any] | None:
    try:
        entry = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(entry, dict) or not isinstance(entry.get("format"), int):
        return None
    if entry["format"] > FORMAT:
        raise InputError(f"{path} has format {entry['format']}, from a newer relkit; upgrade or choose another --out")
    return entry if {"error", "record"} <= entry.keys() else None


def _recognise(path: Path) -> bool:
    if path.name == "results.csv":
        with path.open("rb") as stream:
            return stream.readline().rstrip().endswith(b",status,error,point")
    return is_result(path) if path.suffix == ".ipynb" else _read(path) is not None


def _store(folder: OutputFolder, key: str, values: Mapping[str, Any], outcome: Outcome) -> dict[str, Any]:
    entry = {"format": FORMAT, "parameters": values, "error": outcome.error, "record": outcome.record}
    # The JSON goes last: it marks the point as done.
    contents = {"ipynb": nbformat.writes(outcome.node), "json": json.dumps(entry, indent=1) + "\n"}
    folder.write({f"points/{key}.{suffix}": content for suffix, content in contents.items()})
    return entry


def _table(points: Points, varied: list[str], stored: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    rows, endings = [], []
    for key, values in points.items():
        entry = stored.get(key, {"error": "", "record": None})
        record = entry["record"] or {"results": {}, "claims": []}
        row = {name: values[name] for name in [*varied, *values]}
        row = {name: json.dumps(value) if isinstance(value, list | dict) else value for name, value in row.items()}
        ending = {"status": "ok" if entry["record"] else "failed" if entry["error"] else "pending"}
        ending |= {"error": entry["error"], "point": key}
        for name, value in record["results"].items():
            if not isinstance(value, list | dict):
                row[f"result_{name}" if name in values or name in ending else name] = value
        if verdicts := Counter(claim["verdict"] for claim in record["claims"]):
            row |= {f"claims_{verdict}": verdicts[verdict] for verdict in VERDICTS}
        rows.append(row)
        endings.append(ending)
    return pd.concat([pd.DataFrame(rows, dtype=object), pd.DataFrame(endings)], axis="columns")
