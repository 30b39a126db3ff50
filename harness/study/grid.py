"""One axis of the grid: from entries with their options to labelled processes or estimators."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sigmalab.conf.common.component import Component, annotations, brief
from sigmalab.conf.common.formula import Parametric
from sigmalab.conf.common.parameters import checked, depths, plain, unknown
from sigmalab.harness import limits
from sigmalab.harness.study.overrides import parse_value, spells_sweep

#: How deeply lists nest in each kind of value.
_SCALAR, _VECTOR, _MATRIX = 0, 1, 2
#: Programs pick a result's cells by their place, so the estimators that were released with another order keep it.
_RELEASED_ORDERS = {
    "area": "batches batch_size weight warmup overlap interval negative folds jackknife",
    "bm": "batches batch_size warmup lugsail",
    "cvm": "batches batch_size weight warmup overlap interval negative folds jackknife",
    "durbin_watson": "batches batch_size warmup interval negative overlap folds jackknife",
    "initial_sequence": "kind warmup interval negative adjust",
    "obm": "batches batch_size scaling warmup lugsail",
    "regenerative": "state jackknife warmup interval negative low_bias",
    "spectral": "batches batch_size window warmup lugsail interval negative prewhiten",
}


def _depth(value: object) -> int:
    depth = 0
    while isinstance(value, list | tuple | np.ndarray):
        value = next(iter(value), None)
        depth += 1
    return depth


def as_axis(key: str, value: Any, nestings: Collection[int] = (_SCALAR,)) -> list[Any]:
    """Return the values that `value` sweeps. `nestings` are the depths that one value may have."""
    value = plain(value)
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


#: The options of one method that are formulas with variables.
Formulas = Mapping[str, Parametric]


def _number(name: str, value: Any) -> float:
    return checked(f"vars.{name}", value, float)


def _alone(method: Component) -> list[Component]:
    return [method]


@dataclass(eq=False)
class Entry:
    """A method under a key, with the options set so far. Any option may be a list to sweep."""

    key: str
    method: type[Component]
    options: dict[str, Any] = field(default_factory=dict)
    #: A name for a family of processes, which results can be picked by.
    group: str = ""
    #: Whether it comes from a study that is bundled with sigmalab, whose names are those of built-in methods.
    bundled: bool = False
    #: The options that the latest source has set for this entry by its key.
    stated: set[str] = field(default_factory=set)
    #: The values of the variables that its formulas may hold.
    vars: Mapping[str, Any] = field(default_factory=dict)
    #: The name of the lab's file that it comes from, if any.
    file: str = ""

    @staticmethod
    def options_of(method: type[Component]) -> list[str]:
        """Return what an entry of this method may set."""
        return [*annotations(method), *(["group"] if method.role == "process" else [])]

    def update(self, options: Mapping[str, Any]) -> None:
        """Lay one source's options over those of earlier sources."""
        role = self.method.role
        known = annotations(self.method)
        self.stated.update(options)
        if role == "process" and "group" in options and "group" not in known:
            self.group = checked(f"process.{self.key}.group", options["group"], str)
            options = {option: value for option, value in options.items() if option != "group"}
        for option in options:
            if option not in known:
                raise unknown(f"key under {role}.{self.key}:", option, known)
        if any(options.get(option) is not None for option in self.method.either):
            self.options |= dict.fromkeys(self.method.either)
            self.stated.update(self.method.either)
        self.options |= options

    def reset(self, option: str) -> None:
        """Give an option its default again."""
        self.update({option: "" if option == "group" else None})  # which refuses one that the method lacks
        self.options.pop(option, None)
        self.stated.discard(option)

    def axes(self) -> dict[str, list[Any]]:
        """Return the values of each option that is set, and then of each variable that their formulas sweep."""
        known, axes, variables = annotations(self.method), {}, {}
        for option, given in self.options.items():
            key = f"{self.method.role}.{self.key}.{option}"
            axes[option] = [self._parametric(option, value) for value in as_axis(key, given, depths(known[option]))]
            for name in (name for value in axes[option] if isinstance(value, Parametric) for name in value.vars):
                if name in self.options_of(self.method):
                    raise ValueError(f"{key} has the variable {name}, which is also an option there: rename it.")
                if name in self.vars and name not in variables:
                    variables[name] = [_number(name, value) for value in as_axis(f"vars.{name}", self.vars[name])]
        return axes | variables

    def _parametric(self, option: str, value: Any) -> Any:
        """Return a value as a `Parametric` if it has variables. A stored config gives their numbers beside it."""
        is_stored = isinstance(value, Mapping) and value.keys() == {"formula", "vars"} and type(value["vars"]) is dict
        text, stored = (value["formula"], value["vars"]) if is_stored else (value, {})
        found = Parametric.of(text, annotations(self.method)[option], [*stored, *self.vars])
        if found is None:
            return value
        return found._replace(
            vars={name: _number(name, stored[name]) if name in stored else math.nan for name in found.vars}
        )

    def _made(self) -> Iterator[tuple[Component, Formulas]]:
        axes = self.axes()
        for values in itertools.product(*axes.values()):
            chosen = dict(zip(axes, values, strict=True))
            formulas = {
                option: value._replace(vars={name: chosen.get(name, own) for name, own in value.vars.items()})
                for option, value in chosen.items()
                if isinstance(value, Parametric)
            }
            options = {key: formulas[key].written() if key in formulas else chosen[key] for key in self.options}
            try:
                yield self.method(**options), formulas
            except ValueError as error:
                raise ValueError(f"{self.method.role}.{self.key}{str(error).removeprefix(self.method.name)}") from None

    def expand(self, variants: Variants = _alone) -> list[tuple[str, Component, Formulas]]:
        """Return a labelled method for each combination of the options' values, and for each variant of that."""
        made = [(variant, formulas) for method, formulas in self._made() for variant in variants(method)]
        if self.key == self.method.name:
            return [(method.label, method, formulas) for method, formulas in made]
        # A key of the user's own is the label, with whatever was swept under it.
        settings = [method.options for method, _ in made]
        swept = [option for option in settings[0] if len({options[option] for options in settings}) > 1]
        labelled = []
        for (method, formulas), options in zip(made, settings, strict=True):
            suffix = ", ".join(f"{option}={brief(options[option])}" for option in swept)
            labelled.append((f"{self.key}({suffix})" if suffix else self.key, method, formulas))
        return labelled


def groups(entries: Iterable[Entry]) -> dict[str, str]:
    """Return the group of each process that has one, by its label."""
    return {label: entry.group for entry in entries if entry.group for label, _, _ in entry.expand()}


def count(entries: Iterable[Entry]) -> int:
    """Return how many methods the entries give, without making them."""
    return sum(math.prod(map(len, entry.axes().values())) for entry in entries)


def expand(entries: Iterable[Entry], variants: Variants = _alone) -> tuple[dict[str, Any], dict[str, Formulas]]:
    """Return every method of the axis by its label, each once; and the formulas of those that have variables."""
    parametric: dict[str, Formulas] = {}
    methods: dict[str, Component] = {}
    labels: dict[str, str] = {}
    classes: dict[str, type] = {}
    for entry in entries:
        for label, method, formulas in entry.expand(variants):
            if classes.setdefault(method.label, type(method)) is not type(method):
                raise ValueError(
                    f"two different functions are both called {method.label}. If they differ in a value, make it an "
                    f"option, as in `def {method.name}(..., k=1)`; or else rename one."
                )
            if labels.setdefault(method.label, label) != label:
                raise ValueError(f"{labels[method.label]} and {label} are both {method.label}: remove or change one.")
            if methods.setdefault(label, method).label != method.label:
                raise ValueError(f"two {method.role} entries have the label {label}: give each a key of its own.")
            if formulas and parametric.setdefault(label, formulas) != formulas:
                raise ValueError(f"{label} comes from two formulas, or from two sets of numbers: remove one of them.")
    return methods, parametric


def in_sweep_order(method: type[Component], options: Mapping[str, object]) -> dict[str, object]:
    """Return a built-in method's options in the order that they are swept in. The last varies fastest."""
    first = _RELEASED_ORDERS.get(method.name, "").split() if method.role == "estimator" else []
    return {option: options[option] for option in [*first, *annotations(method)] if option in options}
