"""Turn a user's function into a registered method."""

import dataclasses
import hashlib
import inspect
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigmalab.conf.component import Component, annotations


def from_function(base: type[Component], function: Callable[..., Any], leading: int, **members: Any) -> Any:
    """A subclass of `base` named after `function`, whose parameters after the `leading` ones are its options."""
    name = function.__name__
    parameters = list(inspect.signature(function, eval_str=True).parameters.values())
    if len(parameters) < leading:
        raise ValueError(f"the {base.role} {name} must take {'(x)' if leading == 1 else '(n, rng)'} first.")
    fields = []
    for parameter in parameters[leading:]:
        if parameter.default is parameter.empty:
            raise ValueError(f"the option {parameter.name!r} of {name} needs a default value.")
        if parameter.name in {*dir(base), "name", "method", *members}:
            raise ValueError(f"{name} cannot call an option {parameter.name!r}: sigmalab uses that name.")
        default = tuple(parameter.default) if isinstance(parameter.default, list) else parameter.default
        untyped = tuple[Any, ...] if isinstance(default, tuple) else Any
        annotation = untyped if parameter.annotation is parameter.empty else parameter.annotation
        fields.append((parameter.name, annotation, dataclasses.field(default=default)))
    namespace = {key: staticmethod(value) if callable(value) else value for key, value in members.items()}
    namespace |= {
        "function": staticmethod(function),
        "shown": tuple(field[0] for field in fields),
        "source": _digest([function, *members.values()]),
        "__doc__": function.__doc__ or "A plug-in.",
    }
    method: Any = dataclasses.make_dataclass(name, fields, bases=(base,), namespace=namespace, frozen=True)
    method.__module__, method.name = function.__module__, name
    annotations(method)
    method.register()
    return method


def _digest(parts: list[Any]) -> str:
    """Changes when the code does: the whole file of a module, or what a notebook's or script's function refers to."""
    module = sys.modules.get(parts[0].__module__)
    text = getattr(module, "__plugin_source__", None)
    path = getattr(module, "__file__", None)
    if text is None and path and parts[0].__module__ != "__main__" and Path(path).is_file():
        text = Path(path).read_bytes()
    if text is None or "<locals>" in parts[0].__qualname__:
        text = "\n".join(_trace(parts, parts[0].__module__, set())).encode()
    return hashlib.sha256(text).hexdigest()[:16]


def _trace(item: Any, module: str, seen: set[int]) -> Iterator[str]:
    if isinstance(item, types.FunctionType | type):
        if item.__module__ != module or id(item) in seen:
            return
        seen.add(id(item))
    if isinstance(item, types.FunctionType):
        used = [item.__globals__.get(name) for name in _names(item.__code__)]
        cells = list(inspect.getclosurevars(item).nonlocals.values())
        yield from _trace([item.__code__, item.__defaults__, used, cells], module, seen)
    elif isinstance(item, type):
        yield from _trace([v for v in vars(item).values() if isinstance(v, types.FunctionType)], module, seen)
    elif isinstance(item, types.CodeType):
        yield item.co_code.hex()
        yield from _trace([item.co_names, item.co_consts], module, seen)
    elif isinstance(item, list | tuple | dict):
        for part in item.items() if isinstance(item, dict) else item:
            yield from _trace(part, module, seen)
    elif isinstance(item, np.ndarray):
        yield hashlib.sha256(item.tobytes()).hexdigest()
    elif isinstance(item, int | float | str):
        yield repr(item)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
