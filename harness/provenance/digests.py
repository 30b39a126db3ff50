"""Digests of a plug-in's code, which tell whether it may have been edited.

A plug-in in a file goes by that whole file, and by all the user's modules that it imports. A notebook has no file, so
there the functions and classes in memory stand in for one. No digest sees data files or the state of objects, so
answers are always compared as well.
"""

import ast
import contextlib
import csv
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import importlib.util
import inspect
import site
import sys
import sysconfig
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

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
        public = [value for name, value in vars(home).items() if not _is_history(name, value)]
        text = _digest(_reached_from([method, *public], home.__name__))
    else:
        text = _digest([own_text])
    if own_text is None or home.__name__ == "__main__":
        definition = list(_reached_from([method], home.__name__))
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


_CONSTANTS = (int, float, complex, str, bytes, type(None))


def _is_history(name: str, value: object) -> bool:
    """Return whether a notebook's global is one of the inputs and outputs that IPython keeps, as in `_i3`."""
    return name.startswith("_") and isinstance(value, str)


def _reached_from(roots: list[Any], home: str) -> Iterator[bytes]:
    """Yield the code and the constants that can be reached by name from `roots`, within the module `home`."""
    waiting = list(roots)
    seen = set()
    while waiting:
        item = waiting.pop()
        if isinstance(item, _CONSTANTS):
            yield ascii(item).encode()
        elif isinstance(item, types.CodeType):
            yield item.co_code
            waiting += [item.co_names, _with_slices_spelled(item.co_consts)]
        elif isinstance(item, tuple):
            waiting += item
        elif isinstance(item, frozenset):
            waiting += sorted(item, key=repr)
        elif id(item) not in seen:
            seen.add(id(item))
            waiting += _parts(item, home)


def _with_slices_spelled(constant: object) -> object:
    """Put its bounds in place of each slice. From Python 3.14 on, those of `x[100:]` are nowhere else in the code."""
    if isinstance(constant, slice):
        return "slice", constant.start, constant.stop, constant.step
    return tuple(map(_with_slices_spelled, constant)) if isinstance(constant, tuple) else constant


def _parts(item: object, home: str) -> list[Any]:
    if isinstance(item, property):
        return [item.fget]
    if isinstance(item, staticmethod | classmethod | types.MethodType):
        return [item.__func__]
    if isinstance(item, type):
        if item.__module__ != home:
            return []
        members = [value for name, value in vars(item).items() if callable(value) or not name.startswith("__")]
        return [*item.__bases__, *members]
    if isinstance(item, types.FunctionType) and item.__globals__.get("__name__") == home:
        named = [item.__globals__.get(name) for name in _names(item.__code__)]
        return [item.__code__, item.__defaults__, *named, *_enclosed(item)]
    # A decorated function and a cached property hold the function that they stand for.
    return [type(item), *(inspect.getattr_static(item, name, None) for name in ("__wrapped__", "func"))]


def _enclosed(function: types.FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # it is not yet filled
            yield cell.cell_contents


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
