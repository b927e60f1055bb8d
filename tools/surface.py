"""Print the public surface of the installed relkit, for tests/released/. Run it once at each release.

python tools/surface.py > tests/released/surface-VERSION.json
"""

import ast
import inspect
import json
import pkgutil
from collections.abc import Iterator
from importlib import import_module
from types import ModuleType
from typing import Any

import click

import relkit
from relkit import cli
from relkit.runner import notebooks


def resolve(path: str) -> Any:
    """What `from MODULE import NAME` gives, for "MODULE:NAME"."""
    module, name = path.split(":")
    return getattr(__import__(module, fromlist=[name]), name)


def declared() -> list[str]:
    """Every name in an `__all__`."""
    found = (info.name for info in pkgutil.walk_packages(relkit.__path__, "relkit.") if "__main__" not in info.name)
    modules = [relkit, *map(import_module, found)]
    return [f"{module.__name__}:{name}" for module in modules for name in getattr(module, "__all__", ())]


def used_by(notebook: notebooks.Notebook) -> Iterator[str]:
    """The names of relkit that a notebook imports, or takes from a module that it imports."""
    code = "\n".join(cell.source for cell in notebook.node.cells if cell.cell_type == "code")
    nodes, modules = list(ast.walk(ast.parse(code))), {}
    for node in nodes:
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("relkit") for alias in node.names), "use: from relkit import ..."
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("relkit"):
            for alias in node.names:
                if isinstance(resolve(path := f"{node.module}:{alias.name}"), ModuleType):
                    modules[alias.asname or alias.name] = path.replace(":", ".")
                else:
                    yield path
    for node in nodes:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in modules:
            yield f"{modules[node.value.id]}:{node.attr}"


def members(kind: type) -> dict[str, Any]:
    """The public methods, properties and fields that relkit gives a class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("relkit")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)] if name[0] != "_"}
    return {name: getattr(kind, name, None) for name in sorted(names)}


def arguments(function: Any) -> list[str] | None:
    """Each parameter as "kind name" or "kind name=default"; None if there is nothing to call."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [f"{p.kind.name.lower()} {p.name}" + ("" if p.default is p.empty else f"={p.default!r}") for p in found]


def flags(command: click.Command = cli._relkit, path: str = "relkit") -> dict[str, list[str]]:
    found = {path: sorted(flag for option in command.params for flag in option.opts)}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def surface() -> dict[str, Any]:
    collection = notebooks.bundled()
    names = {}
    for path in sorted({*declared(), *(path for notebook in collection.values() for path in used_by(notebook))}):
        names[path] = arguments(value := resolve(path))
        if isinstance(value, type):
            names |= {f"{path}.{name}": arguments(member) for name, member in members(value).items()}
    defaults = {name: notebook.defaults for name, notebook in collection.items()}
    return {"names": names, "flags": flags(), "parameters": defaults}


if __name__ == "__main__":
    parts = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for part, entries in surface().items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{lines}\n }}' for part, lines in parts.items()) + "\n}")
