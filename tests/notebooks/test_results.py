"""Every notebook's numbers, figures' included, against the values that `make refresh` stored."""

import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from relkit.runner import notebooks
from relkit.runner.execution import execute

EXPECTED = Path(__file__).parent.parent / "expected"
PLUGINS = ["-p", "relkit.runner.jupyter", "-p", "nbval.plugin"]


@pytest.fixture
def assert_as_stored(assert_results):
    return lambda outcome, stored: assert_results(outcome, json.loads((EXPECTED / f"{stored}.json").read_text()))


@pytest.mark.parametrize("name", notebooks.bundled())
def test_the_student_copy_runs_and_gives_the_stored_results(name, student_copy, full_data, assert_as_stored):
    path = student_copy / notebooks.find(name).path.name
    assert b'"solution"' not in path.read_bytes()
    assert b"**Correct.**" not in path.read_bytes()
    bundled_only = not full_data and (EXPECTED / f"{name}.bundled.json").exists()
    assert_as_stored(execute(notebooks.find(str(path)).node, {}), f"{name}.bundled" if bundled_only else name)


@pytest.mark.parametrize("stored", sorted(path.stem for path in EXPECTED.glob("*.bundled.json")))
def test_with_the_bundled_data_alone(stored, tmp_path, assert_as_stored):
    outcome = execute(notebooks.find(stored.split(".")[0]).node, {}, {"RELKIT_DATA": str(tmp_path)})
    assert_as_stored(outcome, stored)
    assert "relkit data fetch" in json.dumps([cell.get("outputs") for cell in outcome.node.cells[:12]])
    assert "Not yet" not in json.dumps(outcome.node)


@pytest.fixture(scope="module")
def student_copy(tmp_path_factory, relkit_command):
    folder = tmp_path_factory.mktemp("student")
    assert relkit_command("init", folder, "--student").returncode == 0
    return folder


def test_a_changed_input_number_fails_both_checks(tmp_path, assert_as_stored):
    node = notebooks.find("sharpe").node
    (cell,) = (cell for cell in node.cells if "parameters" in notebooks.tags(cell))
    cell.source = cell.source.replace("fault_density = 4 ", "fault_density = 4.1 ")
    with pytest.raises(AssertionError, match="reliability_as_printed"):
        assert_as_stored(execute(node, {}), "sharpe")
    nbformat.write(node, tmp_path / "changed.ipynb")
    command = [sys.executable, "-m", "pytest", *PLUGINS, "--nbval", "--nbval-current-env", "-x", "changed.ipynb"]
    nbval = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (nbval.returncode, "Cell outputs differ" in nbval.stdout) == (1, True)
