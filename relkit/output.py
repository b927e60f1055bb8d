"""Writing into a user's folder without ever replacing or deleting a file that relkit did not write."""

import hashlib
import json
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from relkit.errors import InputError
from relkit.files import as_bytes, write_together

FORMAT = 1
LEDGER = ".relkit-files"
KEPT = ".relkit-kept"
_OPENING = '{"relkit": "files written"'


class OutputFolder:
    """A folder with a ledger of the files that relkit wrote there, by their names within it.

    The ledger is only appended to, and before each write, so it vouches for whichever version a crash leaves.
    `recognise` tells relkit's files by their content where the ledger does not list them, as in release 0.1.0.
    """

    def __init__(self, path: str | Path, recognise: Callable[[Path], bool] = lambda path: False) -> None:
        self.path, self._recognise = Path(path), recognise
        self._digests: dict[str, set[str]] = defaultdict(set)
        self._recognised: set[str] = set()
        self._read_to = 0

    def check(self, names: Iterable[str]) -> None:
        """Raise InputError unless these files can be written. Call it before the work that makes them."""
        names = list(names)
        self._read_ledger()
        self._refuse_foreign(names)
        for folder in {self.path, *((self.path / name).parent for name in names)}:
            existing = next(part for part in (folder, *folder.absolute().parents) if os.path.lexists(part))
            try:
                tempfile.TemporaryFile(dir=existing).close()
            except OSError as error:
                raise InputError(f"cannot write into {existing}: {error.strerror}") from None
        if (self.path / LEDGER).exists() and not os.access(self.path / LEDGER, os.W_OK):
            raise InputError(f"cannot write {self.path / LEDGER}: Permission denied")

    def write(self, contents: Mapping[str, str | bytes]) -> None:
        """Write all of the files or none. One that holds the same bytes already is left as it is."""
        changed = {name: data for name, text in contents.items() if self._content(name) != (data := as_bytes(text))}
        self._refuse_foreign(changed)
        self.adopt(contents)
        self._enter({name: _digest(data) for name, data in changed.items()})
        write_together(self._copies(changed) | {self.path / name: data for name, data in changed.items()})

    def adopt(self, names: Iterable[str]) -> None:
        """Enter recognised files in the ledger, so that they stay known whatever happens to their neighbours."""
        unlisted = [name for name in names if not self.lists(name) and self.owns(name)]
        self._enter({name: _digest(self._content(name) or b"") for name in unlisted}, recognised=True)

    def remove(self, name: str) -> None:
        """Delete the file if it is relkit's own."""
        if self.owns(name):
            write_together(self._copies([name]))
            (self.path / name).unlink()

    def owns(self, name: str) -> bool:
        """Whether the file is there, as relkit wrote it."""
        if (content := self._content(name)) is None:
            return False
        return _digest(content) in self._digests[name] if self.lists(name) else self._recognise(self.path / name)

    def is_foreign(self, name: str) -> bool:
        """Whether something else stands in the file's place."""
        return os.path.lexists(self.path / name) and not self.owns(name)

    def lists(self, name: str) -> bool:
        self._read_ledger()
        return name in self._digests

    def _copies(self, names: Iterable[str]) -> dict[Path, bytes]:
        """A file that was only recognised may hold edits that cannot be seen, so it is kept before it is replaced."""
        contents = {name: content for name in names if (content := self._content(name))}
        doubtful = {name: content for name, content in contents.items() if _digest(content) in self._recognised}
        return {self.path / KEPT / f"{_digest(old)[:8]}-{Path(name).name}": old for name, old in doubtful.items()}

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        if foreign := [name for name in names if self.is_foreign(name)]:
            why = "has been changed since relkit wrote it" if self.lists(foreign[0]) else "was not written by relkit"
            others = f" So would {', '.join(foreign[1:9])}." if foreign[1:] else ""
            raise InputError(
                f"{self.path / foreign[0]} {why}, and would be replaced.{others} Move it away, or write elsewhere."
            )

    def _content(self, name: str) -> bytes | None:
        path = self.path / name
        try:
            return path.read_bytes() if path.is_file() and not path.is_symlink() else None
        except OSError:
            return None

    def _read_ledger(self) -> None:
        """Take in the lines that this or another process has added since the last call."""
        ledger = self.path / LEDGER
        if not os.path.isfile(ledger):  # noqa: PTH113 - Path.is_file raises in an unreadable folder
            return
        with ledger.open("rb") as stream:
            stream.seek(self._read_to)
            added = stream.read()
        if not self._read_to and not _OPENING.encode().startswith(added.lstrip()[: len(_OPENING)]):
            raise InputError(f"{ledger} was not written by relkit, which needs that name. Move it away.")
        self._read_to += added.rfind(b"\n") + 1
        for line in added.split(b"\n")[:-1]:
            try:
                entry = json.loads(line)
            except ValueError:
                continue  # empty, or cut short by a full disk
            if entry.get("format", FORMAT) > FORMAT:
                raise InputError(f"{ledger} has format {entry['format']}, from a newer relkit; upgrade it")
            if "file" in entry:
                self._digests[entry["file"]].add(entry["sha256"])
            if entry.get("recognised"):
                self._recognised.add(entry["sha256"])

    def _enter(self, digests: Mapping[str, str], **marks: bool) -> None:
        self._read_ledger()
        new = {name: digest for name, digest in digests.items() if digest not in self._digests.get(name, ())}
        if not new:
            return
        lines = [json.dumps({"file": name, "sha256": digest, **marks}) for name, digest in new.items()]
        opening = "" if self._read_to else f'{_OPENING}, "format": {FORMAT}}}'
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with (self.path / LEDGER).open("ab") as stream:
                stream.write("\n".join([opening, *lines, ""]).encode())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path / LEDGER)) from None


def starts_with(text: str) -> Callable[[Path], bool]:
    """Recognises a file by its first bytes."""
    return lambda path: path.read_bytes().replace(b"\r\n", b"\n").startswith(text.encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # Git may have changed the line ends
