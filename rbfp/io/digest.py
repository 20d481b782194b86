"""Digests of settings, files and code. Work is named by them, so changed work gets a new name."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import rbfp
from rbfp.io.project import module_roots

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "scikit-fem")
# These load the module of a name only when it is used.
_LAZY_PACKAGES = ("rbfp", "rbfp.flows")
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

    It also holds the installed version of every other package that the user's modules import.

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
    users = [(module, path) for module, path in sources.items() if not path.is_relative_to(_PACKAGE)]
    packages = {name.partition(".")[0] for user in users for name in (user[0], *_imports(*user))}
    installed = {name: _installed(name) for name in packages - {"rbfp", *sys.stdlib_module_names} if not _source(name)}
    return digest({module: file_digest(path) for module, path in sources.items()}, library_versions(), installed)


@cache
def _installed(package: str) -> Any:
    """The versions of the distributions that give a package, and the stamps of its files. None if it is missing.

    A package that is installed for editing, or lies on the path, changes without its version.
    """
    is_own = any((root / package).is_dir() for root in module_roots())
    if is_own or (spec := find_spec(package)) is None:
        return None
    versions = {name: version(name) for name in _distributions().get(package, [])}
    roots = list(map(Path, spec.submodule_search_locations or filter(None, [spec.origin])))
    if versions and all({"site-packages", "dist-packages"} & set(root.parts) for root in roots):
        return versions
    files = sorted(file for root in roots for file in (root.rglob("*.py") if root.is_dir() else [root]))
    return versions, [stamp[1:] for stamp in file_stamps(file for file in files if file.is_file())]


@cache
def _distributions() -> Mapping[str, list[str]]:
    return packages_distributions()


@cache
def _source(module: str) -> Path | None:
    if module == "rbfp":  # It names everything, but loads only what is asked for.
        return None
    package, _, name = module.rpartition(".")
    if package in _LAZY_PACKAGES and (home := import_module(package)._MODULES.get(name)):
        module = f"{package}.{home}"
    roots = [_PACKAGE.parent] if module.startswith("rbfp.") else module_roots()
    stems = [root.joinpath(*module.split(".")) for root in roots]
    paths = (path for stem in stems for path in (stem.with_suffix(".py"), stem / "__init__.py"))
    return next((path for path in paths if path.is_file()), None)


@cache
def _imports(module: str, path: Path) -> list[str]:
    """The full names that a module imports, and those that it then takes from rbfp, as in `rbfp.regress`."""
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    names: list[str] = []
    bound: dict[str, str] = {}
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
            bound |= {
                a.asname or a.name.split(".")[0]: a.name if a.asname else a.name.split(".")[0] for a in node.names
            }
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            parent = ".".join([*base, *filter(None, [node.module])])
            names += [parent, *(f"{parent}.{alias.name}" for alias in node.names)]
            bound |= {alias.asname or alias.name: f"{parent}.{alias.name}" for alias in node.names}
    lazy = {name: full for name, full in bound.items() if full in _LAZY_PACKAGES}
    for node in nodes if lazy else ():
        if isinstance(node, ast.Attribute) and (parts := ast.unparse(node).partition("."))[0] in lazy:
            names.append(f"{lazy[parts[0]]}.{parts[2]}")
    return names
