"""Executing notebooks through papermill, each in a kernel that ends with it."""

import logging
import os
import tempfile
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from relkit.records import record_of
from relkit.runner import kernels
from relkit.runner.jupyter import nbformat

Task = TypeVar("Task")
Result = TypeVar("Result")

METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


@dataclass
class Outcome:
    """An executed notebook with its record; or as far as it got, with the error."""

    node: nbformat.NotebookNode
    record: dict[str, Any] | None
    error: str = ""
    bad_input: bool = False


def execute(
    node: nbformat.NotebookNode,
    values: Mapping[str, Any],
    environment: Mapping[str, str] | None = None,
    after_cell: Callable[[], None] = lambda: None,
) -> Outcome:
    """Run a copy of the notebook with checked parameter values, in this Python and the current folder."""
    import papermill  # after runner.jupyter, since it imports nbformat

    for name in ("papermill", "traitlets"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # the outcome carries every error
    error, bad_input, started = "", False, [_without_outputs(node)]
    with tempfile.TemporaryDirectory(prefix="relkit-") as folder:
        path = Path(folder, "run.ipynb")
        path.write_text(nbformat.writes(started[0]), encoding="utf-8")
        try:
            papermill.execute_notebook(
                path,
                None,  # saving after every cell would take longer than most cells do
                dict(values),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=kernels.manager(folder, environment or {}),
                store_widget_state=False,
                on_notebook_start=lambda notebook: started.append(notebook),
                on_cell_executed=lambda **_: after_cell(),
            )
        except papermill.PapermillExecutionError as failure:
            bad_input = failure.ename == "InputError"
            error = failure.evalue if bad_input else f"{failure.ename}: {failure.evalue}"
        except RuntimeError as failure:
            error = f"the kernel stopped: {failure}"
    executed = _tidied(started[-1])
    record = None if error else record_of(executed)
    return Outcome(executed, record, error or ("" if record else "it never called study.conclude"), bad_input)


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None = None
) -> Generator[tuple[Task, Result]]:
    """Each task with its result, as it finishes. Closing the iterator early kills the kernels."""
    with ThreadPoolExecutor(jobs or usable_cores()) as pool:
        try:
            futures = {pool.submit(work, task): task for task in tasks}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            with kernels.stopping():
                pool.shutdown()
            raise


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _without_outputs(node: nbformat.NotebookNode) -> nbformat.NotebookNode:
    copy = nbformat.from_dict(node)
    for cell in copy.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return copy


def _tidied(node: nbformat.NotebookNode) -> nbformat.NotebookNode:
    """The notebook without timings, machine paths or dead widgets."""
    node.metadata = nbformat.from_dict(METADATA)
    for number, cell in enumerate(node.cells):
        cell.id = f"cell-{number}"
        cell.metadata = {
            key: value for key, value in cell.metadata.items() if value and key not in ("papermill", "execution")
        }
        for output in cell.get("outputs", []):
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
    node.nbformat_minor = 5
    return node
