import json
import subprocess
import sys
import time

import pandas as pd
import pytest

from relkit import InputError
from relkit.runner import notebooks
from relkit.runner.sweep import sweep

LOG_EACH_RUN = "print(x, file=open('ran', 'a'), flush=True)\n"


def results(folder):
    return pd.read_csv(folder / "results.csv", keep_default_na=False, dtype=str)


def test_a_killed_sweep_redoes_only_what_is_missing(toy, relkit_here, tmp_path):
    toy(
        body=LOG_EACH_RUN + "import os, time\nwhile x == 2 and not os.path.exists('go'): time.sleep(0.1)\nassert x != 3"
    )
    (tmp_path / "grid.yaml").write_text("x: [1, 2, 3, 4]\nlabel: '=SUM(A1)'")
    arguments, ran = ["sweep", "toy.ipynb", "-f", "grid.yaml", "--jobs", "1", "--out", "s"], tmp_path / "ran"
    with subprocess.Popen([sys.executable, "-m", "relkit", *arguments], cwd=tmp_path) as first:
        while not (ran.exists() and "2" in ran.read_text() and list(tmp_path.glob("s/points/*.json"))):
            assert first.poll() is None
            time.sleep(0.1)
        assert "another sweep" in relkit_here(*arguments, cwd=tmp_path).stderr
        first.kill()
    (tmp_path / "go").touch()
    assert relkit_here(*arguments, cwd=tmp_path).returncode == 1
    assert ran.read_text().split() == ["1", "2", "2", "3", "4"]
    table = results(tmp_path / "s")
    assert table[["x", "y", "status"]].to_numpy().tolist() == [
        ["1", "2", "ok"], ["2", "4", "ok"], ["3", "", "failed"], ["4", "8", "ok"],
    ]  # fmt: skip
    assert table["label"][0] == "'=SUM(A1)"


def test_a_result_is_reused_only_while_notebook_and_data_stand(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(number, body):
        (tmp_path / "n.txt").write_text(number)
        assert sweep(notebooks.find(str(toy(body=LOG_EACH_RUN + body))), {"data": "n.txt"}, tmp_path, 1, None) == 0
        return results(tmp_path)["y"][0], len((tmp_path / "ran").read_text().split())

    assert [run("5", ""), run("5", ""), run("6", ""), run("6", "x = 2")] == [("5", 1), ("5", 1), ("6", 2), ("12", 3)]
    for point in tmp_path.glob("points/*.json"):
        point.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="newer relkit"):
        run("6", "")


@pytest.mark.parametrize(
    ("grid", "message"),
    [({"x": [1, 2, -1]}, "'x' must be"), ({"lable": ["a"]}, "'label'"), ({"x": []}, "no value"), ({}, "empty")],
)
def test_the_whole_grid_is_checked_first(toy, tmp_path, grid, message):
    with pytest.raises(InputError, match=message):
        sweep(notebooks.find(str(toy())), grid, tmp_path / "s", None, None)
    assert not (tmp_path / "s").exists()


def test_a_cluster_gives_the_same_table_without_reading_the_users_folder(toy, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "n.txt").write_text("3")
    body = f"import numpy\nassert not data.startswith({str(tmp_path)!r})\nx = numpy.random.default_rng(x).random()"
    notebook, grid = notebooks.find(str(toy(body=body))), {"x": [1, 2], "data": str(tmp_path / "n.txt")}
    assert sweep(notebook, grid, tmp_path / "here", 1, None) == 0
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        assert sweep(notebook, grid, tmp_path / "there", None, cluster.scheduler_address) == 0
    assert results(tmp_path / "there").equals(results(tmp_path / "here"))
    assert results(tmp_path / "here")["y"].nunique() == 2
