"""Digests: of data, of files, and of the code that a function depends on.

That code is its module and all that this imports, transitively.
Imports are read from the source, so lazy ones count, and comments and layout do not. Installed libraries
other than emdlab and the function's own are represented by `library_versions`.
"""

import ast
import functools
import hashlib
import importlib.metadata
import json
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import emdlab
from emdlab.errors import InputError
from emdlab.lab.moved import homes_of

_MAY_IMPORT = (ast.Import, ast.ImportFrom, ast.Attribute, ast.Call)
_COMMON_WORDS = ("read", "load", "compare", "growth", "table", "draw")
_INSTALLED = tuple(sysconfig.get_paths()[kind] for kind in ("stdlib", "purelib", "platlib"))


@functools.lru_cache(maxsize=4096)
def _file_digest(file: Path, *_version: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _by_content(value: Any) -> Any:
    if not isinstance(value, Path):
        return vars(value)
    try:
        status = value.stat()
        return _file_digest(value.absolute(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"cannot read {value}: {error.strerror}; check the path") from None


_ENCODER = json.JSONEncoder(sort_keys=True, default=_by_content)


def digest(*parts: Any) -> str:
    """A key for plain data and dataclasses of it. A `Path` stands for the file's contents."""
    return hashlib.sha256(_ENCODER.encode(parts).encode()).hexdigest()[:32]


@functools.cache
def library_versions() -> dict[str, str]:
    """The libraries whose arithmetic the results depend on."""
    return {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", "POT", "clarabel")}


class Fingerprints:
    """Digests of the code as it is on disk now."""

    def __init__(self) -> None:
        self._files: dict[str, Path | None] = {}
        self._digests: dict[str, str] = {}

    def of(self, target: str) -> str:
        """The digest for a function's dotted name."""
        root = target.rpartition(".")[0]
        if root not in self._digests:
            found = sorted(self.modules(root).items())
            self._digests[root] = hashlib.sha256(repr(found).encode()).hexdigest()[:16]
        return self._digests[root]

    def modules(self, root: str) -> dict[str, str]:
        """The digest of each module that `root` depends on, itself included."""
        found: dict[str, str] = {}
        waiting = [root]
        while waiting:
            module = waiting.pop()
            file = None if module in found else self._source(module, root.partition(".")[0])
            if file is not None:
                status = file.stat()
                found[module], imports = _read(module, file, status.st_mtime_ns, status.st_size)
                waiting += (home for name in imports for home in homes_of(name))
        return found

    def _source(self, module: str, own_package: str) -> Path | None:
        top = module.partition(".")[0]
        if module == "emdlab" or (top in sys.stdlib_module_names and top != own_package):
            return None
        if module not in self._files:
            self._files[module] = _locate(module)
        file = self._files[module]
        if file is None or top in ("emdlab", own_package):
            return file
        return None if str(file).startswith(_INSTALLED) or "site-packages" in file.parts else file


def _locate(module: str) -> Path | None:
    """A module's source file, found without importing anything."""
    top, *rest = module.split(".")
    if top == "emdlab":
        homes = [Path(emdlab.__file__).parent]
    else:
        spec = getattr(sys.modules.get(top), "__spec__", None) or PathFinder.find_spec(top)
        if spec is None:
            return None
        if spec.submodule_search_locations is None:
            return Path(str(spec.origin)) if not rest and str(spec.origin).endswith(".py") else None
        homes = [Path(home) for home in spec.submodule_search_locations]
    places = [home.joinpath(*rest) for home in homes]
    files = (file for place in places for file in (place / "__init__.py", place.with_suffix(".py")))
    return next((file for file in files if file.is_file()), None)


@functools.cache
def _read(module: str, file: Path, *_version: int) -> tuple[str, tuple[str, ...]]:
    """The digest of one file, and the names of what may be modules that it uses."""
    source = file.read_bytes()
    try:
        tree = ast.parse(source)
    except SyntaxError:  # The run that imports this file will report it.
        return hashlib.sha256(source).hexdigest(), ()
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    nodes = [node for node in ast.walk(tree) if isinstance(node, _MAY_IMPORT)]
    imports = {name for node in nodes for name in _used_by(node, package, file.parent)}
    if not module.startswith("emdlab"):  # Importing a user's module runs its package's __init__ first.
        imports.add(package)
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest(), tuple(imports - {""})


def _used_by(node: ast.AST, package: str, folder: Path) -> Iterator[str]:
    match node:
        case ast.Import(names=names):
            yield from (alias.name for alias in names)
        case ast.ImportFrom(module=module, names=names, level=level) if package or not level:
            base = resolve_name("." * level + (module or ""), package)
            yield base
            yield from (_home(base, alias.name) for alias in names)
        case ast.Attribute(value=ast.Name(id=owner), attr=name) if name in emdlab._HOMES:
            # A user may call the package by another name. But many other things have a `read` or a `load`.
            if owner == "emdlab" or not (package.startswith("emdlab") or name in _COMMON_WORDS):
                yield _home("emdlab", name)
        case ast.Call(
            func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"), args=[name, *_]
        ):
            yield from _imported_by_name(name, package, folder)


def _home(module: str, name: str) -> str:
    return f"{module}.{emdlab._HOMES.get(name, name) if module == 'emdlab' else name}"


def _imported_by_name(name: ast.expr, package: str, folder: Path) -> Iterator[str]:
    """A computed name may mean anything in the caller's package.

    Within emdlab it does so only if it starts with that package's name. Its other computed imports load a
    task's own functions, which have digests of their own, or list what exists.
    """
    if isinstance(name, ast.Constant) and not str(name.value).startswith("."):
        yield str(name.value)
    elif not package.startswith("emdlab") or f"{package}." in ast.unparse(name):
        for file in folder.rglob("*.py") if package else folder.glob("*.py"):
            parts = (package, *file.relative_to(folder).with_suffix("").parts)
            yield ".".join(part for part in parts if part not in ("", "__init__"))
