"""Starting and killing kernels. On Linux they are forked from `preloader`; elsewhere each is a new Python."""

import atexit
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

# Notebooks run side by side, and one thread also keeps the numbers the same on any number of cores.
_ENVIRONMENT = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RELKIT_HEADLESS"), "1")
_READ_ON_IMPORT = ("PYTHON", "MPL", "MATPLOTLIB")  # how the names of such variables begin
_LONGEST_SOCKET_PATH = 90
_running: set[int] = set()
_stopping = threading.Event()
_preloaders: dict[str, subprocess.Popen[str]] = {}
_forking = threading.Lock()


def manager(folder: str, environment: Mapping[str, str]) -> type[AsyncKernelManager]:
    """A kernel manager that keeps its files in `folder`, and adds `environment` to the kernel's."""

    class Manager(AsyncKernelManager):
        pid = 0

        @property
        def kernel_spec(self) -> KernelSpec:
            # Not the registered "python3", which may belong to another environment.
            options = ["-f", "{connection_file}", "--InteractiveShellApp.ignore_cwd=True"]
            return KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", *options], language="python")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.connection_file = str(Path(folder, "kernel.json"))
            # Private sockets: kernels that start together can pick the same free TCP port.
            if os.name == "posix" and len(folder) < _LONGEST_SOCKET_PATH:
                self.transport, self.ip = "ipc", str(Path(folder, "k"))
            if can_fork():
                self.provisioner = Forker(kernel_spec=self.kernel_spec, parent=self)
            inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
            variables = inherited | _ENVIRONMENT | dict(environment)
            await super().start_kernel(env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
            self.pid = getattr(self.provisioner, "pid", 0)
            _running.add(self.pid)
            if _stopping.is_set():
                _kill(self.pid)

        async def cleanup_resources(self, restart: bool = False) -> None:  # type: ignore[override]
            _running.discard(self.pid)
            await super().cleanup_resources(restart)

    return Manager


def can_fork() -> bool:
    """Only Linux forks safely. Matplotlib would have been imported too early to see this folder's settings."""
    return sys.platform == "linux" and not Path("matplotlibrc").exists()


@contextmanager
def stopping() -> Iterator[None]:
    """Kill every kernel that is running, and any that starts within the block."""
    _stopping.set()
    try:
        for pid in list(_running):
            _kill(pid)
        yield
    finally:
        _stopping.clear()


class _Forked:
    """What a provisioner asks of `subprocess.Popen`, for a process that is not this one's child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(self.pid).status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    wait = poll  # the provisioner polls until the end first

    def send_signal(self, signum: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, signum)


class Forker(LocalProvisioner):
    """Takes the arguments of a kernel's command from its `-f` onward, and leaves the rest to the preloader."""

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        self.pid = self.pgid = _fork(cmd[cmd.index("-f") :], options["env"], options.get("cwd") or Path.cwd())
        self.process = _Forked(self.pid)  # type: ignore[assignment]
        return self.connection_info


def _fork(arguments: list[str], environment: dict[str, str], folder: str | Path) -> int:
    key = json.dumps({name: value for name, value in environment.items() if name.startswith(_READ_ON_IMPORT)})
    with _forking:
        if key not in _preloaders or _preloaders[key].poll() is not None:
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            command = [sys.executable, "-P", "-m", "relkit.runner.preloader"]
            _preloaders[key] = subprocess.Popen(command, env=environment, text=True, start_new_session=True, **pipes)
            atexit.register(_preloaders[key].communicate)
        preloader = _preloaders[key]
        assert preloader.stdout is not None
        print(json.dumps([arguments, environment, str(folder)]), file=preloader.stdin, flush=True)
        if not (pid := preloader.stdout.readline()):
            raise RuntimeError("Python could not import ipykernel, pandas, SciPy and Matplotlib")
    return int(pid)


def _kill(pid: int) -> None:
    with suppress(psutil.Error):
        kernel = psutil.Process(pid)
        for process in [kernel, *kernel.children(recursive=True)]:
            process.kill()
