"""What makes a command quick to start, without timing it: the modules that it leaves alone."""

import subprocess
import sys

import pytest

from relkit.runner import notebooks
from relkit.runner.execution import execute

HEAVY = {"numpy", "pandas", "scipy", "matplotlib", "nbformat", "jsonschema", "papermill", "filelock"}
GRAMMAR = "rfc3987_syntax.syntax_helpers"


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in report.splitlines()}


@pytest.mark.parametrize("words", ["--help", "fit --help", "list"])
def test_help_and_list_load_no_library_but_click(words):
    modules = imported("-m", "relkit", *words.split())
    assert "click" in modules
    assert not modules & HEAVY


@pytest.mark.parametrize("module", ["publish", "sweep", "points", "site"])
def test_the_runner_leaves_the_grammar_alone(module):
    modules = imported("-c", f"import relkit.runner.{module}")
    assert "nbformat" in modules
    assert GRAMMAR not in modules


def test_the_grammar_still_serves_whoever_needs_it():
    pytest.importorskip("lark")
    check = "jsonschema.FormatChecker().conforms"
    code = f"import relkit.runner.jupyter, jsonschema; assert {check}('a:b', 'iri') and not {check}('a b', 'iri')"
    assert GRAMMAR in imported("-c", code)


def test_a_kernel_leaves_the_grammar_alone_and_reports_each_cell(toy):
    cells = []
    notebook = notebooks.find(str(toy(body=f"import sys, relkit.readers\nassert {GRAMMAR!r} not in sys.modules")))
    assert execute(notebook.node, {"x": 2}, None, lambda: cells.append(1)).error == ""
    assert len(cells) == notebook.code_cells + 1
