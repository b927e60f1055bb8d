"""A process that imports what every kernel needs, once, and forks a kernel for each line on its input.

Importing is half the time of a short notebook. No notebook's code runs here, so each kernel starts clean.
"""

import gc
import json
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module

_LIBRARIES = ("ipykernel.kernelapp", "ipykernel.debugger", "pandas", "matplotlib.pyplot", "scipy.stats")


def main() -> None:
    os.environ["MPLBACKEND"] = backend = "module://matplotlib_inline.backend_inline"  # as a kernel would set it
    gc.disable()
    for library in _LIBRARIES:
        import_module(library)
    gc.freeze()  # or the collector would walk these libraries again and again
    gc.set_threshold(100_000)
    gc.enable()
    signal.signal(signal.SIGCHLD, _bury)
    for line in sys.stdin:
        if pid := os.fork():
            print(pid, flush=True)
        else:
            arguments, environment, folder = json.loads(line)
            _become_kernel(arguments, environment | {"MPLBACKEND": backend}, folder)
            return
    _bury()
    os._exit(0)  # there is nothing to tidy, and relkit is waiting


def _bury(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _become_kernel(arguments: list[str], environment: dict[str, str], folder: str) -> None:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setsid()
    os.chdir(folder)
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    os.environ.clear()
    os.environ.update(environment)
    sys.modules["numpy"].random.seed()  # or all kernels would draw the same unseeded numbers
    # With its parent's id it ends when that does, and this one ends when relkit closes its input.
    sys.modules["ipykernel.kernelapp"].launch_new_instance(arguments, parent_handle=os.getppid())


if __name__ == "__main__":
    main()
