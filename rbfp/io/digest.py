"""Digests of settings, files and code. Work is named by them, so changed work gets a new name."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import rbfp
from rbfp.io.project import module_roots

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "scikit-fem")
_PACKAGE = Path(rbfp.__file__).parent


def digest(*parts: Any) -> str:
    """Twenty hexadecimal digits that change with any of these JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


@cache
def file_digest(path: Path) -> str:
    """The digest of a file's content."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:20]


def file_stamps(files: Iterable[str | Path]) -> list[tuple[str, int, int]]:
    """The name, size and time of files that are too many or too large to read for a digest."""
    return [(str(file), (status := Path(file).stat()).st_size, status.st_mtime_ns) for file in files]


@cache
def library_versions() -> dict[str, str]:
    """The installed versions of the libraries on which results depend."""
    return {name: version(name) for name in _NUMERICAL_LIBRARIES}


@cache
def code_digest(*modules: str, without: tuple[str, ...] = ()) -> str:
    """A digest of some modules, and of all that they import from rbfp or the user's project.

    Parameters
    ----------
    *modules : str
        Their full names.
    without : tuple of str
        Imports whose names start with one of these are not followed.

    Returns
    -------
    str

    Examples
    --------
    >>> rbfp.workflow.code_digest("rbfp.flows.vortex") == rbfp.workflow.code_digest("rbfp.flows.sphere")
    False
    """
    pending, sources = list(modules), {}
    for module in modules:
        if file := getattr(sys.modules.get(module), "__file__", None):
            sources[module] = Path(file)
            pending += _imports(module, Path(file))
    while pending:
        module = pending.pop()
        if module not in sources and not module.startswith(without) and (path := _source(module)):
            sources[module] = path
            pending += _imports(module, path)
    return digest({module: file_digest(path) for module, path in sources.items()}, library_versions())


@cache
def _source(module: str) -> Path | None:
    if module == "rbfp":  # It names everything, but loads only what is asked for.
        return None
    if module.startswith("rbfp.") and (home := rbfp._MODULES.get(module.removeprefix("rbfp."))):
        module = f"rbfp.{home}"
    roots = [_PACKAGE.parent] if module.startswith("rbfp.") else module_roots()
    stems = [root.joinpath(*module.split(".")) for root in roots]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return next((path for path in paths if path.is_file()), None)


@cache
def _imports(module: str, path: Path) -> list[str]:
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            parent = ".".join([*base, *filter(None, [node.module])])
            names += [parent, *(f"{parent}.{alias.name}" for alias in node.names)]
    return names
