"""A result's rows, laid out by factors: its four axes, any option of its methods, or m/n."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sigmalab.conf.parameters import show, unknown
from sigmalab.estimators.sizing import FROM_DATA
from sigmalab.harness.publish import names
from sigmalab.harness.publish.names import SIZES, Names, without
from sigmalab.harness.publish.tidy import tidy
from sigmalab.harness.store.axes import option_column
from sigmalab.harness.store.replications import AXES

#: Factors that stand for whichever option set the size.
MEASURED_SIZES = ("batch_size_used", "m/n")


def as_factors(given: str | Sequence[str] | None) -> list[str]:
    return [name.strip() for name in (given.split(",") if isinstance(given, str) else given or ())]


def options_of(result: xr.Dataset) -> dict[str, str]:
    """Each option's coordinate, with the axis that it belongs to."""
    others = {*result.dims, "process_name", "estimator_name", "baseline"}
    return {str(name): str(coord.dims[0]) for name, coord in result.coords.items() if name not in others}


def _sizes_used(result: xr.Dataset, frame: pd.DataFrame) -> pd.Series:
    """As measured; where nothing ran, as theory has them or as they were asked for."""
    columns = [option_column(result, "estimator", option) for option in SIZES]
    batches, asked = (pd.to_numeric(frame[column], errors="coerce") if column else np.nan for column in columns)
    known = frame.get("batch_size_used", frame["n"] * np.nan).fillna(frame.get("batch_size_used_exact", np.nan))
    return known.fillna(frame["n"] // batches).fillna(asked)


class Factors:
    """`frame` has a row for each cell and level. An option that becomes a factor is taken out of the labels."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.options = result, options_of(result)
        self.frame = tidy(result)
        if "held" not in result.data_vars:
            self.frame["reps"] = int(result.attrs["reps"])
        elif self.frame["held"].any():  # joined results need not fill their grid
            self.frame = self.frame[self.frame["held"]].copy()

    def check(self, factor: str, more: Sequence[str] = ()) -> None:
        if factor not in (known := [*AXES, *MEASURED_SIZES, *more, *self.options]):
            raise unknown("axis", factor, known)

    def numbers(self, factor: str) -> pd.Series:
        """A factor as a numeric axis. A rule such as sqrt is no point on it, and keeps its label."""
        self.check(factor)
        if factor in MEASURED_SIZES:
            sizes = _sizes_used(self.result, self.frame)
            chosen = self.frame["estimator"].str.contains(rf"batch_size=(?:{'|'.join(FROM_DATA)})\b")
            self._take("estimator", SIZES, ~chosen)
            return sizes / self.frame["n"] if factor == "m/n" else sizes
        values = pd.to_numeric(self.frame[factor], errors="coerce")
        if dim := self.options.get(factor):
            self._take(dim, [self._option(factor)], values.notna())
        return values

    def group_by(self, factor: str) -> None:
        """Make a factor's column fit to group by. A method that lacks an option has "" there."""
        if factor in MEASURED_SIZES:
            self.frame[factor] = ["" if np.isnan(x) else show(float(f"{x:.4g}")) for x in self.numbers(factor)]
        elif dim := self.options.get(factor):
            self.frame[factor] = [show(value) if value == value else "" for value in self.frame[factor].tolist()]
            self._take(dim, [self._option(factor)], self.frame[factor] != "")

    def _option(self, factor: str) -> str:
        return "batch_size" if factor == "batch_size_used" else factor.removeprefix(f"{self.options.get(factor)}_")

    def _take(self, dim: str, options: Sequence[str], rows: pd.Series) -> None:
        stems = {label: without(label, *options) for label in self.frame[dim].unique()}
        self.frame[dim] = self.frame[dim].where(~rows, self.frame[dim].map(stems))

    def values(self, factor: str) -> list[Any]:
        """In the study's order; numbers ascend."""
        values = self.frame[factor].unique().tolist()
        numeric = factor not in AXES[:2] and pd.to_numeric(pd.Series(values), errors="coerce").notna().all()
        return sorted(values, key=float) if numeric else values

    def names(self, factor: str, *, brief: bool = False, typeset: bool = True) -> Names:
        """What each of a factor's values is called. With `brief`, without what they all share."""
        values = self.values(factor)
        if not typeset:
            forms = {"process": "{}", "estimator": "{}", "n": "n = {:,}", "level": "level {:g}"}
            return Names({v: forms.get(factor, f"{factor} = {{}}").format(v) if v != "" else "–" for v in values}, "")
        if factor in AXES[:2]:
            return names.tell_apart(values, factor) if brief else Names(names.full_names(values, factor), "")
        option = self._option(factor)
        words = {v: names.phrase(option, show(v)) or f"{option} {i}" for i, v in enumerate(values, 1)}
        return Names(words | {"": "–"}, "")
