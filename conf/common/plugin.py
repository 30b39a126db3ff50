"""Turn a user's function into a registered method."""

import dataclasses
import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from sigmalab.conf.common.component import Component, NameClashWarning, annotations


def from_function(
    base: type[Component],
    function: Callable[..., Any],
    leading: tuple[str, ...],
    supplied: tuple[str, ...],
    widened: Mapping[str, Any],
    **members: Any,
) -> Any:
    """Return a subclass of `base` that is named after `function`, and has these further members.

    Its options are the function's parameters, but for the `leading` ones and those that are `supplied` by name.
    `widened` gives some of them a type that allows more than their annotations do.
    """
    name = function.__name__
    parameters = list(inspect.signature(function, eval_str=True).parameters.values())
    if len(parameters) < len(leading):
        raise ValueError(f"the {base.role} {name} must take ({', '.join(leading)}) first.")
    options = {each.name: each for each in parameters[len(leading) :] if each.name not in supplied}
    options |= {option: options[option].replace(annotation=wider) for option, wider in widened.items()}
    for option in options.values():
        _check_option(base, name, option)

    namespace = {key: staticmethod(value) if callable(value) else value for key, value in members.items()}
    namespace |= {
        "function": staticmethod(function),
        "parameter_names": tuple(options),
        "shown": (*options, *base.shown),
        "source": _file_digest(function.__module__),
        "__doc__": function.__doc__ or "A plug-in.",
    }
    option_fields = _spare_fields(options, taken={*_member_names(base), *namespace} - set(base.yielding))
    fields = [_field(option_fields.get(option, option), parameter) for option, parameter in options.items()]
    namespace["option_fields"] = option_fields
    # The base reads these as the class is made. From Python 3.14 on, `make_dataclass` adds them only afterwards.
    namespace["__annotations__"] = {field: annotation for field, annotation, _ in fields}
    method: Any = dataclasses.make_dataclass(name, fields, bases=(base,), namespace=namespace, frozen=True)
    if option_fields:
        method.__init__ = _taking_options(method.__init__, option_fields)
    method.__module__ = function.__module__
    method.name = name
    annotations(method)  # a type that cannot be resolved is reported now, and not in a run
    method.register()
    return method


def arguments(method: Component) -> dict[str, Any]:
    """Return the options of a plug-in that are its function's parameters, without those that all methods share."""
    options = method.options
    return {option: options[option] for option in method.parameter_names}


def call_declared(function: Callable[..., Any], method: Component, what: str, *leading: Any) -> Any:
    """Call a function that a plug-in has declared, with the leading values and whichever of its options that names."""
    try:
        wanted = inspect.signature(function).parameters
        takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in wanted.values())
        options = {option: value for option, value in arguments(method).items() if takes_all or option in wanted}
        return function(*leading, **options)
    except Exception as error:
        raise ValueError(f"{what} declared for {method.label} raised {type(error).__name__}: {error}") from error


def _check_option(base: type[Component], name: str, option: inspect.Parameter) -> None:
    if option.default is option.empty:
        raise ValueError(f"the option {option.name!r} of {name} needs a default value.")
    if option.name == "method":
        raise ValueError(f"{name} cannot call an option 'method': in a study, that key names the method.")
    if option.name in annotations(base):
        warnings.warn(
            f"your {base.role} {name} has its own option {option.name}, so the built-in option of that name does not "
            "apply to it.",
            NameClashWarning,
            stacklevel=2,
        )


def _member_names(base: type) -> set[str]:
    """Return the names that a class uses, with those that it only declares."""
    declared = {name for ancestor in base.__mro__ for name in inspect.get_annotations(ancestor)}
    return declared | set(dir(base))


def _spare_fields(options: Collection[str], taken: set[str]) -> dict[str, str]:
    """Return a field for each option whose name is taken. Under its own name it would hide a member of the base."""
    fields: dict[str, str] = {}
    for option in options:
        if option in taken:
            field = f"{option}_"
            while field in taken or field in options or field in fields.values():
                field += "_"
            fields[option] = field
    return fields


def _field(name: str, parameter: inspect.Parameter) -> tuple[str, Any, Any]:
    default = tuple(parameter.default) if isinstance(parameter.default, list) else parameter.default
    annotation = parameter.annotation
    if annotation is parameter.empty:
        annotation = tuple[Any, ...] if isinstance(default, tuple) else Any
    return name, annotation, dataclasses.field(default=default)


def _taking_options(initialize: Callable[..., None], option_fields: dict[str, str]) -> Callable[..., None]:
    """Wrap a dataclass's `__init__`, so that it takes each option under the name that the user gave it."""

    def wrapper(self: Component, /, *values: Any, **given: Any) -> None:
        for option, field in option_fields.items():
            # `dataclasses.replace` passes every field, and then the plain name is that of the base's own.
            if option in given and field not in given:
                given[field] = given.pop(option)
        initialize(self, *values, **given)

    return wrapper


def _file_digest(module: str) -> str:
    """Return a digest of the file that a plug-in lies in, or "" for a notebook or a script."""
    text = getattr(sys.modules.get(module), "__plugin_source__", None)
    path = getattr(sys.modules.get(module), "__file__", None)
    if text is None and path and module != "__main__" and Path(path).is_file():
        text = Path(path).read_bytes()
    return "" if text is None else hashlib.sha256(text).hexdigest()[:16]
