"""The methods of a result that differ only in one option, and the values that they give it."""

import math
import re
from typing import NamedTuple

import xarray as xr

from sigmalab.conf.common.component import brief
from sigmalab.conf.common.formula import canonical, floor_at, variables_in
from sigmalab.conf.common.labels import SIZES
from sigmalab.conf.common.parameters import unknown
from sigmalab.estimators.steps.size_rules import FROM_DATA
from sigmalab.harness.store.view import View


class Setting(NamedTuple):
    """A cell's value of the option."""

    #: As a label has it; "" for a method that lacks the option.
    text: str
    #: What it comes to in this cell, or NaN if it is no number.
    number: float = math.nan
    #: Whether it has a place among the others. A size from the data has only a mean, and a word has no order.
    on_grid: bool = False


def _as_number(value: object, n: int) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    formula = canonical(value)
    return float(floor_at(formula, n)) if formula and variables_in(formula) == {"n"} else math.nan


def _owner(view: View, name: str) -> tuple[str, str]:
    """Return the axis and the option that a name stands for. The estimators have first claim to it."""
    name = view.coordinate(name) if name == "m" else name
    known = []
    for role in ("estimator", "process"):
        options = {option for method in view.methods(role).values() for option in method.options}
        if role == "estimator" and options.intersection(SIZES):
            options.update(SIZES)
        for option in (name, name.removeprefix(f"{role}_")):
            if option in options:
                return role, option
        known += sorted(options)
    raise unknown("option", name, dict.fromkeys(known))


class Sweep:
    """One option of a result's estimators, or of its processes. `batches` and `batch_size` count as the same one."""

    def __init__(self, result: xr.Dataset, name: str) -> None:
        self.role, self.option = _owner(View(result), name)
        self.is_size = self.role == "estimator" and self.option in SIZES
        self.options = SIZES if self.is_size else (self.option,)
        self._methods = View(result).methods(self.role)

    @property
    def varying(self) -> set[str]:
        """The option, and what changes with it: the variables in its formulas, or the formulas that hold it."""
        names = set(self.options)
        for option, formula in (each for method in self._methods.values() for each in method.formulas.items()):
            if option in self.options:
                names.update(formula.vars)
            elif formula.vars.keys() & self.options:
                names.add(option)
        return names

    def families(self) -> dict[str, list[int]]:
        """Return the places of the methods that are alike but for the option, under a label that leaves it out.

        Methods under different keys of the user's are one family too, and its label has all those keys.
        """
        alike: dict[tuple[str, str], list[int]] = {}
        labels = [method.without(*self.options).label for method in self._methods.values()]
        first_by_label: dict[str, tuple[str, str]] = {}
        for place, (label, method) in enumerate(zip(labels, self._methods.values(), strict=True)):
            family = first_by_label.setdefault(label, (method.all_but(*self.options), method.shown.tag))
            alike.setdefault(family, []).append(place)
        return {" / ".join(dict.fromkeys(labels[place] for place in places)): places for places in alike.values()}

    def setting(self, label: str, n: int, size_used: float) -> Setting:
        """Return a method's value at a run length. `size_used` is NaN unless the result knows the batch size."""
        options = self._methods[label].options
        given = next((option for option in self.options if options.get(option) is not None), None)
        if given is None:
            return Setting("")
        text, number = brief(options[given]), _as_number(options[given], n)
        if not self.is_size:
            return Setting(text, number, on_grid=not math.isnan(number))

        if not (given == self.option == "batches"):
            asked = n // number if given == "batches" else number
            number = asked if math.isnan(size_used) else size_used
            if self.option == "batches":
                number = n // (number or math.nan)
        if math.isnan(number) or FROM_DATA.keys() & set(re.findall(r"\w+", text)):
            return Setting(text, number)
        return Setting(f"{number:.10g}", number, on_grid=True)
