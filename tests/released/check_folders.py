"""Folders that a release wrote stay usable. Like check_notebooks.py, this runs the release from Git's history."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
C_SAMPLE = ROOT / "tests/program/samples/c"
COMMANDS = [
    ["run", "sharpe", "--export", "svg", "--out", "book"],
    ["sweep", "intro", "-f", "grid.yaml", "--out", "sweep"],
    ["measure", "--results", C_SAMPLE / "prog.sum", "--gprof", C_SAMPLE / "profiles", "--out", "measurement"],
]


@pytest.mark.parametrize("commit", ["9c7bbda"])
def test_a_copy_of_a_releases_folders_is_written_to_again(commit, tmp_path, relkit_command, relkit_here):
    release, old, copy = (tmp_path / name for name in ("release", "old", "copy"))
    subprocess.run(["git", "archive", "--output", tmp_path / "release.tar", commit], cwd=ROOT, check=True)
    shutil.unpack_archive(tmp_path / "release.tar", release)
    old.mkdir()
    (old / "grid.yaml").write_text("mission: [1, 2]")
    for command in COMMANDS:
        assert relkit_command(*command, cwd=old, env=os.environ | {"PYTHONPATH": str(release)}).returncode == 0
    assert not list(old.rglob(".relkit-files"))
    shutil.copytree(old, copy, copy_function=shutil.copyfile)
    os.utime(copy / "book/index.html", (0, 0))  # as if it had been copied first
    with (copy / "sweep/results.csv").open("a") as results:
        results.write("my total,3\n")

    for command in COMMANDS:
        done = relkit_here(*command, *["-p", "fault_density", "2"] * (command[0] == "run"), cwd=copy)
        assert done.returncode == 0, done.stderr
    assert '"fault_density": 2' in (copy / "book/sharpe.json").read_text()
    (kept,) = copy.glob("sweep/.relkit-kept/*-results.csv")
    assert kept.read_text().endswith("my total,3\n")
