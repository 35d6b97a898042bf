"""Check the source on the Python, NumPy and SciPy that run this script: `make test-oldest` picks the oldest.

Every file must compile, and every name and keyword that the plugin takes from those three must exist, also where no
test reaches. Then a sample of the core's tests runs, or with `--all` every one.
"""

from __future__ import annotations

import ast
import importlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest
from checkout import ROOT

PACKAGES = ("core", "algorithms", "plugin")
# The oldest Python has none of these.
ABSENT = ("qgis", "osgeo", "processing", "matplotlib", "distributed")
# A third of the test functions, with one case each, take about a minute.
ONE_IN = 3


def faults_in(source: str, is_shipped: bool = True) -> Iterator[str]:
    try:
        compile(source, "source", "exec", dont_inherit=True)
    except SyntaxError as error:
        yield f"{error.lineno}: {error.msg}"
        return
    nodes = list(_unguarded(ast.parse(source))) if is_shipped else []
    own = {node.arg for node in nodes if isinstance(node, ast.arg)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    imported = {local: whole for node in nodes for local, whole in _imports(node) if local not in own}
    for node in nodes:
        names = [name for _, name in _imports(node)] + _whole_name(node, imported)
        yield from (f"{node.lineno}: there is no {name}" for name in names if not _exists(name))
        if isinstance(node, ast.Call):
            yield from (f"{node.lineno}: there is no keyword {one}" for one in _unknown_keywords(node, imported))


def _unguarded(node: ast.AST) -> Iterator[ast.AST]:
    """Every node, but for the code that first asks what this system has."""
    if isinstance(node, (ast.If, ast.IfExp)) and re.search(r"sys\.platform|hasattr", ast.unparse(node.test)):
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _unguarded(child)


def _imports(node: ast.AST) -> Iterator[tuple[str, str]]:
    """Each local name, with the whole name behind it."""
    if isinstance(node, ast.Import):
        pairs = [(one.asname or one.name, one.name) for one in node.names]
    elif isinstance(node, ast.ImportFrom) and node.level:
        pairs = [("scipy", "scipy") for one in node.names if one.name == "scipy"]
    elif isinstance(node, ast.ImportFrom):
        pairs = [(one.asname or one.name, f"{node.module}.{one.name}") for one in node.names]
    else:
        return
    yield from (pair for pair in pairs if pair[1].split(".")[0] not in ABSENT)


def _whole_name(node: ast.AST, imported: dict[str, str]) -> list[str]:
    """Empty unless it is a chain of attributes on something imported."""
    if isinstance(node, ast.Attribute):
        return [f"{owner}.{node.attr}" for owner in _whole_name(node.value, imported)]
    return [imported[node.id]] if isinstance(node, ast.Name) and node.id in imported else []


def _resolved(name: str) -> Any:
    owner, _, last = name.rpartition(".")
    with suppress(AttributeError):
        if owner:
            return getattr(_resolved(owner), last)
    return importlib.import_module(name)


def _exists(name: str) -> bool:
    with suppress(ImportError):
        _resolved(name)
        return True
    return False


def _unknown_keywords(call: ast.Call, imported: dict[str, str]) -> set[str]:
    given = {one.arg for one in call.keywords if one.arg}
    # Neither shows a signature: Python 3.10 gave zip a keyword, and SciPy 1.6 the methods of its tree.
    called = getattr(call.func, "id", None) or getattr(call.func, "attr", None)
    if called == "zip" or called in ("query", "query_ball_point"):
        return given & {"strict", "workers"}
    for name in filter(_exists, _whole_name(call.func, imported) if given else ()):
        with suppress(ValueError):
            parameters = inspect.signature(_resolved(name)).parameters
            if all(one.kind is not one.VAR_KEYWORD for one in parameters.values()):
                return given - set(parameters)
    return set()


class Selection:
    """A pytest plugin. It goes by no list of files, so tests can move."""

    def __init__(self, everything: bool) -> None:
        self._everything = everything

    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        lines = collection_path.read_text("utf-8").splitlines() if collection_path.suffix == ".py" else []
        imports = tuple(f"{verb} {name}" for verb in ("import", "from") for name in ABSENT)
        return any(line.lstrip().startswith(imports) for line in lines) or None

    def pytest_collection_modifyitems(self, items: list[Any]) -> None:
        if not self._everything:
            files: dict[Path, dict[str, Any]] = {}
            for item in items:
                files.setdefault(item.path, {}).setdefault(item.originalname, item)
            items[:] = [item for functions in files.values() for item in list(functions.values())[::ONE_IN]]


def main() -> int:
    folders = (*PACKAGES, "tests", "scripts", "benchmarks", "examples")
    paths = [ROOT / "__init__.py", *(path for folder in folders for path in sorted((ROOT / folder).rglob("*.py")))]
    faults = [
        f"{name}:{fault}"
        for name in (path.relative_to(ROOT) for path in paths)
        for fault in faults_in((ROOT / name).read_text("utf-8"), name.parts[0] in PACKAGES)
    ]
    versions = ", ".join(f"{name} {importlib.import_module(name).__version__}" for name in ("numpy", "scipy"))
    print(
        *faults, f"{len(faults)} faults in {len(paths)} files on Python {sys.version.split()[0]}, {versions}", sep="\n"
    )
    options = ["-q", "-p", "no:cacheprovider", str(ROOT / "tests" / "core")]
    return 1 if faults else pytest.main(options, [Selection("--all" in sys.argv)])


if __name__ == "__main__":
    sys.exit(main())
