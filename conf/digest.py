"""A digest of the code that a plug-in runs, as far as that can be traced.

No trace is complete, so the digest decides nothing alone: a change in it only makes the check of stored answers a full
one. So it leaves out comments, docstrings and whatever changes while a program runs, such as caches and counters.
"""

import contextlib
import dis
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from typing import Any

_LIBRARIES = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_CONSTANTS = (int, float, complex, str, bytes, type(None))


def code_digest(method: type) -> str:
    """Only digests from the same version of Python can be compared, so that stands before a colon."""
    trace = _Trace(method.__module__)
    trace.visit("", vars(method).get("function", method))
    text = "\n".join(part for name, part in trace.parts if name not in trace.assigned)
    return f"{sys.implementation.cache_tag}:{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


class _Trace:
    def __init__(self, home: str) -> None:
        #: What was found, each under the name by which it was reached.
        self.parts: list[tuple[str, str]] = []
        #: The names that the code itself assigns to.
        self.assigned: set[str] = set()
        self._home, self._seen = home, set[int]()

    def _is_users(self, module: str) -> bool:
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        ours = module == "builtins" or module.startswith("sigmalab.")
        return module == self._home or not (ours or file.startswith(_LIBRARIES))

    def visit(self, name: str, item: Any) -> None:
        if isinstance(item, _CONSTANTS):
            self.parts.append((name, ascii(item)))
        elif isinstance(item, tuple):
            for part in item:
                self.visit(name, part)
        elif isinstance(item, functools.partial):
            self.visit(name, (item.func, item.args, *item.keywords.items()))
        elif isinstance(item, property):
            self.visit(name, item.fget)
        elif isinstance(item, types.FunctionType | type) and self._is_users(item.__module__):
            if id(item) not in self._seen:
                self._seen.add(id(item))
                if isinstance(item, type):
                    self._class(item)
                else:
                    self._function(item)
        elif isinstance(item, functools.cached_property):
            self.visit(name, item.func)
        elif isinstance(item, staticmethod | classmethod):
            self.visit(name, item.__func__)
        elif callable(item):  # compiled, cached or otherwise decorated
            self.visit(name, getattr(item, "__dict__", {}).get("__wrapped__", ()))

    def _class(self, cls: type) -> None:
        self.visit("", cls.__bases__)
        for name, member in sorted(vars(cls).items()):
            if name in ("__call__", "__post_init__") or not name.startswith("__"):
                self.visit(name, member)

    def _function(self, function: types.FunctionType) -> None:
        steps = list(_instructions(function.__code__))
        attributes = sorted({step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")})
        reached: dict[str, Any] = {}
        for step in steps:
            value = sorted(map(ascii, step.argval)) if isinstance(step.argval, frozenset) else step.argval
            self.parts.append(("", f"{step.opname} {value!a}"))
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR"):
                self.assigned.add(step.argval)
            elif step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
                reached[step.argval] = function.__globals__[step.argval]
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not yet filled
                reached[name] = cell.cell_contents
        self.visit("", (function.__defaults__, *(function.__kwdefaults__ or {}).items()))
        for name, item in reached.items():
            if isinstance(item, types.ModuleType) and self._is_users(item.__name__):
                for attribute in attributes:
                    self.visit(attribute, vars(item).get(attribute, ()))
            else:
                self.visit(name, item)
