"""No command replaces or deletes a file that relkit did not write."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner

from relkit import InputError, cli
from relkit.output import LEDGER
from relkit.runner import notebooks, publish, run_and_publish
from relkit.runner.sweep import sweep

SAMPLES = Path(__file__).parents[1] / "program" / "samples"
EXHIBITS = "import pandas as pd\nfor name in 'ab': study.table(pd.Series([x], name='x'), name)"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "file"),
    [
        *(
            ("run sharpe", name)
            for name in ("index.html", "search.html", "sharpe.html", "intro.html", "searchindex.js")
        ),
        *(("run sharpe", name) for name in ("sharpe.ipynb", "sharpe.json", "sharpe.failed.ipynb", "manual/api.html")),
        ("run sharpe", "_static/basic.css"),
        ("run sharpe --export svg", "exports/sharpe/claims.csv"),
        ("fit log.csv", "growth_report.json"),
        ("sweep sharpe -f grid.yaml", "results.csv"),
        ("trace --package none", "tests.csv"),
        ("measure --results log.csv --gprof .", "measurement.jsonl.xz"),
    ],
)
def test_a_users_file_is_named_before_any_work(tmp_path, monkeypatch, command, file):
    monkeypatch.chdir(tmp_path)
    Path("grid.yaml").write_text("seed: [1]")
    Path("log.csv").write_text("unreadable")
    (mine := Path("out", file)).parent.mkdir(parents=True)
    mine.write_text('{"mine": 1}')
    before, rest = snapshot(tmp_path), ["--", "no-such-pytest"] * command.startswith("trace")
    with pytest.raises(InputError, match=f"{file} was not written by relkit"):
        CliRunner().invoke(cli._relkit, [*command.split(), "--out", "out", *rest], catch_exceptions=False)
    assert snapshot(tmp_path) == before


def test_an_editable_copy_is_not_taken_for_a_result(tmp_path):
    shutil.copy(notebooks.find("sharpe").path, tmp_path / "sharpe.ipynb")
    with pytest.raises(InputError, match=r"sharpe\.ipynb was not written"):
        run_and_publish({"sharpe": {}}, tmp_path)


def test_an_unwritable_folder_is_noticed_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"cannot write into .*file"):
        publish.checked_folder(tmp_path / "file" / "out", [notebooks.find("sharpe")])


def test_a_folder_with_no_ledger_stays_usable_and_keeps_what_is_not_relkits(toy, tmp_path):
    source, out = str(toy(body=EXHIBITS)), tmp_path / "out"
    assert run_and_publish({source: {}}, out, export="svg") == 0
    (out / LEDGER).unlink()
    mine = [
        out / name for name in ("_static/mine.css", f"_images/{'0' * 64}.png", "exports/toy/mine.csv", "mine.ipynb")
    ]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    assert run_and_publish({source: {"x": 3}}, out, export="svg") == 0
    assert (out / "exports/toy/a.csv").read_text() == "x\n3\n"
    assert [path.read_text() for path in mine] == ["mine"] * 4

    (out / "toy.ipynb").write_text((out / "toy.ipynb").read_text().replace("The toy", "My notes"))
    with pytest.raises(InputError, match=r"toy\.ipynb has been changed"):
        run_and_publish({source: {}}, out)


def test_a_sweep_with_no_ledger_resumes(toy, tmp_path):
    notebook, out = notebooks.find(str(toy(body="assert x < 2"))), tmp_path / "out"
    assert sweep(notebook, {"x": [2]}, out, 1, None) == 1
    (out / LEDGER).unlink()
    assert sweep(notebook, {"x": [1, 2]}, out, 2, None) == 1
    assert len((out / "results.csv").read_text().splitlines()) == 3


def test_two_runs_at_once_leave_a_whole_book(toy, tmp_path, monkeypatch):
    meet = "import os, time\nopen(study.name, 'w')\nwhile not {'one', 'two'} <= {*os.listdir()}: time.sleep(0.05)"
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda name: run_and_publish({str(toy(name, meet)): {}}, "out"), ["one", "two"])) == [0, 0]
    for page in ("index", "one", "two"):
        text = (tmp_path / "out" / f"{page}.html").read_text()
        assert "The one" in text
        assert "The two" in text
    assert json.loads((tmp_path / "out/one.json").read_text())["study"] == "one"


def test_an_edited_draft_of_the_attribution_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(SAMPLES / "c")
    for name in ("attribution.csv", "attribution-draft.csv"):
        (tmp_path / name).write_text("mine")
    shutil.copy(SAMPLES / "format-1" / "measurement.jsonl.xz", tmp_path)
    words = "measure --results prog.sum --gprof profiles --test-log testsuite/ChangeLog --source-log ChangeLog --out"
    assert "attribution-draft-2.csv" in CliRunner().invoke(cli._relkit, [*words.split(), str(tmp_path)]).output
    assert (tmp_path / "attribution.csv").read_text() == (tmp_path / "attribution-draft.csv").read_text() == "mine"
