"""A result's rows, laid out by factors: its four axes, any option of its methods, or m/n."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.common.labels import SIZES
from sigmalab.conf.common.parameters import show, unknown
from sigmalab.estimators.steps.size_rules import FROM_DATA
from sigmalab.harness.provenance.methods import ROLES, Method
from sigmalab.harness.publish.names import Names, full_names, phrase, tell_apart
from sigmalab.harness.publish.tidy import tidy
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.procedures import is_sequential

#: Factors that stand for whichever option set the size.
MEASURED_SIZES = ("batch_size_used", "m/n")
#: The value of an option, as a factor, for a method that lacks it.
LACKING = ""
_ROUNDING = 1e-12
#: How the values of the four axes are written where labels are kept.
_PLAIN_FORMS = {"process": "{}", "estimator": "{}", "n": "n = {:,}", "level": "level {:g}"}


def as_factors(given: str | Sequence[str] | None) -> list[str]:
    """Return a list of names from a list, or from a text with commas."""
    names = given.split(",") if isinstance(given, str) else given or ()
    if not isinstance(names, Iterable) or not all(isinstance(name, str) for name in names):
        raise ValueError(f"{given!r:.80} is neither a name nor a list of names.")
    return [name.strip() for name in names]


def factor_of(result: xr.Dataset, name: str) -> str:
    """Return the factor that a user means. The field's m is the batch size, however that was set."""
    return View(result).coordinate(name, size="batch_size_used")


def factors_of(result: xr.Dataset, given: str | Sequence[str] | None) -> list[str]:
    return [factor_of(result, name) for name in as_factors(given)]


def options_of(result: xr.Dataset) -> dict[str, str]:
    """Return each option's coordinate, with the axis that it belongs to."""
    others = {*result.dims, "process_name", "estimator_name", "baseline"}
    return {str(name): str(coord.dims[0]) for name, coord in result.coords.items() if name not in others}


def _sizes_used(result: xr.Dataset, frame: pd.DataFrame) -> pd.Series:
    """Return the batch sizes as measured; or where nothing ran, as theory has them or as they were asked for."""

    def numbers(column: str | None) -> pd.Series:
        return pd.to_numeric(frame[column], errors="coerce") if column in frame else pd.Series(np.nan, frame.index)

    batches = numbers(View(result).option_column("estimator", "batches"))
    asked = numbers(View(result).option_column("estimator", "batch_size"))
    known = numbers("batch_size_used").fillna(numbers("batch_size_used_exact"))
    return known.fillna(frame["n"] // batches).fillna(asked)


def _has_size_from_data(method: Method) -> bool:
    return re.split(r"\W", method.shown.options.get("batch_size", ""))[0] in FROM_DATA


class Factors:
    """`frame` has a row for each cell and level. An option that becomes a factor is taken out of the labels."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.options = result, options_of(result)
        self.view, self.frame = View(result), tidy(result)
        #: By role, the method that each label in the frame stands for.
        self.methods = {role: self.view.methods(role) for role in ROLES}
        if not self.view.is_joined:
            self.frame["reps"] = self.view.reps
        elif self.frame["held"].any():  # joined results need not fill their grid
            self.frame = self.frame[self.frame["held"]].copy()
        #: Where each row lies in the result, under the labels that it has there.
        self.stored = self.frame[list(AXES)].copy()
        self._show_rules_at_their_levels()
        self._show_zeros_as_such()

    def _show_zeros_as_such(self) -> None:
        """Take an exact bias of 4e-15 as 0. It is a difference of two sums, and all that is left is their rounding."""
        for name, scale in (("bias_exact", self.frame.get("true_sigma2", 0)), ("relative_bias_exact", 1)):
            if name in self.frame:
                self.frame[name] = self.frame[name].mask(self.frame[name].abs() < _ROUNDING * scale, 0.0)

    def _show_rules_at_their_levels(self) -> None:
        """Make the rules for a study's levels one estimator. A rule that is scored at other levels states its own."""
        rules = [method for method in self.methods["estimator"].values() if method.is_sequential]
        own_levels = {rule.label: rule.options["level"] for rule in rules if rule.follows_levels}
        shown = self.frame["estimator"].map(own_levels).fillna(self.frame["level"]) == self.frame["level"]
        if shown.any():  # or else a user has picked just a rule and another level
            self.frame = self.frame[shown].copy()

        def at_its_level(method: Method) -> Method:
            if method.follows_levels and shown.any():
                return method.without("level")
            return method.stating("level", show(method.options["level"])) if method.is_sequential else method

        self._relabel("estimator", at_its_level)

    def _relabel(self, role: str, change: Callable[[Method], Method], rows: pd.Series | None = None) -> None:
        """Change what the labels show, in all rows or in some."""
        changed = {label: change(self.methods[role][label]) for label in self.frame[role].unique()}
        self.methods[role] = {method.label: method for method in reversed(changed.values())} | self.methods[role]
        labels = self.frame[role].map({label: method.label for label, method in changed.items()})
        self.frame[role] = labels if rows is None else self.frame[role].mask(rows, labels)

    def having(self, factor: str) -> Method:
        """Return a method that has a factor's option, or else any. That says what the option means."""
        methods = list(self.methods[self.options.get(factor, "estimator")].values())
        return next((method for method in methods if self.option(factor) in method.options), methods[0])

    def check(self, factor: str, more: Sequence[str] = ()) -> None:
        known = [*AXES, *MEASURED_SIZES, *more, *self.options]
        if factor not in known:
            raise unknown("axis", factor, known)

    def numbers(self, factor: str) -> pd.Series:
        """Return a factor as a numeric axis. A rule such as sqrt is no point on it, and keeps its label."""
        self.check(factor)
        if factor in MEASURED_SIZES:
            sizes = _sizes_used(self.result, self.frame)
            self._relabel("estimator", lambda method: method if _has_size_from_data(method) else method.without(*SIZES))
            return sizes / self.frame["n"] if factor == "m/n" else sizes
        values = pd.to_numeric(self.frame[factor], errors="coerce")
        if axis := self.options.get(factor):
            self._relabel(axis, lambda method: method.without(self.option(factor)), values.notna())
        return values

    def group_by(self, factor: str) -> None:
        """Make a factor's column fit to group by: its values become text, or `LACKING`."""
        if factor in MEASURED_SIZES:
            sizes = self.numbers(factor)
            self.frame[factor] = [LACKING if np.isnan(size) else show(float(f"{size:.4g}")) for size in sizes]
        elif axis := self.options.get(factor):
            self.frame[factor] = [LACKING if pd.isna(value) else show(value) for value in self.frame[factor].tolist()]
            self._relabel(axis, lambda method: method.without(self.option(factor)), self.frame[factor] != LACKING)

    def option(self, factor: str) -> str:
        """Return the name that labels have for a factor's option."""
        return "batch_size" if factor == "batch_size_used" else factor.removeprefix(f"{self.options.get(factor)}_")

    def values(self, factor: str) -> list[Hashable]:
        """Return a factor's values in the study's order, or ascending if they are numbers."""
        values = self.frame[factor].unique().tolist()
        numeric = factor not in ROLES and pd.to_numeric(pd.Series(values), errors="coerce").notna().all()
        return sorted(values, key=lambda value: float(str(value))) if numeric else values

    def names(self, factor: str, *, brief: bool = False, typeset: bool = True) -> Names:
        """Return what each of a factor's values is called. With `brief`, leave out what they all share."""
        values = self.values(factor)
        if typeset and factor in ROLES:
            methods = [self.methods[factor][str(label)] for label in values]
            return tell_apart(methods) if brief else Names(full_names(methods), "")
        if typeset:
            option = self.option(factor)
            phrases = [phrase(option, show(value), self.having(factor)) for value in values]
            words = [text or f"{option} {place}" for place, text in enumerate(phrases, 1)]
        else:
            words = [_PLAIN_FORMS.get(factor, f"{factor} = {{}}").format(value) for value in values]
        if factor == "n" and is_sequential(self.result):
            words = [f"budget {word}" for word in words]
        return Names(dict(zip(values, words, strict=True)) | {LACKING: "–"}, "")
