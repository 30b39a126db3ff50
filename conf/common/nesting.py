"""Options whose value is another method, as the terms of a combination are."""

from typing import Self

from sigmalab.conf.common.component import BUILT_IN, Component, is_plugin
from sigmalab.conf.common.labels import read_label, require_shallow
from sigmalab.conf.common.parameters import Syntax, show


class MethodLabel(str):
    """A method's shortest label, which carries the method with it. So a worker need not know a plug-in by name."""

    method: Component

    def __new__(cls, method: Component) -> Self:
        label = super().__new__(cls, _shortest_label(method))
        require_shallow(label)
        label.method = method
        return label

    def __reduce__(self) -> tuple[type[Self], tuple[Component]]:
        return type(self), (self.method,)


def _shortest_label(method: Component) -> str:
    """Return a label with only the options that differ from the defaults, and without spaces."""
    name, defaults = method.name, type(method)().options
    if not is_plugin(type(method)) and is_plugin(method.lookup(name)):
        name = BUILT_IN + name
    given = {option: value for option, value in method.options.items() if value != defaults[option]}
    parts = [
        f"{option}={show(value)}" for option, value in given.items() if value is not None or option not in method.either
    ]
    return f"{name}({','.join(parts)})" if parts else name


def any_method(base: type[Component], example: str) -> Syntax:
    """Return the syntax of an option that takes a method of this base: as a label, a class or an instance."""

    def read(value: object) -> MethodLabel | None:
        if isinstance(value, MethodLabel):
            return value
        if isinstance(value, type) and issubclass(value, base):
            return MethodLabel(value())
        if isinstance(value, base):
            return MethodLabel(value)
        if not isinstance(value, str):
            return None
        name, options = read_label(value)
        return MethodLabel(base.create(name, **options))

    return Syntax(f"the label of any {base.role}, such as {example}", read)
