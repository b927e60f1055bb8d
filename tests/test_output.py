import errno
import os

import pytest

from relkit import InputError
from relkit.output import LEDGER, OutputFolder, starts_with


def files(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != LEDGER}


def test_its_own_files_are_replaced_and_removed(tmp_path):
    OutputFolder(tmp_path).write({"a": "1", "b": "1"})
    OutputFolder(tmp_path).write({"a": "2"})
    OutputFolder(tmp_path).remove("b")
    assert files(tmp_path) == {"a": "2"}


@pytest.mark.parametrize(("name", "why"), [("mine", "was not written by relkit"), ("a", "has been changed since")])
def test_a_users_file_or_edit_stops_the_whole_write(tmp_path, name, why):
    folder = OutputFolder(tmp_path)
    folder.write({"a": "1", "b": "1"})
    (tmp_path / name).write_text("mine")
    for attempt in (folder.check, folder.write):
        with pytest.raises(InputError, match=f"{name} {why}"):
            attempt({"b": "2", name: "2"})
    folder.remove(name)
    assert files(tmp_path) == {"a": "1", "b": "1", name: "mine"}


def test_a_link_a_folder_or_a_file_in_the_way_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("nowhere")
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    for name, message in (("link", "link was not"), ("folder", "folder was not"), ("file/a", "cannot write into")):
        with pytest.raises(InputError, match=message):
            OutputFolder(tmp_path).check([name])


def test_an_unlisted_file_may_be_recognised_but_an_edit_to_a_listed_one_is_not(tmp_path):
    folder = OutputFolder(tmp_path, starts_with("head"))
    (tmp_path / "a").write_text("head 0")
    folder.write({"a": "head 1"})
    assert [path.read_text() for path in tmp_path.glob(".relkit-kept/*-a")] == ["head 0"]
    (tmp_path / "a").write_text("head 1, and a note")
    assert not folder.owns("a")


def test_a_full_disk_changes_no_file_and_leaves_the_folder_usable(tmp_path, monkeypatch):
    OutputFolder(tmp_path).write({"notebook": "old", "record": "old"})
    room = iter([True, False])

    def fsync(_):
        if not next(room):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(OSError, match=r"No space.*record"):
            OutputFolder(tmp_path).write({"notebook": "new", "record": "new"})
    assert files(tmp_path) == {"notebook": "old", "record": "old"}
    with (tmp_path / LEDGER).open("a") as ledger:
        ledger.write('{"file": "cut sh')
    OutputFolder(tmp_path).write({"notebook": "newer"})
    assert OutputFolder(tmp_path).owns("notebook")


def test_a_ledger_of_format_1_opens(tmp_path):
    digest = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb"
    lines = ['{"relkit": "files written", "format": 1}', f'{{"file": "f", "sha256": "{digest}"}}', ""]
    (tmp_path / LEDGER).write_text("\n".join(lines))
    (tmp_path / "f").write_text("a")
    assert OutputFolder(tmp_path).owns("f")


@pytest.mark.parametrize(
    ("text", "message"),
    [("my notes\n", "not written by relkit"), ('{"relkit": "files written", "format": 2}\n', "newer")],
)
def test_another_ledger_is_refused_and_kept(tmp_path, text, message):
    (tmp_path / LEDGER).write_text(text)
    with pytest.raises(InputError, match=message):
        OutputFolder(tmp_path).check([])
    assert (tmp_path / LEDGER).read_text() == text
