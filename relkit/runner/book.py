"""A browsable book of the executed notebooks in a folder, with nothing loaded from the network."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from relkit.runner import pages
from relkit.runner.results import ResultsFolder

_UNUSED = (".buildinfo", "objects.inv", "_static/locales/", "_sources/")


class Builder:
    """Builds the book of `folder`. It starts at once on what does not wait for the `coming` notebooks."""

    def __init__(self, folder: ResultsFolder, coming: Sequence[str] = ()) -> None:
        self._folder, self._scratch = folder, tempfile.TemporaryDirectory(prefix="relkit-")
        self._source, self._site = Path(self._scratch.name, "source"), Path(self._scratch.name, "site")
        pages.write_frame(self._source, [*coming, *pages.results(folder.path)])
        command = [sys.executable, "-P", "-m", "relkit.runner.site", str(self._source), str(self._site)]
        # A session of its own, so that Ctrl-C reaches relkit alone. It ends when its input closes.
        self._sphinx = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._written: pages.Nodes = {}
        self._readings = 1  # asked for, and not yet reported as done

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._scratch, self._sphinx:
            self._sphinx.kill()

    def add(self, name: str) -> None:
        """Have a result read now, while other notebooks are running."""
        assert self._sphinx.stdin is not None
        nodes = pages.results(self._folder.path, name)
        pages.write_notebooks(self._source, nodes)
        self._written |= nodes
        self._readings += 1
        with suppress(BrokenPipeError):
            os.write(self._sphinx.stdin.fileno(), b"read\n")

    def finish(self) -> bool:
        """Write index.html and a page for each result in the folder. After a failure the earlier book stands."""
        folder = self._folder
        with folder.held():  # from reading the results to the last page, so that the later of two runs has them all
            site = self.render(pages.results(folder.path, warn=True))
            if not site:
                print("The book could not be built; the notebooks and their results are saved.", file=sys.stderr)
                return False
            pictures = _files(folder.path, "_images")
            folder.adopt([*pictures, *_files(folder.path, "_static")])
            # Pages go last, so that none ever points to a picture that is not there yet.
            order = sorted(site, key=lambda name: (name.endswith(".html"), name == "index.html"))
            try:
                folder.write({name: site[name] for name in order})
            except OSError as error:
                error.strerror = f"{error.strerror}. The notebooks and their results are saved, but not their book."
                raise
            for picture in set(pictures) - site.keys():
                folder.remove(picture)
        return True

    def render(self, results: pages.Nodes) -> dict[str, bytes]:
        """The files of the book by name; none if Sphinx failed."""
        assert self._sphinx.stdout is not None
        for _ in range(self._readings):
            self._sphinx.stdout.readline()
        nodes = pages.write_front_page(self._source, results)
        unread = {name: node for name, node in nodes.items() if node != self._written.get(name)}
        pages.write_notebooks(self._source, unread)
        with suppress(BrokenPipeError):
            self._sphinx.communicate(b"write\n")
        names = [] if self._sphinx.wait() else _files(self._site, ".")
        wanted = [name for name in names if not name.startswith(_UNUSED) and not name.endswith(".map")]
        return {name: (self._site / name).read_bytes() for name in wanted}


def build(folder: Path) -> bool:
    """Build the book of the results that are in `folder`."""
    with Builder(ResultsFolder(folder)) as builder:
        return builder.finish()


def check(folder: ResultsFolder, coming: Sequence[str]) -> None:
    """Refuse the folder if the book would replace a file of the user's."""
    names = ["index", "search", *pages.names([*coming, *pages.results(folder.path)])]
    folder.check([*(f"{name}.html" for name in names), "searchindex.js", "_static/relkit.css", "_images/.any"])
    if unknown := [name for name in _files(folder.path, "_static") if folder.is_foreign(name)]:
        # Only the theme knows its files, so ask it for an empty book.
        with tempfile.TemporaryDirectory(prefix="relkit-") as empty, Builder(ResultsFolder(empty)) as builder:
            site = builder.render({})
        folder.check(name for name in unknown if name in site and (folder.path / name).read_bytes() != site[name])


def _files(folder: Path, under: str) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in (folder / under).rglob("*") if path.is_file())
