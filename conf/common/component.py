"""The base of processes and estimators: small frozen objects, checked when made and found by name."""

import dataclasses
import functools
import hashlib
import inspect
import warnings
from collections.abc import Iterable
from typing import Any, ClassVar, Self, get_type_hints

from sigmalab.conf.common.descriptions import undescribed, with_shared_options
from sigmalab.conf.common.labels import Label, name_and_options
from sigmalab.conf.common.parameters import checked, require_known, show, unknown

#: Before a name, this asks for the built-in method even if a plug-in has that name too.
BUILT_IN = "sigmalab."
#: A label shows a value in full up to this many characters.
_LONGEST_VALUE = 60
#: The built-in methods by role and name. A registry lacks those whose names plug-ins have taken.
_built_ins: dict[tuple[str, str], Any] = {}


class NameClashWarning(UserWarning):
    """A plug-in or one of its options has the name of a built-in one, and is used in its place."""


@dataclasses.dataclass(frozen=True)
class Component:
    """A subclass that sets `name` is registered under it; its dataclass fields are its options."""

    name: ClassVar[str]
    role: ClassVar[str]
    #: What figures and tables call the method, if not by its name.
    display_name: ClassVar[str] = ""
    #: The option whose value they call it by instead, as a lag window goes by "Parzen".
    known_by: ClassVar[str] = ""
    # A role sets this without an annotation. With one it would be a dataclass field's default, and a class that is
    # sent to a worker would take every other method along.
    registry: ClassVar[dict[str, Any]]
    #: Options that the label shows even at their default.
    shown: ClassVar[tuple[str, ...]] = ()
    #: Two options of which only one may be set. Setting one replaces the other.
    either: ClassVar[tuple[str, ...]] = ()
    #: The options that may hold other methods, each as a `MethodLabel`. A label shows them in full, however long.
    nesting: ClassVar[tuple[str, ...]] = ()
    #: A digest of the file of a plug-in function, which goes into the name of a study's default folder.
    source: ClassVar[str] = ""
    #: The options that are the parameters of a plug-in's function.
    parameter_names: ClassVar[tuple[str, ...]] = ()
    #: The fields that hold those options of a plug-in whose own names the base class uses.
    option_fields: ClassVar[dict[str, str]] = {}
    #: Shared options that give way to anything of their name in a user's class. See `released_subclasses.py`.
    yielding: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if cls.__doc__ and not is_plugin(cls):
            cls.__doc__ = with_shared_options(cls.__doc__, get_type_hints(cls, include_extras=True))
        if "name" in vars(cls):
            cls.register()

    @classmethod
    def register(cls) -> None:
        """Make the class known by its name. Where a plug-in and a built-in method share one, the plug-in has it."""
        if not is_plugin(cls):
            _built_ins[cls.role, cls.name] = cls
        old = cls.registry.get(cls.name)
        # Running a notebook cell again defines the same name in the same module, which is no clash.
        if old is not None and old.__module__ != cls.__module__:
            if is_plugin(old) == is_plugin(cls):
                raise ValueError(
                    f"the {cls.role} name {cls.name!r} is already taken by {old.__module__}: rename yours."
                )
            warnings.warn(
                f"your {cls.role} {cls.name} has the name of a built-in one, and is used in its place. "
                f"The built-in one is {BUILT_IN}{cls.name}.",
                NameClashWarning,
                stacklevel=2,
            )
            if is_plugin(old):
                return
        cls.registry[cls.name] = cls

    def __new__(cls, /, *values: Any, **given: Any) -> Self:
        if given and (known := _keywords_of(cls)) is not None:  # type: ignore[arg-type]
            require_known(f"option of {getattr(cls, 'name', cls.__name__)}:", given, known)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        try:
            for option, annotation in annotations(type(self)).items():
                field = self.option_fields.get(option, option)
                self._set(field, checked(option, getattr(self, field), annotation))
            if self.either and all(getattr(self, option, None) is not None for option in self.either):
                given = " and ".join(f"{option}={show(getattr(self, option))}" for option in self.either)
                raise ValueError(f"{given} are both set: give only one of them.")
            self._settle()
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None

    def _settle(self) -> None:
        """Check the options against each other, and fill those whose default depends on another."""

    def _set(self, option: str, value: Any) -> None:
        object.__setattr__(self, option, value)

    @classmethod
    def lookup(cls, name: str) -> type[Self]:
        """Return the class that a user means by `name`: a plug-in's before a built-in one."""
        if isinstance(name, str) and name.startswith(BUILT_IN):
            return cls.built_in(name.removeprefix(BUILT_IN))
        if not isinstance(name, str) or name not in cls.registry:
            raise unknown_method(cls, name)
        return cls.registry[name]

    @classmethod
    def built_in(cls, name: str) -> type[Self]:
        """Return the built-in class of this name. Code of ours that needs a certain method must find it so."""
        if (cls.role, name) not in _built_ins:
            raise unknown(cls.role, name, sorted(known for role, known in _built_ins if role == cls.role))
        return _built_ins[cls.role, name]

    @classmethod
    def create(cls, name: str, /, **options: Any) -> Self:
        """Build a registered method from its name or its label."""
        name, options = name_and_options(name, options)
        method = cls.lookup(name)
        require_known(f"option of {method.name}:", options, annotations(method))
        return method(**options)

    @classmethod
    def display_head(cls, phrases: dict[str, str], items: dict[str, list[str]]) -> str:
        """Return what figures call the method, and remove from `phrases` the options that this has covered.

        `phrases` has the words for each option in the label, and `items` has its value as a list of texts.
        """
        return phrases.pop(cls.known_by, cls.display_name)

    @property
    def options(self) -> dict[str, Any]:
        # Read past `Process.__getattribute__`, since a user's option may have the name of a truth.
        fields = {option: self.option_fields.get(option, option) for option in annotations(type(self))}
        return {option: object.__getattribute__(self, field) for option, field in fields.items()}

    @property
    def label(self) -> str:
        """The name, with every option that matters. It identifies the method in results and keys its random stream.

        Options at their default are left out, so that adding an option changes no label and no stream.
        """
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        defaults |= {option: defaults[field] for option, field in self.option_fields.items()}
        stated = {
            option: show(value) if option in self.nesting else brief(value)
            for option, value in self.options.items()
            if value != defaults[option] or (option in self.shown and value is not None)
        }
        return str(Label(self.name, stated))


def unknown_method(base: type[Component], name: object, more: Iterable[str] = ()) -> ValueError:
    """Return the error for a name that is neither registered nor among `more`."""
    error = unknown(base.role, name, sorted({*base.registry, *more}))
    return ValueError(f"{error} For a method of your own, give its file as plugins=FILE.py.")


def is_plugin(method: Component | type[Component]) -> bool:
    """Return whether a class was defined outside sigmalab, or a method runs the code of one that was."""
    if isinstance(method, type):
        return not method.__module__.startswith("sigmalab.")
    return bool(plugins_in(method))


def plugins_in(method: Component) -> list[type[Component]]:
    """Return the users' classes whose code a method runs: its own, and those of the methods in its options."""
    found = [type(method)] if is_plugin(type(method)) else []
    for option in method.nesting:
        value = getattr(method, option)
        for label in value if isinstance(value, tuple) else [value]:
            if hasattr(label, "method"):
                found += plugins_in(label.method)
    return found


def brief(value: Any) -> str:
    """Return a value as labels show it. A long vector or matrix goes by a digest of its entries."""
    text = show(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"#{hashlib.sha256(text.encode()).hexdigest()[:10]}"


def annotations(method: type) -> dict[str, Any]:
    """Return a method's options with their types: its own first, then those that it inherits."""
    return _annotations(method)


@functools.cache
def _keywords_of(method: Any) -> list[str] | None:
    """Return the keywords that a class can be called with, or None if its author's `__init__` takes any."""
    _, *parameters = inspect.signature(method.__init__).parameters.values()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return [parameter.name for parameter in parameters]
    if "option_fields" in vars(method):  # that `__init__` is ours, and takes the options and the fields
        return list(dict.fromkeys([*annotations(method), *(field.name for field in dataclasses.fields(method))]))
    return None


@functools.cache
def _annotations(method: type[Component]) -> dict[str, Any]:
    hints = get_type_hints(method, include_extras=True)
    options = {field: option for option, field in method.option_fields.items()}
    # A shared option whose name a plug-in has taken stays at its default, and is no option of that plug-in.
    fields = [field for field in dataclasses.fields(method) if field.name not in method.option_fields]
    fields.sort(key=lambda field: field.kw_only is True)
    return {options.get(field.name, field.name): undescribed(hints[field.name]) for field in fields}
