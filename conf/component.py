"""The base of processes and estimators: small frozen objects, checked when made and found by name."""

import dataclasses
import functools
import hashlib
from typing import Any, ClassVar, Self, get_type_hints

from sigmalab.conf.descriptions import undescribed, with_shared_options
from sigmalab.conf.parameters import checked, show, unknown


@dataclasses.dataclass(frozen=True)
class Component:
    """A subclass that sets `name` is registered under it; its dataclass fields are its options."""

    name: ClassVar[str]
    role: ClassVar[str]
    #: What figures and tables call the method, if not by its name.
    display_name: ClassVar[str] = ""
    #: The option whose value they call it by instead, as a lag window goes by "Parzen".
    known_by: ClassVar[str] = ""
    registry: ClassVar[dict[str, Any]]
    #: Options that the label shows even at their default.
    shown: ClassVar[tuple[str, ...]] = ()
    #: Two options of which only one may be set. Setting one replaces the other.
    either: ClassVar[tuple[str, ...]] = ()
    #: A digest of the file of a plug-in function, which goes into the name of a study's default folder.
    source: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        if cls.__doc__ and cls.__module__.startswith("sigmalab."):
            cls.__doc__ = with_shared_options(cls.__doc__, get_type_hints(cls, include_extras=True))
        if "name" in vars(cls):
            cls.register()

    @classmethod
    def register(cls) -> None:
        old = cls.registry.get(cls.name)
        # Running a notebook cell again defines the same name in the same module, which is no clash.
        if old is not None and old.__module__ != cls.__module__:
            raise ValueError(f"the {cls.role} name {cls.name!r} is already taken by {old.__module__}: rename yours.")
        cls.registry[cls.name] = cls

    def __post_init__(self) -> None:
        try:
            for option, annotation in annotations(type(self)).items():
                self._set(option, checked(option, getattr(self, option), annotation))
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
        if not isinstance(name, str) or name not in cls.registry:
            raise unknown(cls.role, name, sorted(cls.registry))
        return cls.registry[name]

    @classmethod
    def create(cls, name: str, /, **options: Any) -> Self:
        """Build the registered method `name`."""
        method = cls.lookup(name)
        for option in options:
            if option not in annotations(method):
                raise unknown(f"option of {name}:", option, annotations(method))
        return method(**options)

    @property
    def options(self) -> dict[str, Any]:
        return {option: getattr(self, option) for option in annotations(type(self))}

    @property
    def label(self) -> str:
        """The name with every option that matters. It identifies the method in results and keys its random stream.

        Options at their default are left out, so that adding an option changes no label and no stream.
        """
        defaults = {field.name: field.default for field in dataclasses.fields(self)}
        parts = [
            f"{option}={brief(value)}"
            for option, value in self.options.items()
            if value != defaults[option] or (option in self.shown and value is not None)
        ]
        return f"{self.name}({', '.join(parts)})" if parts else self.name


def is_plugin(method: Component) -> bool:
    return not type(method).__module__.startswith("sigmalab.")


def brief(value: Any) -> str:
    """A value as labels show it. A long vector or matrix goes by a digest of its entries."""
    text = show(value)
    return text if len(text) <= 60 else f"#{hashlib.sha256(text.encode()).hexdigest()[:10]}"


def annotations(method: Any) -> dict[str, Any]:
    """A method's options with their types: its own first, then those it inherits."""
    return _annotations(method)


@functools.cache
def _annotations(method: Any) -> dict[str, Any]:
    hints = get_type_hints(method, include_extras=True)
    return {
        field.name: undescribed(hints[field.name])
        for field in sorted(dataclasses.fields(method), key=lambda f: bool(f.kw_only))
    }
