"""What stands in for the text of a plug-in that has no file: its code and constants, as they are in memory."""

import contextlib
import inspect
import types
from collections.abc import Iterator
from typing import Any

_CONSTANTS = (int, float, complex, str, bytes, type(None))


def is_history(name: str, value: object) -> bool:
    """Return whether a notebook's global is one of the inputs and outputs that IPython keeps, as in `_i3`."""
    return name.startswith("_") and isinstance(value, str)


def reached_from(roots: list[Any], home: str) -> Iterator[bytes]:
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
