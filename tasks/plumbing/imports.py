"""Which of gentwin's modules a module can load, found by reading the source and running none."""

import ast
import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from importlib import resources
from importlib.util import resolve_name
from pathlib import Path

_SCRIPT_NAME = re.compile(rb'"(\w+)\.py"')


@cache
def source_files() -> dict[str, Path]:
    """By module name. In a checkout, tasks/ lies outside the package's folder."""
    files = {}
    for package in ("gentwin", "gentwin.tasks"):
        folder = Path(str(resources.files(package)))
        for path in folder.rglob("*.py"):
            name = ".".join([package, *path.relative_to(folder).with_suffix("").parts])
            files[name.removesuffix(".__init__")] = path
    return files


def import_closure(modules: Iterable[str], without: Collection[str] = ()) -> set[str]:
    """The modules and all that they import, lazily too, but not by way of those `without`."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in found and module not in without:
            found.add(module)
            waiting += _imported_by(module)
    return found


@cache
def _imported_by(module: str) -> frozenset[str]:
    path, parent = source_files()[module], module.rpartition(".")[0]
    package = module if path.stem == "__init__" else parent
    source = path.read_bytes()
    # A module may also run a file beside it, in a process of its own.
    scripts = [f"{package}.{name.decode()}" for name in _SCRIPT_NAME.findall(source)]
    names = {parent, *scripts, *_names_imported(ast.parse(source), package)}
    return frozenset(names & source_files().keys())


def _names_imported(node: ast.AST, package: str) -> Iterator[str]:
    """After `from a import b`, both a and a.b, since b may be a module."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        origin = resolve_name("." * node.level + (node.module or ""), package)
        yield from (origin, *(f"{origin}.{alias.name}" for alias in node.names))
    else:
        for child in _parts_that_run(node):
            yield from _names_imported(child, package)


def _parts_that_run(node: ast.AST) -> Iterable[ast.AST]:
    if isinstance(node, ast.If) and getattr(node.test, "id", None) == "TYPE_CHECKING":
        return node.orelse
    return (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.expr))
