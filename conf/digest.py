"""Digests of a plug-in's code, which tell whether it may have been edited.

A plug-in in a file goes by that whole file, and by all the user's modules that it imports. A notebook has no file, so
there the functions and classes in memory stand in for one. No digest sees data files or the state of objects, so
answers are always compared as well.
"""

import ast
import csv
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from sigmalab.conf import notebook

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
#: The text of each imported module when it was first seen, since an edit has no effect until it is reloaded.
_imported_texts: dict[str, tuple[importlib.machinery.ModuleSpec, bytes]] = {}


class Digests(NamedTuple):
    #: Changes with any edit to the plug-in's own file, script or notebook.
    text: str
    #: Changes with any edit to the user's modules that it imports, and is "" if there are none.
    imports: str
    #: Like both of those, but blind to comments, and to the parts of a script or notebook that the plug-in never names.
    definition: str


class _Module(NamedTuple):
    text: bytes
    #: The package that its relative imports start from.
    package: str


def digests_of(method: type) -> Digests:
    """Return the digests of a plug-in's class."""
    home = sys.modules.get(method.__module__) or types.ModuleType(method.__module__)
    own_text = _own_text(home)
    imported = _users_modules(home, own_text)
    if own_text is None:
        public = [value for name, value in vars(home).items() if not notebook.is_history(name, value)]
        text = _digest(notebook.reached_from([method, *public], home.__name__))
    else:
        text = _digest([own_text])
    if own_text is None or home.__name__ == "__main__":
        definition = list(notebook.reached_from([method], home.__name__))
    else:
        definition = [_without_comments(own_text)]
    return Digests(
        text=text,
        imports=_digest(imported) if imported else "",
        definition=_digest([*definition, *map(_without_comments, imported)]),
    )


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def _parsed(text: bytes) -> ast.Module | None:
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):  # a compiled extension, or a module that is not in use
        return None


def _without_comments(text: bytes) -> bytes:
    tree = _parsed(text)
    return text if tree is None else ast.unparse(tree).encode(errors="backslashreplace")


def _own_text(home: types.ModuleType) -> bytes | None:
    """Return the text that a plug-in's module was run from, or None for a notebook."""
    if hasattr(home, "__plugin_source__"):
        return home.__plugin_source__
    file = getattr(home, "__file__", None)
    return _text(home.__name__, file) if file and Path(file).is_file() else None


def _text(name: str, file: str) -> bytes:
    spec = getattr(sys.modules.get(name), "__spec__", None)  # a reload makes a new one
    if spec is None:
        return Path(file).read_bytes()
    if name not in _imported_texts or _imported_texts[name][0] is not spec:
        _imported_texts[name] = spec, Path(file).read_bytes()
    return _imported_texts[name][1]


def _users_modules(home: types.ModuleType, own_text: bytes | None) -> list[bytes]:
    """Return the texts of the user's modules that `home` imports, directly or not, in the order of their names."""
    own_package = home.__name__.partition(".")[0]
    waiting = [*_modules_in(home), *_imports(_Module(own_text or b"", home.__package__ or ""))]
    seen = {home.__name__}
    texts = {}
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        seen.add(name)
        waiting.append(name.rpartition(".")[0])  # a module's packages are run before it
        if module := _users_module(name, own_package):
            texts[name] = module.text
            waiting += _imports(module)
    return [texts[name] for name in sorted(texts)]


def _modules_in(home: types.ModuleType) -> Iterator[str]:
    """Yield the modules that a namespace holds something of, however it came by them."""
    for value in vars(home).values():
        if isinstance(value, types.ModuleType):
            yield value.__name__
        elif isinstance(value, types.FunctionType | type):
            yield value.__module__
        else:
            yield type(value).__module__


def _imports(module: _Module) -> Iterator[str]:
    """Yield every name that may be a module that the text imports, inside its functions too."""
    for node in ast.walk(_parsed(module.text) or ast.Module([], [])):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), module.package)
            except ImportError:  # the statement would fail too
                continue
            yield from (f"{parent}.{alias.name}" for alias in node.names)


def _users_module(name: str, own_package: str) -> _Module | None:
    """Return a module if it is the user's: one that is not installed, or is in the plug-in's own package."""
    package = name.partition(".")[0]
    spec = None if package == "sigmalab" else _find(name)
    if spec is None or spec.origin is None or not Path(spec.origin).is_file():
        return None
    if package != own_package and _is_installed(Path(spec.origin)):
        return None
    return _Module(_text(name, spec.origin), spec.parent or "")


def _is_installed(file: Path) -> bool:
    """Return whether a file is a library's, in this environment or in another on the path, as after `module load`."""
    if str(file).startswith(_LIBRARIES) or {"site-packages", "dist-packages"} & set(file.parts):
        return True
    folders = [folder for folder in map(Path, sys.path) if file.is_relative_to(folder)]
    return any(file.relative_to(folder).as_posix() in _installed_in(folder) for folder in folders)


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """Return the files that an installer has put in a folder. The source of an editable install is not among them."""
    records = [each.read_text("RECORD") or "" for each in importlib.metadata.distributions(path=[str(folder)])]
    return {row[0] for record in records for row in csv.reader(record.splitlines()) if row}


def _find(name: str) -> importlib.machinery.ModuleSpec | None:
    """Find a module without importing it or its packages."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent_name = name.rpartition(".")[0]
    if not parent_name:
        return importlib.util.find_spec(name)
    parent = _find(parent_name)
    if parent is None or not parent.submodule_search_locations:
        return None
    # Under its full name, a folder with no __init__.py would look for its parent among the imported modules.
    spec = importlib.machinery.PathFinder.find_spec(name.rpartition(".")[2], list(parent.submodule_search_locations))
    if spec is not None:
        spec.name = name
    return spec
