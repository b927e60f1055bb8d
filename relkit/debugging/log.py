"""The debugging log that ``relkit debug`` writes: lines of JSON that are only ever appended.

The manual's page on debugging gives the format.
"""

import gzip
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from relkit.debugging.identity import Block
from relkit.errors import InputError

__all__ = ["Log"]

FORMAT = 1
_OPENING = b'{"relkit":"debugging log"'
_TORN = b" <torn>"
Version = dict[str, list[Block]]  # the blocks of each file


@dataclass
class LoggedRun:
    """One run, as `Log.run` returns it.

    Attributes
    ----------
    name : str
        The name of its input.
    failed : bool
        Whether it failed.
    fresh : bool
        Whether its input was new, even if its name was not.
    blocks : list of int
        The ids of the blocks that it visited, in the order of their first visits.
    version : dict
        The blocks of each file at the time.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> log.run(1).name
    'tests/...'
    """

    name: str
    failed: bool
    fresh: bool
    blocks: list[int]
    version: Version


@dataclass
class Fix:
    """One fix, as listed in ``Log.fixes``.

    Attributes
    ----------
    runs : list of int
        The failed runs that it explains, numbered from 1.
    blocks : list of int
        The ids of the buggy blocks.
    after : int or None
        The last run of the unrepaired code; None if the bug was left in place.
    version : dict
        The blocks of each file at the time.
    recorded_after : int
        The number of runs that had been logged by then.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> log.run(log.fixes[0].runs[0]).failed
    True
    """

    runs: list[int]
    blocks: list[int]
    after: int | None
    version: Version
    recorded_after: int


class Log:
    """What a debugging log says.

    Parameters
    ----------
    path : str or pathlib.Path
        The log, which may be compressed as ``.gz``.

    Attributes
    ----------
    path : pathlib.Path
        The same, as an absolute path.
    package : pathlib.Path or None
        The folder of the program that was traced.
    files : dict
        The current blocks of each file.
    known : dict
        By id, the file and last place of every block there has been.
    runs : list of LoggedRun
        The runs, in order.
    fixes : list of Fix
        The fixes, in order.
    torn : int
        The number of records that a kill left unfinished.

    Examples
    --------
    >>> from relkit.catalogue import DATA
    >>> from relkit.debugging.log import Log
    >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
    >>> log.package.name, log.torn
    ('sqlparse', 0)
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).absolute()
        self.package: Path | None = None
        self.files: Version = {}
        self.known: dict[int, tuple[str, Block]] = {}
        self.runs: list[LoggedRun] = []
        self.fixes: list[Fix] = []
        self._imported: list[int] = []
        self._headed = False
        if not self.path.exists():
            raise InputError(f"there is no log {self.path.name} here; `relkit debug run` starts one, --log names one")
        content = self.path.read_bytes()
        try:
            *lines, self._fragment = (gzip.decompress(content) if self.path.suffix == ".gz" else content).split(b"\n")
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{self.path.name} is not a whole gzip file") from None
        opening = [*lines, self._fragment][0].split(_TORN[:2])[0][: len(_OPENING)]
        if not _OPENING.startswith(opening) or (content and not opening):
            raise InputError(f"{self.path.name} is not a debugging log; `relkit debug run` writes one")
        self.torn = bool(self._fragment) + sum(line.rstrip().endswith(_TORN) for line in lines)
        for number, line in enumerate(lines, 1):
            try:
                if not line.rstrip().endswith(_TORN):
                    self._apply(json.loads(line))
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, RecursionError):
                message = f"{self.path.name}, line {number}: damaged record; the lines before it are a valid log"
                raise InputError(message) from None

    def append(self, **record: Any) -> None:
        """Add a record, which exists once its newline is on disk.

        This takes no lock. ``relkit debug`` holds one while it writes, so do not add to a log that it is using.

        Parameters
        ----------
        **record
            The fields of one record, ``event`` among them.

        Examples
        --------
        >>> from pathlib import Path
        >>> from relkit.debugging.log import Log
        >>> Path("example.jsonl").touch()
        >>> Log("example.jsonl").append(event="run", name="first", failed=False, fresh=True, blocks=[])
        >>> Log("example.jsonl").run(1).name
        'first'
        """
        if not self._headed and "event" in record:
            self.append(relkit="debugging log", format=FORMAT)
        line = json.dumps(record, separators=(",", ":")).encode()
        self._apply(json.loads(line))
        with self.path.open("ab") as stream:
            # Mark what a kill left unfinished, so that readers can tell it from damage.
            stream.write((_TORN + b"\n" if self._fragment else b"") + line + b"\n")
            stream.flush()
            os.fsync(stream.fileno())
        self._fragment = b""

    def run(self, number: int) -> LoggedRun:
        """Look up a run by its number.

        Parameters
        ----------
        number : int
            Its place in the log, from 1.

        Returns
        -------
        LoggedRun

        Examples
        --------
        >>> from relkit.catalogue import DATA
        >>> from relkit.debugging.log import Log
        >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
        >>> log.run(1) is log.runs[0]
        True
        """
        if not 1 <= number <= len(self.runs):
            raise InputError(f"{self.path.name} has no run {number}; it has {len(self.runs)} runs, numbered from 1")
        return self.runs[number - 1]

    def unexplained(self) -> list[int]:
        """List the failed runs that no fix accounts for.

        Returns
        -------
        list of int
            Their numbers. Repeats of one input appear once, as the latest to fail.

        Examples
        --------
        >>> from relkit.catalogue import DATA
        >>> from relkit.debugging.log import Log
        >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
        >>> log.unexplained()
        []
        """
        inputs = [number if run.fresh else run.name for number, run in enumerate(self.runs, 1)]
        blamed = {inputs[n - 1]: n for n in sorted(number for fix in self.fixes for number in fix.runs)}
        failed = {inputs[n - 1]: n for n, run in enumerate(self.runs, 1) if run.failed}
        return sorted(number for key, number in failed.items() if number > blamed.get(key, 0))

    def place(self, block: int) -> str:
        """Say where a block last stood.

        Parameters
        ----------
        block : int
            Its id.

        Returns
        -------
        str
            Its file and lines, as ``file:first-last``.

        Examples
        --------
        >>> from relkit.catalogue import DATA
        >>> from relkit.debugging.log import Log
        >>> log = Log(DATA / "resid" / "sqlparse.jsonl.gz")
        >>> log.place(log.fixes[0].blocks[0])
        'sqlparse/....py:...'
        """
        file, (_, first, last, _) = self.known[block]
        return f"{file}:{first}" + (f"-{last}" if last > first else "")

    def _apply(self, record: dict[str, Any]) -> None:
        if not self._headed:
            if record["format"] > FORMAT:
                raise InputError(
                    f"{self.path.name} has format {record['format']}; upgrade relkit, which reads {FORMAT}"
                )
            self._headed = True
            return
        match record["event"]:
            case "source":
                file = str(record["file"])
                blocks = [Block(int(i), int(a), int(b), str(sums)) for i, a, b, sums in record["blocks"]]
                self.files = self.files | {file: blocks}  # a new mapping: earlier runs keep theirs
                self.known.update({block.id: (file, block) for block in blocks})
            case "start":
                self.package, self._imported = self.path.parent / record["package"], self._ids(record)
            case "run":
                visited = list(dict.fromkeys(self._imported + self._ids(record)))
                self.runs.append(LoggedRun(str(record["name"]), record["failed"], record["fresh"], visited, self.files))
            case "fix":
                for number in [*record["runs"], record["after"] or 1]:
                    self.run(number)
                self.fixes.append(Fix(record["runs"], self._ids(record), record["after"], self.files, len(self.runs)))
            case "ok":
                self.run(record["run"]).failed = False
            case "undo":
                self.fixes.pop()
            case _:
                raise KeyError

    def _ids(self, record: dict[str, Any]) -> list[int]:
        return [self.known[block][1].id for block in record["blocks"]]


@contextmanager
def writing(path: Path, *, create: bool = False) -> Iterator[Log]:
    """The log, held against other writers. A kill releases the lock."""
    if path.suffix == ".gz":
        raise InputError(f"{path.name} is compressed and can only be read; unpack it to add to it")
    try:
        lock = FileLock(path.absolute().with_name(f".{path.name}.lock")).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another `relkit debug` is writing {path.name}; wait for it to end") from None
    with lock:
        if create:
            path.touch()
        yield Log(path)
