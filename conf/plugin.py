"""Turn a user's function into a registered method."""

import dataclasses
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sigmalab.conf.component import Component, annotations


def from_function(
    base: type[Component], function: Callable[..., Any], leading: int, supplied: tuple[str, ...], **members: Any
) -> Any:
    """A subclass of `base` named after `function`.

    Its options are the function's parameters, but for the `leading` ones and those that are `supplied` by name.
    """
    name = function.__name__
    parameters = list(inspect.signature(function, eval_str=True).parameters.values())
    if len(parameters) < leading:
        raise ValueError(f"the {base.role} {name} must take {'(x)' if leading == 1 else '(n, rng)'} first.")
    fields = []
    for parameter in parameters[leading:]:
        if parameter.name in supplied:
            continue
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
        "source": _file_digest(function.__module__),
        "__doc__": function.__doc__ or "A plug-in.",
    }
    method: Any = dataclasses.make_dataclass(name, fields, bases=(base,), namespace=namespace, frozen=True)
    method.__module__, method.name = function.__module__, name
    annotations(method)
    method.register()
    return method


def _file_digest(module: str) -> str:
    """Of the file that a plug-in lies in; empty for a notebook or a script."""
    text = getattr(sys.modules.get(module), "__plugin_source__", None)
    path = getattr(sys.modules.get(module), "__file__", None)
    if text is None and path and module != "__main__" and Path(path).is_file():
        text = Path(path).read_bytes()
    return "" if text is None else hashlib.sha256(text).hexdigest()[:16]
