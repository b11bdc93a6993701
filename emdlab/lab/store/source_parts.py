"""One module's source, split into the parts that a run may or may not reach. Nothing is imported.

A *definition* does nothing but bind a name: a function, a plain class, a constant, or an import from a
library that has no side effects. It matters only to code that uses the name. Every other statement takes
effect when the module is imported, and always matters. Where there is doubt, a statement is of that kind.
"""

import ast
import contextlib
import functools
import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import emdlab
from emdlab.cache_folder import cache_root
from emdlab.errors import InputError
from emdlab.replacing import replacing

_QUIET_IMPORTS = {"emdlab", "numpy", "scipy", "numba", *sys.stdlib_module_names} - {"__future__"}
"""Importing these changes nothing for code that does not name them."""
_QUIET_CALLS = {
    *("kernel", "helper", "spread_axes", "njit", "jit", "cache", "lru_cache", "contextmanager"),
    *("dataclass", "field", "property", "cached_property", "classmethod", "staticmethod"),
    *("NamedTuple", "Protocol", "Exception", "ValueError", "RuntimeError"),
}
"""Decorators, functions and base classes that register nothing."""
_LOOKS_UP = {
    *("getattr", "attrgetter", "methodcaller", "globals", "locals", "vars", "eval", "modules", "inspect"),
    *("__dict__", "__globals__", "__getattribute__", "__subclasses__"),
    *("pickle", "cloudpickle", "dill", "joblib", "torch", "allow_pickle", "read_pickle"),
}
"""Code with one of these words may reach a definition without spelling its name."""
_LOADS = {
    "__import__",
    "exec",
    "hydra",
    "instantiate",
    "pydoc",
    "pkgutil",
    "runpy",
    "spec_from_file_location",
}
"""Code with one of these words may import a module without spelling its name."""
_READS_DOCSTRINGS = {"__doc__", "getdoc", "getsource"}


@dataclass(frozen=True)
class Part:
    """A statement at the top of a module, and what it refers to."""

    defines: str | None
    """The name that it binds, if it is a definition."""
    digest: str
    """Of its syntax tree, without docstrings. Comments and layout are no part of that."""
    names: frozenset[str] = frozenset()
    """The names that it looks up in its own module."""
    words: frozenset[str] = frozenset()
    """The names that it may look up in another module: attributes, imported names and texts."""
    imports: frozenset[str] = frozenset()
    """The dotted names of what may be modules that it imports."""
    exposes: frozenset[str] = frozenset()
    """The same for modules that it handles as values, so that any of their definitions may be used."""
    looks_up: bool = False
    reads_docstrings: bool = False


@dataclass(frozen=True)
class ModuleSource:
    parts: tuple[Part, ...]
    verbatim: str
    """The digest of the file's bytes."""


@functools.cache
def read_source(module: str, file: Path, *_version: int) -> ModuleSource:
    """A module's parts. `_version`, the file's time and size, only tells this process when to read again.

    Splitting all that a run can reach takes seconds, so the parts of emdlab's own modules are kept on disk.
    """
    source = file.read_bytes()
    verbatim = hashlib.sha256(source).hexdigest()
    # What an import by a computed name may mean depends on the other files of the folder too.
    if not is_emdlabs(module) or b"import_module" in source or (root := cache_root()) is None:
        return _split(module, file, source, verbatim)
    key = repr((module, file.name, verbatim, _version_of_the_analysis()))
    entry = root / "sources" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):  # Not there yet, or damaged.
        return ModuleSource(tuple(map(_part_from, json.loads(entry.read_bytes()))), verbatim)
    found = _split(module, file, source, verbatim)
    with contextlib.suppress(OSError, InputError):
        entry.parent.mkdir(exist_ok=True)
        with replacing(entry) as draft:
            draft.write_text(json.dumps([[*vars(part).values()] for part in found.parts], default=sorted))
    return found


@functools.cache
def _version_of_the_analysis() -> str:
    """All that the parts of one of emdlab's modules depend on, other than that module's own text."""
    return hashlib.sha256(
        Path(__file__).read_bytes() + repr((sys.version, emdlab._HOMES)).encode()
    ).hexdigest()


def _part_from(fields: list[Any]) -> Part:
    values: list[Any] = [frozenset(each) if isinstance(each, list) else each for each in fields]
    return Part(*values)


def _split(module: str, file: Path, source: bytes, verbatim: str) -> ModuleSource:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # The run that imports this file will report it.
        return ModuleSource((Part(None, verbatim),), verbatim)
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    reader = _PartReader(_Bare().visit(tree), package, file.parent, is_users=not is_emdlabs(module))
    parts = [part for statement in tree.body for part in reader.parts(statement)]
    if reader.is_users and package:  # Importing a user's module runs its package's __init__ first.
        parts.append(Part(None, "", imports=frozenset([package])))
    return ModuleSource(tuple(parts), verbatim)


def is_emdlabs(module: str) -> bool:
    return module.partition(".")[0] == "emdlab"


class _Bare(ast.NodeTransformer):
    """Takes out the statements that never do anything: docstrings, `pass` and `if TYPE_CHECKING`."""

    def generic_visit(self, node: ast.AST) -> ast.AST | None:  # type: ignore[override]
        match node:
            case ast.Expr(value=ast.Constant()) | ast.Pass():
                return None
            case ast.If(test=test, orelse=[]) if _last_name(test) == "TYPE_CHECKING":
                return None
        return node if isinstance(node, ast.expr) else super().generic_visit(node)


def _last_name(node: ast.AST) -> str:
    """`c` of `a.b.c`, of `a.b.c(...)` and of `a.b.c[...]`."""
    while isinstance(node, ast.Call | ast.Subscript):
        node = node.func if isinstance(node, ast.Call) else node.value
    return str(getattr(node, "attr", getattr(node, "id", "")))


def _is_quiet(node: ast.AST) -> bool:
    """Whether executing this, but not the functions that it defines, can do no more than make objects."""
    called = [*getattr(node, "decorator_list", ()), *getattr(node, "bases", ())]
    called += [node] * isinstance(node, ast.Call)
    if any(_last_name(callee) not in _QUIET_CALLS for callee in called) or isinstance(node, ast.NamedExpr):
        return False
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        return _is_quiet(node.args)
    if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
        return False
    has_metaclass = isinstance(node, ast.ClassDef) and bool(node.keywords)
    return not has_metaclass and all(map(_is_quiet, ast.iter_child_nodes(node)))


def _defined_by(statement: ast.stmt) -> str | None:
    match statement:
        case (
            ast.FunctionDef(name=name)
            | ast.ClassDef(name=name)
            | ast.Assign(targets=[ast.Name(id=name)])
            | ast.AnnAssign(target=ast.Name(id=name))
        ) if not name.startswith("__") and _is_quiet(statement):
            return name
    return None


class _PartReader:
    def __init__(self, tree: ast.Module, package: str, folder: Path, *, is_users: bool) -> None:
        self._package, self._folder, self.is_users = package, folder, is_users
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
        self._has_star = any(alias.name == "*" for node in imports for alias in node.names)
        self._values: dict[str, set[str]] = defaultdict(set)
        """The modules that each imported name may stand for."""
        self._names_of_emdlab = {"emdlab"}
        for node in imports:
            for alias in node.names:
                name, modules = _bound_by(alias), self._modules(node, alias)
                if isinstance(node, ast.Import):
                    self._values[name].update([alias.name] if alias.asname else [alias.name, name])
                    self._names_of_emdlab.update([name] * (alias.name == "emdlab"))
                elif modules and not (modules[0] == "emdlab" and alias.name in emdlab._HOMES):
                    self._values[name].update(modules[1:])
                    # Another module of the user's may hand the package on under any name.
                    self._names_of_emdlab.update([name] * (not _is_quiet_import(modules[0])))

    def parts(self, statement: ast.stmt) -> Iterator[Part]:
        if not isinstance(statement, ast.Import | ast.ImportFrom):
            yield self._part(_defined_by(statement), statement)
            return
        for alias in statement.names:  # Each name is a definition of its own.
            one = type(statement)(**{**dict(ast.iter_fields(statement)), "names": [alias]})
            modules = self._modules(one, alias)
            yield self._part(None if alias.name == "*" else _bound_by(alias), one)
            if modules and not _is_quiet_import(modules[0]):
                yield Part(None, modules[0], imports=frozenset(modules))

    def _modules(self, node: ast.Import | ast.ImportFrom, alias: ast.alias) -> list[str]:
        """The module that an import names, and then the submodule that the imported name may be."""
        if isinstance(node, ast.Import):
            return [alias.name]
        try:
            base = resolve_name("." * node.level + (node.module or ""), self._package)
        except ImportError:  # A relative import outside a package fails in the run too.
            return []
        if base == "emdlab":
            return [base, *map(_home, emdlab._HOMES if alias.name == "*" else [alias.name])]
        return [base, f"{base}.{alias.name}"]

    def _part(self, defines: str | None, statement: ast.stmt) -> Part:
        names, attributes, words, imports, exposes = (set[str]() for _ in range(5))
        settled: set[ast.AST] = set()  # Names of which the enclosing expression says all that is needed.
        for node in ast.walk(statement):
            match node:
                case ast.Name(id=name) if node not in settled:
                    names.add(name)
                    exposes.update(self._values.get(name, ()))
                case ast.Attribute(value=owner, attr=name):
                    attributes.add(name)
                    settled.add(owner)
                    if isinstance(owner, ast.Name):
                        names.add(owner.id)
                    if node not in settled:  # It may be `package.module`, handled as a value.
                        exposes.update(self._dotted(node))
                    if name in emdlab._HOMES and _last_name(owner) in self._names_of_emdlab:
                        imports.add(_home(name))
                case ast.Constant(value=str(text)) if text.replace(".", "_").isidentifier():
                    words.update(text.split("."))
                case ast.keyword(arg="allow_pickle"):
                    attributes.add("allow_pickle")
                case ast.Import() | ast.ImportFrom():
                    for alias in node.names:
                        imports.update(self._modules(node, alias))
                        attributes.update(alias.name.split("."))
                case ast.Call(func=ast.Name(id="getattr") as callee, args=[_, ast.Constant(), *_]):
                    settled.add(callee)
                case ast.Call(args=[wanted, *_]) if _last_name(node.func) == "import_module":
                    exposes.update(self._imported_by_name(wanted))
        if "emdlab" in exposes and self.is_users:
            exposes.update(map(_home, emdlab._HOMES))
        said = names | attributes | {name.partition(".")[0] for name in imports} if self.is_users else set()
        if said & _LOADS:
            exposes.update(self._siblings())
        return Part(
            defines,
            hashlib.sha256(ast.unparse(statement).encode(errors="backslashreplace")).hexdigest(),
            frozenset(names),
            frozenset(words | attributes | (names if self._has_star else set())),
            frozenset(imports),
            frozenset(exposes),
            looks_up=bool(said & (_LOOKS_UP | _LOADS)),
            reads_docstrings=bool(said & _READS_DOCSTRINGS),
        )

    def _dotted(self, node: ast.expr) -> set[str]:
        """The modules that an expression such as `a.b.c` may stand for."""
        if isinstance(node, ast.Attribute):
            return {f"{owner}.{node.attr}" for owner in self._dotted(node.value)}
        return self._values.get(getattr(node, "id", ""), set())

    def _imported_by_name(self, name: ast.expr) -> Iterator[str]:
        """A computed name may mean anything in the caller's package.

        Within emdlab it does so only if it starts with that package's name. Its other computed imports load
        a task's own functions, which have digests of their own, or list what exists.
        """
        text = ast.unparse(name)
        if isinstance(name, ast.Constant) and not str(name.value).startswith("."):
            yield str(name.value)
        elif self.is_users or f"{self._package}." in text or "{__name__}." in text:
            yield from self._siblings()

    def _siblings(self) -> Iterator[str]:
        for file in self._folder.rglob("*.py") if self._package else self._folder.glob("*.py"):
            parts = (self._package, *file.relative_to(self._folder).with_suffix("").parts)
            yield ".".join(part for part in parts if part not in ("", "__init__"))


def _is_quiet_import(module: str) -> bool:
    return module.partition(".")[0] in _QUIET_IMPORTS


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _home(name: str) -> str:
    """The module behind one of the names that `emdlab` loads on first use."""
    return f"emdlab.{emdlab._HOMES.get(name, name)}"
