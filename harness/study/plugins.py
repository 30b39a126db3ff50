"""Load users' methods, from files and from installed packages, and carry them to workers."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import linecache
import pickle
import sys
import threading
import traceback
import types
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cloudpickle

from sigmalab.conf.common.component import Component, NameClashWarning, plugins_in

_loading = threading.Lock()  # a Dask worker runs tasks in threads
#: The modules of the files that need not be run again while their text is the same.
_current: set[str] = set()


def load_plugins(paths: Iterable[str | Path] = ()) -> None:
    """Register the methods of installed packages, and those in these files."""
    _load_entry_points()
    for path in paths:
        try:
            source = Path(path).read_bytes()
        except OSError as error:
            raise ValueError(f"plugins={path} cannot be read ({error.strerror}): give a Python file.") from None
        _execute(str(Path(path).resolve()), source)


def forget_files() -> None:
    """Run each plug-in file anew when it is next loaded: what it read or imported may have changed."""
    _current.clear()


@functools.cache
def _load_entry_points() -> None:
    for entry in importlib.metadata.entry_points(group="sigmalab.plugins"):
        try:
            entry.load()
        except Exception as error:
            raise ValueError(f"the installed plug-in {entry.value} failed to load: {error}") from None


def _execute(path: str, source: bytes) -> None:
    """Run a file as a module under a private name, so that a user's estimators.py shadows nothing."""
    name = f"{Path(path).stem.replace('.', '_')}_plugin_{hashlib.sha256(path.encode()).hexdigest()[:8]}"
    with _loading:
        if name in _current and getattr(sys.modules.get(name), "__plugin_source__", None) == source:
            return
        module = sys.modules[name] = types.ModuleType(name)
        vars(module).update(__file__=path, __plugin_source__=source)
        if str(Path(path).parent) not in sys.path:  # for the modules beside it
            sys.path.append(str(Path(path).parent))
        try:
            code = compile(source, path, "exec", dont_inherit=True)
            # Tracebacks then show the code that ran, on a worker with no such file too.
            linecache.cache[path] = (len(source), None, importlib.util.decode_source(source).splitlines(True), path)
            exec(code, vars(module))
            _current.add(name)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            message = error.msg if isinstance(error, SyntaxError) else error
            raise ValueError(f"{path}, line {_line_of(error, path)}: {type(error).__name__}: {message}") from None


def _line_of(error: BaseException, path: str) -> int:
    """Return the last line of a file that an error passed through, or that a syntax error is in."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    return line or 1


def pack(task: object, methods: Iterable[Component]) -> bytes:
    """Pickle a task with the code of the plug-ins among `methods`, for a worker that may not share our disk."""
    names = {plugin.__module__ for method in methods for plugin in plugins_in(method)}
    modules = [sys.modules[name] for name in names - {"__main__"} if name in sys.modules]
    sources = {}
    loose = []  # the modules that were imported, but are not installed
    for module in modules:
        if hasattr(module, "__plugin_source__"):
            sources[module.__file__] = module.__plugin_source__
        elif "site-packages" not in str(getattr(module, "__file__", "")):
            loose.append(module)
    try:
        for module in loose:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickle.dumps((sources, cloudpickle.dumps(task)))
        finally:
            for module in loose:
                cloudpickle.unregister_pickle_by_value(module)
    except (TypeError, pickle.PicklingError):
        pass  # such a module may still be importable there
    try:
        return pickle.dumps((sources, cloudpickle.dumps(task)))
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(
            f"a plug-in cannot be sent to workers ({error}): load it with plugins=, or use jobs=1."
        ) from None


def unpack(payload: bytes) -> Any:
    """Run the plug-ins' files that were packed with a task, and return the task."""
    sources, task = pickle.loads(payload)
    with warnings.catch_warnings(action="ignore", category=NameClashWarning):  # the main process has said so
        for path, source in sources.items():
            _execute(path, source)
    return pickle.loads(task)
