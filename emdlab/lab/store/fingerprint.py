"""Digests: of data, of files, and of the code that a function can reach.

A stored run is reused while its digests stand, so they must cover all the code that it may execute, and
should cover little else. Starting from the function, `_Reach` follows names and imports through the source,
lazy imports included. Docstrings, comments and definitions that nothing names do not count. Installed
libraries, other than emdlab and the function's own, are represented by `library_versions`.
"""

import functools
import hashlib
import importlib.metadata
import json
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import emdlab
from emdlab.errors import InputError
from emdlab.lab.moved import homes_of
from emdlab.lab.store.source_parts import ModuleSource, is_emdlabs, read_source

FRAME_READERS = "emdlab.files.frames"
"""The mathematics loads this module only when it is handed a data frame, which no source code shows."""
_INSTALLED = tuple(sysconfig.get_paths()[kind] for kind in ("stdlib", "purelib", "platlib"))


@functools.lru_cache(maxsize=4096)
def _file_digest(file: Path, *_: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _version(file: Path) -> tuple[int, int]:
    """What tells a cache that a file has changed."""
    status = file.stat()
    return status.st_mtime_ns, status.st_size


def _by_content(value: Any) -> Any:
    if not isinstance(value, Path):
        return vars(value)
    try:
        return _file_digest(value.absolute(), *_version(value))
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
        self._sources: dict[tuple[str, str], ModuleSource | None] = {}
        self._digests: dict[str, str] = {}

    def of(self, target: str) -> str:
        """The digest for a function's dotted name, or with `module.*` for all in a module."""
        if target not in self._digests:
            self._digests[target] = digest(self.reached(target))[:16]
        return self._digests[target]

    def of_frame_readers(self) -> str:
        return self.of(f"{FRAME_READERS}.*")

    def reached(self, target: str) -> dict[str, list[tuple[str | None, str]]]:
        """For each module, the name and the digest of each part that the function can reach."""
        own_package = target.partition(".")[0]
        return _Reach(target, lambda module: self._source(module, own_package)).parts()

    def _source(self, module: str, own_package: str) -> ModuleSource | None:
        if (module, own_package) not in self._sources:
            file = _counted_file(module, own_package)
            self._sources[module, own_package] = read_source(module, file, *_version(file)) if file else None
        return self._sources[module, own_package]


class _Reach:
    """The parts of the source that a function can reach, found by a search over names.

    A plain name leads to its own module's definition. An attribute leads to the definitions of that name in
    every module, since its owner is not known; but emdlab's code never names a user's definition.
    """

    def __init__(self, target: str, source_of: Callable[[str], ModuleSource | None]) -> None:
        self._source_of = source_of
        self._sources: dict[str, ModuleSource] = {}
        self._counted: dict[str, set[int]] = {}
        self._waiting: list[tuple[str, int]] = []
        self._definitions: dict[str, list[tuple[str, int]]] = defaultdict(list)
        self._words: dict[bool, set[str]] = {True: set(), False: set()}
        """Those met so far, by whether emdlab's code said them."""
        self._everything = self._verbatim = False
        module, _, name = target.rpartition(".")
        self._enter(module, whole=name == "*")
        self._say(name, by_emdlab=False)
        while self._waiting:
            self._count(*self._waiting.pop())

    def parts(self) -> dict[str, list[tuple[str | None, str]]]:
        found: dict[str, list[tuple[str | None, str]]] = {}
        for module, source in self._sources.items():
            if self._verbatim and not is_emdlabs(module):
                found[module] = [(None, source.verbatim)]
            elif counted := [source.parts[at] for at in sorted(self._counted[module])]:
                found[module] = [(part.defines, part.digest) for part in counted]
        return found

    def _enter(self, name: str, *, whole: bool = False) -> None:
        """Import a module, so to speak. With `whole`, all its definitions count."""
        for module in homes_of(name):
            if (source := self._source_of(module)) is None:
                continue
            if module not in self._sources:
                self._sources[module], self._counted[module] = source, set()
                heard = [self._words[False], *[self._words[True]] * is_emdlabs(module)]
                for at, part in enumerate(source.parts):
                    if part.defines is not None:
                        self._definitions[part.defines].append((module, at))
                    if part.defines is None or self._everything or any(part.defines in w for w in heard):
                        self._waiting.append((module, at))
            if whole and len(self._counted[module]) < len(source.parts):
                self._waiting += ((module, at) for at in range(len(source.parts)))

    def _say(self, word: str, *, by_emdlab: bool) -> None:
        self._words[by_emdlab].add(word)
        self._waiting += (
            own for own in self._definitions.get(word, ()) if not by_emdlab or is_emdlabs(own[0])
        )

    def _count(self, module: str, at: int) -> None:
        if at in self._counted[module]:
            return
        self._counted[module].add(at)
        part, by_emdlab = self._sources[module].parts[at], is_emdlabs(module)
        for name in part.imports | part.exposes:
            self._enter(name, whole=name in part.exposes)
        for name in part.names:
            self._waiting += (own for own in self._definitions.get(name, ()) if own[0] == module)
        for word in part.words - self._words[by_emdlab]:
            self._say(word, by_emdlab=by_emdlab)
        self._verbatim |= part.reads_docstrings
        if part.looks_up and not self._everything:
            self._everything = True
            for entered in list(self._sources):
                self._enter(entered, whole=True)


def _counted_file(module: str, own_package: str) -> Path | None:
    """A module's source file, unless it belongs to an installed library."""
    top = module.partition(".")[0]
    if module in ("", "emdlab") or (top in sys.stdlib_module_names and top != own_package):
        return None
    file = _locate(module)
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
