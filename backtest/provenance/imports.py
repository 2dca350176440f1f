"""The files and libraries that some code imports, found without running any of it."""

from __future__ import annotations

import ast
import functools
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from importlib import metadata, util
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Literal

Owner = Literal["project", "python", "library", "user"]

_PACKAGES = ("backtest", "strategies", "data_loaders", "reports")
_PYTHON = Path(sysconfig.get_path("stdlib"))
_IMPORTERS = ("import_module", "__import__")


def owner(module: str, file: str | None) -> Owner:
    """Whose module this is. Only the user's can change with no version to show it."""
    package = module.partition(".")[0]
    if package in _PACKAGES:
        return "project"
    if file and {"site-packages", "dist-packages"} & set(Path(file).parts):
        return "library" if library_version(package) else "user"
    if package in sys.stdlib_module_names and not (file and Path(file).is_file()):
        return "python"
    return "python" if file and Path(file).is_relative_to(_PYTHON) else "user"


@functools.cache
def library_version(package: str) -> str:
    """The version of what installed a package, or nothing if it was only copied there."""
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        return " ".join(sorted(map(metadata.version, _distributions().get(package, []))))


@functools.cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())


class Imports:
    """The user's files that have been reached so far, and the libraries that they use.

    Attributes:
        plug_ins: Installed packages that count as the user's, since they define a strategy.
    """

    def __init__(self) -> None:
        self.files: dict[Path, bytes] = {}
        self.libraries: dict[str, str] = {}
        self.plug_ins: set[str] = set()

    def is_users(self, module: str, file: str | None) -> bool:
        """Whether a module is the user's. Its file and imports, or its version, are noted."""
        whose, package = owner(module, file), module.partition(".")[0]
        if whose == "library":
            self.libraries[package] = library_version(package)
        if whose != "user" and package not in self.plug_ins:
            return False
        if file and Path(file).is_file() and Path(file) not in self.files:
            self._add_file(module, Path(file))
        return True

    def add(self, module: str, beside: Path | None = None) -> None:
        """Follow ``import a.b.c``, as far as it names the user's modules."""
        name, places = "", None
        for part in module.split("."):
            name = f"{name}.{part}" if name else part
            spec = _find(name, places)
            if spec is None and beside and places is None:  # the file may extend sys.path itself
                spec = _find(name, [str(beside)])
            if spec is None:
                return
            places = list(spec.submodule_search_locations or [])
            if not self.is_users(name, spec.origin or next(iter(places), None)):
                return

    def _add_file(self, module: str, file: Path) -> None:
        source = self.files[file] = file.read_bytes()
        package = module if file.stem == "__init__" else module.rpartition(".")[0]
        for name in _imported(source) if file.suffix == ".py" else ():
            if not name.startswith("."):
                self.add(name, file.parent)
            elif package and len(name) - len(name.lstrip(".")) <= package.count(".") + 1:
                self.add(util.resolve_name(name, package))


def _find(name: str, places: Sequence[str] | None) -> ModuleSpec | None:
    try:
        if places is None:
            return util.find_spec(name)
        return PathFinder.find_spec(name.rpartition(".")[2], places)
    except (ImportError, ValueError):  # such as a notebook's __main__, which has no spec
        return None


@functools.lru_cache(maxsize=1024)
def _imported(source: bytes) -> tuple[str, ...]:
    try:
        return tuple(name for node in ast.walk(ast.parse(source)) for name in _names(node))
    except (SyntaxError, ValueError):  # it is reported if the module is ever imported
        return ()


def _names(node: ast.AST) -> Iterator[str]:
    """The modules that a statement may import. In ``from a import b``, b may be one."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = "." * node.level + (f"{node.module}." if node.module else "")
        yield from (base + alias.name for alias in node.names)
    elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
        called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if called in _IMPORTERS:
            yield str(node.args[0].value)
