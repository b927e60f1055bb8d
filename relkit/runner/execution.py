"""Executing notebooks through papermill, each in a kernel that ends with it."""

import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, TypeVar

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from relkit.records import record_of
from relkit.runner.jupyter import nbformat

Task = TypeVar("Task")
Result = TypeVar("Result")

# Notebooks run side by side, and one thread also keeps the numbers the same on any number of cores.
_KERNEL_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}
_KERNEL_OPTIONS = (
    "--InteractiveShellApp.ignore_cwd=True",
    # By default the collector walks all of pandas and Matplotlib again and again while they load.
    "--InteractiveShellApp.exec_lines=__import__('gc').set_threshold(100_000)",
)
_LONGEST_SOCKET_PATH = 90
_running_kernels: set[int] = set()
_stopping = threading.Event()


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
                kernel_manager_class=_kernel_manager(folder, environment or {}),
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
            _stopping.set()
            pool.shutdown(wait=False, cancel_futures=True)
            for pid in list(_running_kernels):
                _kill(pid)
            pool.shutdown()
            _stopping.clear()
            raise


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _kernel_manager(folder: str, environment: Mapping[str, str]) -> type[AsyncKernelManager]:
    class Manager(AsyncKernelManager):
        pid = 0

        @property
        def kernel_spec(self) -> KernelSpec:
            # Not the registered "python3", which may belong to another environment.
            command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            return KernelSpec(argv=[*command, *_KERNEL_OPTIONS], language="python")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.connection_file = str(Path(folder, "kernel.json"))
            # Private sockets: kernels that start together can pick the same free TCP port.
            if os.name == "posix" and len(folder) < _LONGEST_SOCKET_PATH:
                self.transport, self.ip = "ipc", str(Path(folder, "k"))
            inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
            variables = inherited | _KERNEL_ENVIRONMENT | {"RELKIT_HEADLESS": "1"} | dict(environment)
            await super().start_kernel(env=variables, stdout=DEVNULL, stderr=DEVNULL, **options)
            self.pid = getattr(self.provisioner, "pid", 0)
            _running_kernels.add(self.pid)
            if _stopping.is_set():
                _kill(self.pid)

        async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
            _running_kernels.discard(self.pid)
            await super().cleanup_resources(restart)

    return Manager


def _kill(pid: int) -> None:
    with suppress(psutil.Error):
        kernel = psutil.Process(pid)
        for process in [kernel, *kernel.children(recursive=True)]:
            process.kill()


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
