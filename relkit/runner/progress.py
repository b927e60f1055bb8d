"""How far the running notebooks have got, by cell."""

import sys
import time
from collections.abc import Mapping

from tqdm import tqdm

_LOG_SECONDS = 3


class Progress:
    """A bar in a terminal; in a log or a pipe, a line every few seconds. Notebooks report from their own threads."""

    def __init__(self, cells: Mapping[str, int]) -> None:
        self._cells = cells
        self._running: dict[str, int] = {}
        self._bar = tqdm(total=sum(cells.values()), unit="cell", leave=False, disable=None)
        self._logged = time.monotonic()

    def cell_done(self, name: str) -> None:
        with tqdm.get_lock():
            self._running[name] = min(self._running.get(name, 0) + 1, self._cells[name])
            state = ", ".join(f"{name}: cell {done}/{self._cells[name]}" for name, done in self._running.items())
            if not self._bar.disable:
                self._bar.set_postfix_str(state, refresh=False)
                self._bar.update()
            elif time.monotonic() - self._logged >= _LOG_SECONDS:
                self._logged = time.monotonic()
                print(state, flush=True)

    def finish(self, name: str, message: str, *, failed: bool = False) -> None:
        with tqdm.get_lock():
            self._bar.update(self._cells[name] - self._running.pop(name, 0))
            if message:
                tqdm.write(f"{name}: {message}", file=sys.stderr if failed else sys.stdout)

    def close(self) -> None:
        self._bar.close()
