import json
import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import requires
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from stored import assert_as_stored, stored

import relkit

ROOT = Path(__file__).parent.parent
PINS = (ROOT / "requirements.txt").read_text().splitlines()


def test_pins_hold_names_and_versions_only_and_satisfy_the_ranges():
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", pin) for pin in PINS)
    versions = dict(pin.split("==") for pin in PINS)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for wanted in map(Requirement, [*project["dependencies"], *extras["dask"], *extras["lab"], *extras["dev"]]):
        assert wanted.name == "relkit" or versions[canonicalize_name(wanted.name)] in wanted.specifier


def test_conda_gets_the_same_versions():
    assert yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1] == {"pip": [*PINS, "-e ."]}


def test_running_needs_no_tool_for_editing_or_testing():
    needed, waiting = set(), tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    while waiting:
        wanted = Requirement(waiting.pop())
        if (not wanted.marker or wanted.marker.evaluate({"extra": ""})) and wanted.name not in needed:
            needed.add(wanted.name)
            waiting += requires(wanted.name) or []
    assert "papermill" in needed
    assert not needed & {"jupyterlab", "playwright", "mypy", "dask", "distributed", "pytest", "ruff"}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == relkit.__version__


def files_in(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if not any(part.startswith((".", "__")) for part in path.parts)}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_needs_no_checkout(source, tmp_path, relkit_command):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    site, package = tmp_path / "site", f"git+{ROOT.as_uri()}" if source == "git" else ROOT
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, package], check=True)
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = subprocess.check_output([sys.executable, "-c", "from relkit.files import DATA; print(DATA)"], **away)
    assert where.decode().startswith(str(site))
    assert relkit_command("init", "copy", **away).returncode == 0
    assert len(list(tmp_path.glob("copy/*.ipynb"))) == len(list(ROOT.glob("notebooks/*.ipynb")))
    if source == "wheel":
        for folder in ("notebooks", "data", "docs"):
            assert files_in(site / "relkit/_bundled" / folder) >= files_in(ROOT / folder)
        assert relkit_command("run", "intro", "--export", "svg", **away).returncode == 0
        assert_as_stored(json.loads((tmp_path / "out/intro.json").read_text()), stored("intro"))
        assert {"growth.svg", "parts.csv"} <= {path.name for path in tmp_path.glob("out/exports/intro/*")}
