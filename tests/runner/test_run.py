import json
import os
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

from relkit import InputError
from relkit.output import OutputFolder
from relkit.runner import kernels, notebooks
from relkit.runner.execution import execute
from relkit.runner.settings import read_settings

HOSTILE = '<script>alert(1)</script> {x} $a$ "\\'


def test_a_failure_spares_the_others_and_the_earlier_result(toy, relkit_here, tmp_path):
    toy("good"), toy("moody", "assert x < 5, 'too big'")
    (tmp_path / "n.txt").write_text("10")
    (tmp_path / "p.yaml").write_text("x: 2\ndata: n.txt\n")
    both = ["run", "good.ipynb", "moody.ipynb", "-f", "p.yaml", "-p", "label", HOSTILE]
    assert relkit_here(*both, cwd=tmp_path).returncode == 0
    out = tmp_path / "out"
    earlier = (out / "moody.json").read_text()
    assert json.loads(earlier)["results"] == {"y": 20, "echo": HOSTILE}
    assert all("<script>alert" not in page.read_text() for page in out.glob("*.html"))

    second = relkit_here(*both, "-p", "x", "7", cwd=tmp_path)
    assert (second.returncode, "too big" in second.stderr) == (1, True)
    assert json.loads((out / "good.json").read_text())["results"]["y"] == 70
    assert (out / "moody.json").read_text() == earlier
    assert "began" in (out / "moody.failed.ipynb").read_text()
    front, page = (out / "index.html").read_text(), (out / "good.html").read_text()
    assert "moody.html" in front
    assert all(f">{name}</span>" in front for name in notebooks.bundled())  # the commands that add them
    assert "This run sets</strong> x = 7; label" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gcc", "-p", "strat", "1"], "unknown parameter 'strat'; the nearest valid one is 'start'"),
        (["-p", "fault_density", "four"], "'fault_density' must be a number"),
        (["resid", "-p", "alpha", "1.5"], "'alpha' must be"),
        (["shrape"], "nearest valid one is 'sharpe'"),
        (["gcc", "-p", "start", "113"], "start '113' is not a component"),
    ],
)
def test_bad_input_exits_2_with_one_message(relkit_here, tmp_path, arguments, message):
    result = relkit_here("run", *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_no_kernel_and_changes_nothing(toy, tmp_path, name):
    toy(body="import os, time\nopen('pid', 'w').write(str(os.getpid()))\nos.rename('pid', 'ready')\ntime.sleep(600)")
    OutputFolder(tmp_path).write({"toy.json": "earlier"})
    (tmp_path / "toy.ipynb").rename(tmp_path / "source.ipynb")
    command = [sys.executable, "-m", "relkit", "run", "source.ipynb", "--out", "."]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        wait_for((tmp_path / "ready").exists)
        run.send_signal(getattr(signal, name))
        assert "Traceback" not in run.communicate(timeout=300)[1]
    assert run.returncode == (-9 if name == "SIGKILL" else 130)
    wait_for(lambda: gone(int((tmp_path / "ready").read_text())))
    assert (tmp_path / "toy.json").read_text() == "earlier"


def test_a_dead_kernel_is_a_failure_with_partial_output(toy, relkit_here, tmp_path):
    result = relkit_here("run", toy(body="import os\nos._exit(1)"), cwd=tmp_path)
    assert (result.returncode, "kernel stopped" in result.stderr) == (1, True)
    assert "began" in (tmp_path / "out/toy.failed.ipynb").read_text()


@pytest.mark.parametrize("forked", [True, False])
def test_each_kernel_starts_clean_and_in_the_current_folder(toy, tmp_path, monkeypatch, forked):
    if not forked:
        monkeypatch.setattr(kernels, "can_fork", lambda: False)
    monkeypatch.chdir(tmp_path)
    body = "import os, numpy\nassert not hasattr(numpy, 'mark')\nnumpy.mark = x = numpy.random.rand()\n"
    node = notebooks.find(str(toy(body=body + "label = os.getcwd()"))).node
    results = [execute(node, {}).record["results"] for _ in range(1 + forked)]
    assert {result["echo"] for result in results} == {str(tmp_path)}
    assert len({result["y"] for result in results}) == len(results)


def test_a_run_never_replaces_its_own_source(toy, relkit_here, tmp_path):
    assert "would replace" in relkit_here("run", toy(), "--out", tmp_path, cwd=tmp_path).stderr


def test_list_shows_parameters_and_defaults(relkit_command):
    listed = relkit_command("list", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, errors="replace").stdout
    assert all(f"{name}: " in listed for name in notebooks.PAPERS)
    assert "fault_density = 4" in listed


def test_init_keeps_edits(relkit_here, tmp_path):
    assert relkit_here("init", ".", cwd=tmp_path).returncode == 0
    (tmp_path / "01_gcc_case.ipynb").write_text("mine")
    (tmp_path / "02_sharpe_enhpp.ipynb").unlink()
    assert "kept" in relkit_here("init", ".", cwd=tmp_path).stdout
    assert (tmp_path / "01_gcc_case.ipynb").read_text() == "mine"
    assert notebooks.find(str(tmp_path / "02_sharpe_enhpp.ipynb")).name == "sharpe"


def test_defaults_are_read_and_never_run(toy):
    node = nbformat.read(path := toy(), 4)
    node.cells[1].source += "\nlabel = print('ran')"
    nbformat.write(node, path)
    with pytest.raises(InputError, match="is not a literal"):
        notebooks.find(str(path))


def test_yaml_values_stay_as_typed(tmp_path):
    (tmp_path / "p.yaml").write_text("version: 4.10\nword: no\nrates: [1e-3]", encoding="utf-16")
    assert read_settings(tmp_path / "p.yaml") == {"version": "4.10", "word": "no", "rates": ["1e-3"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [("a: 1\na: 2", "line 2: 'a' is given twice"), ("a: [1", "line 1"), ("- 1", "name: value"), ("[" * 5000, "deep")],
)
def test_bad_yaml_is_refused(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_settings(tmp_path / "p.yaml")
