"""What serves only the subclasses of `Process` that users wrote against earlier releases.

The shared options that came later give way to a user's own option, or other member, of the same name. And the hooks
answer to the private names that they were released under.
"""

import dataclasses
from inspect import get_annotations
from typing import Any, ClassVar

from sigmalab.conf.common.component import Component, is_plugin

#: Where a dataclass lists its fields. The decorator reads those of every base, from the last base to the first.
_FIELDS = "__dataclass_fields__"
#: The private names under which these hooks were released. A user's subclass may still define or call them.
_FORMER_NAMES = {
    "first_autocovariances": "_autocovariances",
    "fill_rows": "_fill_rows",
    "is_gaussian": "_gaussian",
    "observation_shape": "_output_shape",
    "solve_for_ones": "_solve_for_ones",
    "steady_quantile": "_quantile",
    "transient_means": "_transient",
}


def taken_by_user(method: type[Component]) -> set[str]:
    """Return the yielding options whose names a class of the user's, or one of its bases, has for itself."""
    names = {name for each in filter(is_plugin, method.__mro__) for name in (*vars(each), *get_annotations(each))}
    return names.intersection(method.yielding)


def give_way(method: type[Component]) -> None:
    """Prepare a class that has just been defined, so that it has the fields that its author wrote, in their order."""
    taken = taken_by_user(method)
    if not taken:
        return
    bases = [base for base in reversed(method.__mro__[1:]) if _FIELDS in vars(base) and base.__module__ != __name__]
    inherited = [name for base in bases for name in get_annotations(base) if is_plugin(base) or name not in taken]
    own = get_annotations(method)

    # A method or a constant hides the shared field, whether or not the class is about to be decorated.
    hidden = taken - set(inherited)
    method.__annotations__ = own | dict.fromkeys(hidden - own.keys(), ClassVar[Any])
    setattr(method, _FIELDS, {name: field for name, field in getattr(method, _FIELDS).items() if name not in hidden})

    # A field that is declared again would keep the shared one's place among the arguments, but for a base read sooner.
    places = [(name, ClassVar[Any]) for name in dict.fromkeys([*inherited, *own])]
    order = dataclasses.make_dataclass("FieldOrder", places, frozen=True)
    order.__module__ = __name__
    method.__bases__ += (order,)


def uncover_members(method: Component) -> None:
    """Remove the default of a shared option that an inherited `__init__` has laid over a user's member."""
    for name in set(method.yielding) - {field.name for field in dataclasses.fields(method)}:
        vars(method).pop(name, None)


def give_hooks_both_names(cls: type) -> None:
    """Make each hook that a class defines under one of its names answer to the other as well."""
    own = vars(cls)
    for name, former in _FORMER_NAMES.items():
        if name in own and former not in own:
            setattr(cls, former, own[name])
        elif former in own and name not in own:
            setattr(cls, name, own[former])
