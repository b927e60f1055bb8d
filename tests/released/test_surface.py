"""What each release promised still stands. Add a file at a release; never change an old one."""

import json
from pathlib import Path

import pytest
import surface

from relkit.runner import notebooks

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("surface-*.json"))]
POSITIONAL = ("positional_only", "positional_or_keyword")


def broken(old, new):
    """The parameters through which a call that was valid could fail or change its meaning."""
    moved = [was for at, was in enumerate(old) if was.startswith(POSITIONAL) and not widened(was, new[at : at + 1])]
    gone = [was for was in old if not was.startswith(POSITIONAL) and not widened(was, new)]
    required = [now for now in new if "=" not in now and not now.startswith("var_")]
    return moved + gone + [now for now in required if not any(widened(was, [now]) for was in old)]


def widened(was, candidates):
    kind, name = was.split(" ", 1)
    for now in candidates:
        new_kind, new_name = now.split(" ", 1)
        if new_kind in (kind, "positional_or_keyword") and name in (new_name, new_name.split("=")[0]):
            return True
    return False


def test_a_break_is_noticed():
    a, b, c = "positional_or_keyword a", "positional_or_keyword b=1", "keyword_only c=2"
    assert broken([a, c], [a, b, c]) == []
    assert broken([a, b], [b, a])
    assert broken([a, c], [a])
    assert broken([a, c], [a, "keyword_only c=3"])
    assert broken([a], [a, "keyword_only d"])


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_its_released_arguments(release):
    for path, old in release["names"].items():
        module, _, name = path.partition(":")
        name, _, member = name.partition(".")
        value = surface.resolve(f"{module}:{name}")
        if member:
            assert member in surface.members(value), path
            value = surface.members(value)[member]
        if old is not None:
            assert broken(old, surface.arguments(value)) == [], path


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_and_notebook_parameter_is_still_there(release):
    flags, collection = surface.flags(), notebooks.bundled()
    for command, old in release["flags"].items():
        assert set(old) <= set(flags[command]), command
    for name, defaults in release["parameters"].items():
        assert collection[name].checked(defaults).keys() >= defaults.keys()
