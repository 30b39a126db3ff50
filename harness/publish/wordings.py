"""The display names of the built-in methods and the wordings of their options, gathered from their classes."""

import functools
from typing import get_type_hints

from sigmalab import estimators, processes
from sigmalab.conf.component import Component
from sigmalab.conf.descriptions import Wording, described
from sigmalab.harness.publish.typeset import tex


@functools.cache
def built_ins() -> dict[tuple[str, str], type[Component]]:
    """Return the exported methods by role and name. The registry would not do, as a user's method may take a name."""
    exported = (getattr(package, name) for package in (processes, estimators) for name in package.__all__)
    methods = (each for each in exported if isinstance(each, type) and issubclass(each, Component))
    return {(method.role, method.name): method for method in methods if hasattr(method, "name")}


def _with_mathematics(text: str) -> str:
    pieces = text.split("$")
    return "".join(tex(piece) if place % 2 else piece for place, piece in enumerate(pieces))


@functools.cache
def wording(option: str) -> Wording:
    """Return all that the built-in methods say of an option of this name. It serves a user's method too."""
    hints = (get_type_hints(method, include_extras=True).get(option) for method in built_ins().values())
    found = [each for hint in hints if (each := described(hint, Wording))]
    return Wording(
        symbol=_with_mathematics(next((each.symbol for each in found if each.symbol), "")),
        number=_with_mathematics(next((each.number for each in found if each.number), "")),
        values={value: _with_mathematics(words) for each in found for value, words in each.values.items()},
        unstated=next((each.unstated for each in found if each.unstated), ""),
    )
