"""Filling the cache. Nothing else in relkit opens a connection to fetch data."""

import os
import shutil
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import pandas as pd
import pooch
import requests

from relkit.catalogue import cache
from relkit.errors import InputError

RETRIES = 2
_TIMEOUTS = (10, 30)  # seconds to connect, and of silence
_PATIENCE = 2  # failed files after which a source gets no more retries; unreachable twice running, it is given up


def address(entry: pd.Series, source: str | None) -> str:
    """Where one row of `cache.files()` is read from: GitHub at the pinned commit, or a server or folder."""
    if source is None:
        return f"https://raw.githubusercontent.com/{entry['repo']}/{entry['commit']}/{quote(entry['path'])}"
    if _is_web(source):
        return f"{source.rstrip('/')}/{entry['repo']}/{quote(entry['path'])}"
    folder = url2pathname(urlsplit(source).path) if source.startswith("file://") else source
    if not source or not Path(folder).expanduser().is_dir():
        raise InputError(f"--from needs an existing folder or an http(s) address, not {source!r}")
    return str(Path(folder, entry["repo"], entry["path"]).expanduser())


def fetch(names: list[str], source: str | None) -> Iterator[tuple[str, str | None]]:
    """Fetch each file, yielding its name and what went wrong, or None. Stops early if the source is unreachable.

    Pooch writes to a temporary file and moves it into place only when its SHA-256 matches.
    """
    table = cache.files()
    urls = {name: address(table.loc[name], source) for name in names}
    store = pooch.Pooch(cache.folder(), "", registry=dict(table["sha256"]), urls=urls)
    pooch.get_logger().setLevel("WARNING")
    failed = unreachable = 0
    for name in names:
        store.retry_if_failed = RETRIES if _is_web(urls[name]) and failed < _PATIENCE else 0
        try:
            store.fetch(name, downloader=partial(_download, name))
        except (OSError, ValueError) as error:
            failed += not isinstance(error, _Absent)
            unreachable = unreachable + 1 if isinstance(error, requests.ConnectionError | requests.Timeout) else 0
            yield name, _diagnosis(error)
            if unreachable == _PATIENCE:
                return
        else:
            unreachable = 0
            yield name, None


class _Absent(OSError):
    """The source answers, but lacks the file. Pooch does not retry this."""


def _is_web(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def _download(name: str, url: str, draft: str, store: pooch.Pooch) -> None:
    """Copy the file to `draft`. What it is about to replace is set aside, unless that is only its beginning."""
    _copy(url, draft, store)
    old = cache.folder() / name
    sound = pooch.file_hash(draft) == store.registry[name]
    if sound and old.is_file() and not Path(draft).read_bytes().startswith(old.read_bytes()):
        places = (old.with_name(f"{old.name}.changed-{number}") for number in count(1))
        old.rename(next(place for place in places if not os.path.lexists(place)))


def _copy(url: str, draft: str, store: pooch.Pooch) -> None:
    if _is_web(url):
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUTS, chunk_size=2**16)(url, draft, store)
        except requests.HTTPError as error:
            if error.response is not None and error.response.status_code in (404, 410):
                raise _Absent(url) from None
            raise
    elif Path(url).is_file():
        shutil.copyfile(url, draft)
    else:
        raise _Absent(url)
    Path(draft).chmod(0o644)  # temporary files are private, but a class may share one cache


def _diagnosis(error: Exception) -> str:
    if isinstance(error, _Absent):
        return f"not found at {error}. Give --from a folder or server that holds it as owner/repo/path."
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code}. Try again later, or give --from another source."
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut short and discarded. Run the command again."
    if isinstance(error, requests.RequestException):
        return "no connection to the server. Check the network and the address, or give --from a folder with a copy."
    if isinstance(error, ValueError):
        return "its SHA-256 is not the pinned one, so it was discarded. Give --from a source with an unchanged copy."
    reason = getattr(error, "strerror", None) or "permission denied"
    return f"could not be copied to the cache ({reason}). Check both folders, or set RELKIT_DATA to a writable one."
