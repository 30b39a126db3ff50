"""One axis of the grid: from selections and options to labelled processes or estimators."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sigmalab.conf.component import BUILT_IN, Component, annotations, brief, is_plugin
from sigmalab.conf.parameters import checked, depths, nearest, unknown
from sigmalab.harness import limits
from sigmalab.harness.study.overrides import literally, parse_value, spells_sweep

#: How deeply lists nest in each kind of value.
_SCALAR, _VECTOR, _MATRIX = 0, 1, 2


def _depth(value: object) -> int:
    depth = 0
    while isinstance(value, list | tuple | np.ndarray):
        value = next(iter(value), None)
        depth += 1
    return depth


def as_axis(key: str, value: Any, nestings: Collection[int] = (_SCALAR,)) -> list[Any]:
    """Return the values that `value` sweeps. `nestings` are the depths that one value may have."""
    if spells_sweep(value):
        value = parse_value(key, value)
    if isinstance(value, range):
        value = list(value[: limits.AXIS + 1])
    if isinstance(value, np.ndarray):
        value = value.tolist()
    depth = _depth(value)
    # Where a number or a matrix is allowed, a flat list is of numbers.
    is_sweep = depth > max(nestings) or (depth == _VECTOR and set(nestings) == {_SCALAR, _MATRIX})
    values = list(value) if is_sweep else [value]
    if not 0 < len(values) <= limits.AXIS:
        raise ValueError(f"{key} must have from 1 to {limits.AXIS:,} values.")
    return values


#: Gives the methods that stand for one in a study, as a stopping rule has one for each level.
Variants = Callable[[Any], Sequence[Component]]


def _alone(method: Component) -> list[Component]:
    return [method]


@dataclass
class Entry:
    """A method under a key, with the options set so far. Any option may be a list to sweep."""

    key: str
    method: type[Component]
    options: dict[str, Any] = field(default_factory=dict)
    #: A name for a family of processes, which results can be picked by.
    group: str = ""
    #: Whether it comes from a study that is bundled with sigmalab, whose names are those of built-in methods.
    bundled: bool = False

    def update(self, options: Mapping[str, Any]) -> None:
        """Lay one source's options over those of earlier sources."""
        role = self.method.role
        known = annotations(self.method)
        if role == "process" and "group" in options and "group" not in known:
            self.group = checked(f"process.{self.key}.group", options["group"], str)
            options = {option: value for option, value in options.items() if option != "group"}
        for option in options:
            if option not in known:
                raise unknown(f"key under {role}.{self.key}:", option, known)
        if any(options.get(option) is not None for option in self.method.either):
            self.options |= dict.fromkeys(self.method.either)
        self.options |= options

    def axes(self) -> dict[str, list[Any]]:
        """Return the values of each option that is set."""
        known = annotations(self.method)
        return {
            option: as_axis(f"{self.method.role}.{self.key}.{option}", value, depths(known[option]))
            for option, value in self.options.items()
        }

    def expand(self, variants: Variants = _alone) -> list[tuple[str, Component]]:
        """Return a labelled method for each combination of the options' values, and for each variant of that."""
        axes = self.axes()
        try:
            made = [self.method(**dict(zip(axes, values, strict=True))) for values in itertools.product(*axes.values())]
        except ValueError as error:
            raise ValueError(f"{self.method.role}.{self.key}{str(error).removeprefix(self.method.name)}") from None
        methods = [variant for method in made for variant in variants(method)]
        if self.key == self.method.name:
            return [(method.label, method) for method in methods]
        # A key of the user's own is the label, with whatever was swept under it.
        settings = [method.options for method in methods]
        swept = [option for option in settings[0] if len({options[option] for options in settings}) > 1]
        labelled = []
        for method, options in zip(methods, settings, strict=True):
            suffix = ", ".join(f"{option}={brief(options[option])}" for option in swept)
            labelled.append((f"{self.key}({suffix})" if suffix else self.key, method))
        return labelled


def select(base: type[Component], selection: Any, earlier: list[Entry], bundled: bool) -> list[Entry]:
    """Return the entries that a selection names in place of `earlier`. A bare key keeps its options from there."""
    role = base.role
    if isinstance(selection, str):
        selection = [name.strip() for name in selection.split(",")]
    entries = []
    for item in selection if isinstance(selection, list | tuple) else [selection]:
        if isinstance(item, str):
            entries += _earlier_entries(base, item, earlier) or [_named(base, item, item, bundled)]
        elif isinstance(item, Mapping):
            entries += [_entry(base, str(key), options, bundled) for key, options in item.items()]
        else:
            entries.append(_entry(base, None, item, bundled))
    if not entries:
        raise ValueError(f"{role} is empty: choose from {', '.join(sorted(base.registry))}.")
    return entries


def _earlier_entries(base: type[Component], key: str, earlier: list[Entry]) -> list[Entry]:
    """Return the earlier entries with this key. The name of a plug-in never picks one from a bundled study."""
    entries = [entry for entry in earlier if entry.key == key]
    if key in base.registry and is_plugin(base.registry[key]):
        return [entry for entry in entries if not entry.bundled]
    return entries


def _named(base: type[Component], key: str, name: str, bundled: bool) -> Entry:
    method = base.built_in(name) if bundled else base.lookup(name)
    return Entry(key.removeprefix(BUILT_IN), method, bundled=bundled)


def _entry(base: type[Component], key: str | None, value: Any, bundled: bool) -> Entry:
    if isinstance(value, type) and issubclass(value, base):
        return Entry(key or value.name, value)
    if isinstance(value, base):
        return Entry(key or value.name, type(value), literally(value.options))
    if key is None:
        raise ValueError(f"{base.role}={value!r:.80} is not allowed: give a name, or use the @{base.role} decorator.")
    if key.removeprefix(BUILT_IN) not in base.registry and not (isinstance(value, Mapping) and "method" in value):
        owners = [name for name, method in sorted(base.registry.items()) if key in annotations(method)]
        if owners:
            raise ValueError(f"{base.role}.{key} is an option: put it under its method, {' or '.join(owners)}.")
        raise ValueError(f"{unknown(base.role, key, sorted(base.registry))} A key of your own needs `method: NAME`.")
    if not isinstance(value, Mapping | None):
        raise ValueError(f"{base.role}.{key} must hold options, as in {key}: {{option: value}}, not {value!r:.80}.")
    options = dict(value or {})
    entry = _named(base, key, options.pop("method", key), bundled)
    entry.update(options)
    return entry


def override(entries: list[Entry], role: str, dotted: Mapping[str, Any]) -> None:
    """Apply one source's `role.key.option` values to every entry with that key."""
    keys = list(dict.fromkeys(entry.key for entry in entries))
    changes: dict[str, dict[str, Any]] = {}
    for path, value in dotted.items():
        if path in keys and isinstance(value, Mapping):
            changes.setdefault(path, {}).update(value)
            continue
        key, _, option = path.rpartition(".")
        if not key:
            valid = [f"{role}.{entry.key}.{name}" for entry in entries for name in annotations(entry.method)]
            exact = list(dict.fromkeys(name for name in valid if name.endswith(f".{option}")))
            hint = f" Did you mean {' or '.join(exact)}?" if exact else nearest(f"{role}.{option}", valid)
            raise ValueError(f"{role}.{path} is not a key: an option goes under its method, {role}.NAME.OPTION.{hint}")
        if key not in keys:
            hint = f" Select it with {role}={key}." if key in entries[0].method.registry else nearest(key, keys)
            raise ValueError(f"{role}.{path} is set, but {key} is not in the study, which has {', '.join(keys)}.{hint}")
        changes.setdefault(key, {})[option] = value
    for entry in entries:
        entry.update(changes.get(entry.key, {}))


def groups(entries: Iterable[Entry]) -> dict[str, str]:
    """Return the group of each process that has one, by its label."""
    return {label: entry.group for entry in entries if entry.group for label, _ in entry.expand()}


def count(entries: Iterable[Entry]) -> int:
    """Return how many methods the entries give, without making them."""
    return sum(math.prod(map(len, entry.axes().values())) for entry in entries)


def expand(entries: Iterable[Entry], variants: Variants = _alone) -> dict[str, Any]:
    """Return every method of the axis by its label, each once."""
    methods: dict[str, Component] = {}
    labels: dict[str, str] = {}
    classes: dict[str, type] = {}
    for entry in entries:
        for label, method in entry.expand(variants):
            if classes.setdefault(method.label, type(method)) is not type(method):
                raise ValueError(
                    f"two different functions are both called {method.label}. If they differ in a value, make it an "
                    f"option, as in `def {method.name}(..., k=1)`; or else rename one."
                )
            if labels.setdefault(method.label, label) != label:
                raise ValueError(f"{labels[method.label]} and {label} are both {method.label}: remove or change one.")
            if methods.setdefault(label, method).label != method.label:
                raise ValueError(f"two {method.role} entries have the label {label}: give each a key of its own.")
    return methods
