"""A results folder: which of its files are relkit's, and keeping the outcome of a run there."""

import json
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock

from relkit.exhibits import earlier_export, exhibits_of
from relkit.output import OutputFolder, starts_with
from relkit.runner.execution import METADATA, Outcome
from relkit.runner.jupyter import nbformat
from relkit.runner.notebooks import Notebook, tags

_RECORD_KEYS = {"format", "study", "parameters", "versions", "summary", "results", "claims"}


class ResultsFolder(OutputFolder):
    def __init__(self, path: str | Path) -> None:
        super().__init__(path, self._recognise_unlisted)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Wait for any other run that is writing here, and keep the others out."""
        self.path.mkdir(parents=True, exist_ok=True)
        with FileLock(self.path / ".relkit.lock"):
            yield

    def check_run(self, notebook: Notebook, export: str | None) -> None:
        """Refuse the folder if a result of this notebook would replace a file of the user's."""
        name = notebook.name
        exports = [f"exports/{name}/{file}" for file in exhibits_of(notebook.cells, export)] if export else []
        self.check([f"{name}.ipynb", f"{name}.json", f"{name}.failed.ipynb", *exports])

    def keep(self, name: str, outcome: Outcome, exports: Mapping[str, bytes]) -> None:
        """Store the notebook with its record and exports, all or none; or a failed one apart from the last good."""
        with self.held():
            if not outcome.record:
                self.write({f"{name}.failed.ipynb": nbformat.writes(outcome.node)})
                return
            self.adopt(path.relative_to(self.path).as_posix() for path in self.path.glob(f"exports/{name}/*"))
            record = json.dumps(outcome.record, indent=1, allow_nan=False) + "\n"
            exported = {f"exports/{name}/{file}": content for file, content in exports.items()}
            self.write({**exported, f"{name}.ipynb": nbformat.writes(outcome.node), f"{name}.json": record})
            self.remove(f"{name}.failed.ipynb")

    def _recognise_unlisted(self, path: Path) -> bool:
        match path.relative_to(self.path).parts:
            case ("exports", name, _):
                result = self.path / f"{name}.ipynb"
                return is_result(result) and earlier_export(exhibits_of(_json(result)["cells"], path.suffix[1:]))(path)
            case ("_images", name):
                return any(name.encode() in page.read_bytes() for page in self.path.glob("*.html") if _is_page(page))
            case ("_static", *_):
                return self._is_asset(path)
            case ("searchindex.js",):
                return _is_page(self.path / "search.html") and starts_with("Search.setIndex(")(path)
        if path.suffix == ".json":
            return (record := _json(path)).keys() == _RECORD_KEYS and record["study"] == path.stem
        return is_result(path) if path.suffix == ".ipynb" else _is_page(path)

    def _is_asset(self, path: Path) -> bool:
        """The front page links some of its files by their checksum, and was written after all of them."""
        front = self.path / "index.html"
        if not _is_page(front):
            return False
        if link := re.search(rf"/{re.escape(path.name)}\?v=([0-9a-f]{{8}})".encode(), front.read_bytes()):
            return int(link[1], 16) == zlib.crc32(path.read_bytes().replace(b"\r", b""))
        return not self.lists(front.name) and path.stat().st_mtime <= front.stat().st_mtime


def is_result(path: Path) -> bool:
    """Whether the runner wrote this notebook: a copy lacks the values of a run, and an editor adds metadata."""
    node = _json(path)
    if node.get("metadata") != METADATA or not (cells := node.get("cells")):
        return False
    untouched = all(cell.get("id") == f"cell-{number}" for number, cell in enumerate(cells))
    parameters = ["parameters" in tags(cell) and bool("".join(cell["source"]).strip()) for cell in cells]
    return untouched and (not any(parameters) or any("injected-parameters" in tags(cell) for cell in cells))


def _is_page(path: Path) -> bool:
    return path.is_file() and bool(re.search(rb'<link [^>]*href="(\.\./)*_static/relkit\.css\?v=', path.read_bytes()))


def _json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
