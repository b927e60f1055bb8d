"""Every notebook's numbers, figures' included, against the values that `make refresh` stored.

With the full data they are compared at the end of each notebook's nbval run: see conftest.py at the top.
"""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from stored import assert_as_stored, stored

from relkit.runner import layout, notebooks
from relkit.runner.execution import execute

BUNDLED = sorted(path.name.split(".")[0] for path in Path(__file__).parents[1].glob("expected/*.bundled.json"))


@pytest.fixture(scope="module")
def student_copy(tmp_path_factory, relkit_command):
    folder = tmp_path_factory.mktemp("student")
    assert relkit_command("init", folder, "--student").returncode == 0
    return lambda name: notebooks.find(str(folder / notebooks.find(name).path.name))


def code(node):
    return [cell for cell in node.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", notebooks.bundled())
def test_the_student_copy_runs_as_the_whole_notebook_does(name, student_copy):
    """It has the same code up to the first solution, and after that only self-checks, which need no solution."""
    copy, whole = student_copy(name), code(notebooks.find(name).node)
    assert b'"solution"' not in copy.path.read_bytes()
    assert b"**Correct.**" not in copy.path.read_bytes()
    shared = next((at for at, cell in enumerate(whole) if "solution" in notebooks.tags(cell)), len(whole))
    assert code(copy.node)[:shared] == whole[:shared]
    assert any("study.conclude(" in cell.source for cell in whole[:shared])
    for cell in code(copy.node)[shared:]:
        assert re.fullmatch(r'answer = None\nstudy\.check\("\w+", answer\)', cell.source)


@pytest.mark.parametrize("name", BUNDLED)
def test_the_student_copy_with_the_bundled_data_alone(name, student_copy, tmp_path):
    outcome = execute(student_copy(name).node, {}, {"RELKIT_DATA": str(tmp_path)})
    assert outcome.error == ""
    assert_as_stored(outcome.record, stored(f"{name}.bundled"))
    assert "relkit data fetch" in " ".join(layout.notices(outcome.node))


def test_a_changed_input_number_fails_both_checks(tmp_path, request):
    node = notebooks.find("intro").node
    (cell,) = (cell for cell in node.cells if "parameters" in notebooks.tags(cell))
    cell.source = cell.source.replace("loop_chance = 0.9 ", "loop_chance = 0.91 ")
    nbformat.write(node, tmp_path / "changed.ipynb")
    root = request.config.rootpath
    (tmp_path / "conftest.py").write_bytes((root / "conftest.py").read_bytes())
    options = ["-c", root / "pyproject.toml", "--confcutdir=.", "-p", "nbval.plugin", "-p", "no:cacheprovider"]
    command = [sys.executable, "-m", "pytest", *options, "--nbval", "--nbval-current-env", "changed.ipynb"]
    shown = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert "Cell outputs differ" in shown
    assert re.search(r"/results/example_reliability: [\d.]+ is now", shown)
