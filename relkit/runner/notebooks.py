"""Finding a notebook and reading its parameters, without running any of it."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relkit import parameters
from relkit.errors import InputError, nearest
from relkit.files import NOTEBOOKS

if TYPE_CHECKING:
    from nbformat import NotebookNode

Cell = Mapping[str, Any]
PAPERS = ("gcc", "sharpe", "jedit", "srgm", "resid")


@dataclass(frozen=True)
class Notebook:
    name: str
    title: str
    path: Path
    cells: Sequence[Cell]
    defaults: dict[str, Any]
    comments: dict[str, str]
    rules: dict[str, parameters.Rule]

    @cached_property
    def node(self) -> NotebookNode:
        return read_node(self.path)

    @property
    def code_cells(self) -> int:
        return len(_code(self.cells))

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter, with `values` in place of the defaults; or InputError."""
        try:
            return parameters.check(self.rules, {**self.defaults, **values})
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None


def bundled() -> dict[str, Notebook]:
    """The collection by name, in reading order."""
    # As plain JSON, since these need no validation and nbformat is slow to import.
    loaded = (_load(path, json.loads(path.read_bytes())["cells"]) for path in sorted(NOTEBOOKS.glob("*.ipynb")))
    return {notebook.name: notebook for notebook in loaded}


def find(name: str) -> Notebook:
    """A notebook of the collection by its name, or an edited copy by its path."""
    if name.endswith(".ipynb"):
        return _load(Path(name), read_node(Path(name)).cells)
    collection = bundled()
    if name not in collection:
        raise InputError(f"unknown notebook {name!r}; the nearest valid one is {nearest(name, collection)!r}")
    return collection[name]


def read_node(path: Path) -> NotebookNode:
    from relkit.runner.jupyter import nbformat

    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, TypeError, RecursionError, nbformat.ValidationError):
        raise InputError(f"{path} is not a Jupyter notebook") from None


def title_of(cells: Sequence[Cell]) -> str:
    prose = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return heading[1] if (heading := re.search(r"^# (.+)", prose, re.MULTILINE)) else "Untitled"


def tags(cell: Cell) -> list[str]:
    return cell.get("metadata", {}).get("tags", [])


def _code(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell["cell_type"] == "code" and "injected-parameters" not in tags(cell)]


def _load(path: Path, cells: Sequence[Cell]) -> Notebook:
    code = _code(cells)
    tagged = [index for index, cell in enumerate(code[:-1]) if "parameters" in tags(cell)]
    if len(tagged) != 1:
        raise InputError(f"{path} needs exactly one cell tagged 'parameters', followed by its Study(...) cell")
    try:
        defaults, comments = assignments("".join(code[tagged[0]]["source"]))
        name, rules = _study_call("".join(code[tagged[0] + 1]["source"]))
    except (SyntaxError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot read the parameters cell and the one after it: {error}") from None
    if unmatched := sorted(defaults.keys() ^ rules.keys()):
        raise InputError(f"{path}: parameter {unmatched[0]!r} needs both a default and a rule in Study(...)")
    return Notebook(name, title_of(cells), path, cells, defaults, comments, rules)


def assignments(source: str) -> tuple[dict[str, Any], dict[str, str]]:
    defaults, comments, lines = {}, {}, source.encode().split(b"\n")
    for statement in ast.parse(source).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], end_lineno=int(line), end_col_offset=column):
                defaults[name] = _literal(statement.value)
                comments[name] = lines[line - 1][column:].decode().strip(" #\r")
            case _:
                raise ValueError(f"line {statement.lineno} is not of the form name = literal")
    return defaults, comments


def _study_call(source: str) -> tuple[str, dict[str, parameters.Rule]]:
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Call(func=ast.Name(id="Study"), args=[ast.Constant(value=str(name)), _], keywords=rules):
                if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in ("index", "search", "genindex"):
                    raise ValueError(f"{name!r} cannot name a study: use lower-case letters, digits and underscores")
                return name, {str(rule.arg): _literal(rule.value) for rule in rules}
    raise ValueError('there is no call Study("name", globals(), ...)')


def _literal(node: ast.expr) -> Any:
    """A literal, a quotient of two such as 2 / 3, or a rule built from literals."""
    match node:
        case ast.Call(func=ast.Name(id=rule), args=arguments, keywords=options) if rule in parameters.RULES:
            keywords = {str(option.arg): _literal(option.value) for option in options}
            return parameters.RULES[rule](*map(_literal, arguments), **keywords)
        case ast.BinOp(left=left, op=ast.Div(), right=right) if _literal(right):
            return _literal(left) / _literal(right)
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise ValueError(f"{ast.unparse(node)} is not a literal") from None
