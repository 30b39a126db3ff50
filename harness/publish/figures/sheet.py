"""A result's rows for a figure, cut into panels and series."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from sigmalab.harness.compute.measures import described
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.factors import LACKING, Factors, options_of
from sigmalab.harness.publish.figures.drawing.looks import (
    aliases,
    axis_label,
    colours,
    has_users_colours,
    in_turn,
    slots,
)
from sigmalab.harness.publish.figures.drawing.panel import Reference, Series
from sigmalab.harness.publish.names import is_users_own
from sigmalab.harness.publish.shares import chance_band, exact_bound, is_binomial, is_share
from sigmalab.harness.publish.tidy import failure_count, has_failed
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.publish.variables import in_cells
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.store.view import AXES, View
from sigmalab.harness.summary.procedures import is_sequential, precisions

#: An estimator's option is an axis only if this share of the estimators are swept over it: one estimator's short
#: sweep is no axis for a catalogue of others.
_LEAST_SWEPT = 1 / 3
#: The reason in an empty panel is broken into lines of this many characters.
_REASON_WIDTH = 24


@dataclass(frozen=True)
class Arrangement:
    """The user's choice of factors. Whatever else varies gets panels of its own."""

    x: str | None = None
    lines: Sequence[str] = ()
    panels: Sequence[str] = ()

    @property
    def line_factors(self) -> list[str]:
        """What the lines stand for: by default the estimators, or the processes if the estimators have the panels."""
        if self.lines or self.x == "estimator":
            return list(self.lines)
        if "estimator" not in self.panels:
            return ["estimator"]
        return [] if self.x == "process" else ["process"]

    def panel_factors(self) -> list[str]:
        axes = [axis for axis in AXES if axis not in (self.x, *self.line_factors)]
        return axes + [factor for factor in self.panels if factor not in AXES]


class Facet(NamedTuple):
    """The part of a result that one panel shows."""

    title: str
    rows: pd.DataFrame
    #: Its process, if the panels are by process.
    process: str


def _as_numbers(result: xr.Dataset, option: str) -> pd.Series:
    return pd.to_numeric(pd.Series(result[option].values), errors="coerce")


def numeric_options(result: xr.Dataset) -> dict[str, str]:
    """Return each option that some method has a number for, with the axis that it belongs to."""
    return {option: axis for option, axis in options_of(result).items() if _as_numbers(result, option).notna().any()}


def swept(result: xr.Dataset) -> list[str]:
    """Return the factors that take several numbers while all else stays the same, that with the most values first.

    In a sequential study the precision comes before all others.
    """
    counts, methods = {"n": result.sizes["n"]}, {role: View(result).methods(role).values() for role in ROLES}
    for option, axis in numeric_options(result).items():
        all_else = [method.without(option.removeprefix(f"{axis}_")).label for method in methods[axis]]
        sweep_lengths = _as_numbers(result, option).groupby(all_else).transform("nunique")
        if axis == "process" or (sweep_lengths > 1).mean() >= _LEAST_SWEPT:
            counts[option] = sweep_lengths.max()
    sizes = {method.shown.options.get("batch_size", "") for method in methods["estimator"]}
    counts["m/n"] = sum(bool(re.fullmatch(r"[\d.]+\*n", size)) for size in sizes)
    first = precisions(result) if is_sequential(result) else []
    return sorted((name for name in counts if counts[name] > 1), key=lambda name: (name not in first, -counts[name]))


def groups_of(rows: pd.DataFrame, factors: Sequence[str]) -> list[pd.DataFrame]:
    """Split rows by the values of some factors, in the order in which those first come."""
    return [part for _, part in rows.groupby(list(factors), sort=False)] if factors else [rows]


def require_replications(result: xr.Dataset) -> None:
    if not View(result).reps:
        raise NoReplicationsError("this figure needs replications, and the study has reps=0.")


class Sheet(Factors):
    """`frame` also has each estimator's `slot`, and the numeric values of the factors x and y as "at_x" and "at_y"."""

    def __init__(self, result: xr.Dataset, x: str | None = None, y: str | None = None) -> None:
        super().__init__(result)
        # The rules for several levels are one estimator here, and so have one look.
        own_slots = self.stored["estimator"].map(slots(result))[self.frame.index]
        self.frame["slot"] = own_slots.groupby(self.frame["estimator"]).transform("min")
        if x:
            self.frame["at_x"] = self.numbers(x)
        if y:
            self.frame["at_y"] = self.numbers(y)

    def axis_label(self, factor: str) -> str:
        return axis_label(factor, is_users_own(self.option(factor), self.having(factor)))

    def group_all(self, factors: Sequence[str]) -> None:
        for factor in factors:
            self.check(factor)
            self.group_by(factor)

    def facets(self, by: Sequence[str], frame: pd.DataFrame | None = None) -> Iterator[Facet]:
        """Yield each panel's part of the rows. A method that lacks an option is in each of that option's panels."""
        frame = self.frame if frame is None else frame
        for option in (factor for factor in by if factor not in AXES):
            lacks = frame[option] == LACKING
            copies = [frame[lacks].assign(**{option: value}) for value in self.values(option) if value != LACKING]
            if copies:
                frame = pd.concat([frame[~lacks], *copies])
        in_title = [factor for factor in by if factor != "level" or frame["level"].nunique() > 1]
        names = {factor: self.names(factor).of for factor in in_title}
        for rows in groups_of(frame, by):
            first = rows.iloc[0]
            methods = "\n".join(names[axis][first[axis]] for axis in ROLES if axis in in_title)
            others = [names[factor][first[factor]] for factor in in_title if factor not in ROLES]
            title = for_figure(", ".join(filter(None, [methods, *others])))
            yield Facet(title, rows.sort_index(), first["process"] if "process" in by else "")

    def lines(self, rows: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[str, int, pd.DataFrame]]:
        """Yield the label, the slot and the rows of each line, where the lines stand for some factors."""
        names = {factor: self.names(factor, brief=True).of for factor in by}
        all_lines = list(dict.fromkeys(map(tuple, self.frame[list(by)].to_numpy())))
        has_slots = list(by) == ["estimator"]
        if has_users_colours():  # the study's order, unless a sweep or the cycle's end would give two lines one colour
            has_slots &= len(all_lines) == self.frame["slot"].nunique() and self.frame["slot"].max() < len(colours())
        for part in groups_of(rows, by):
            values = tuple(part[factor].iloc[0] for factor in by)
            words = [names[factor][value] for factor, value in zip(by, values, strict=True) if value != LACKING]
            label = "others" if by and not words else for_figure(", ".join(words))
            if has_slots:
                yield label, part["slot"].iloc[0], part
            else:
                yield label, in_turn(all_lines.index(values) if values in all_lines else 0), part

    def aliases(self, by: Sequence[str]) -> dict[str, list[str]]:
        """Return the names under which the user may give each line a look, by its label."""
        found: dict[str, list[str]] = {}
        for label, _, part in self.lines(self.frame, by):
            found[label] = []
            for factor in by:
                value = part[factor].iloc[0]
                if factor in ROLES:  # the line's own label lacks the option along the x axis
                    stored = [self.view.method(factor, each) for each in self.stored.loc[part.index, factor].unique()]
                    methods = [self.methods[factor][value], *stored]
                    found[label] += [name for method in methods for name in aliases(method)]
                else:
                    found[label].append(str(value))
        return found

    def series(self, rows: pd.DataFrame, measure: str, by: Sequence[str] = ("estimator",)) -> list[Series]:
        """Return a series for each line. A method that has no place on the x axis is a level line."""
        places, found = np.unique(rows["at_x"].dropna()), []
        for label, slot, part in self.lines(rows, by):
            series = series_of(part, measure, label, slot, part["at_x"])
            if len(part) == 1 and part["at_x"].isna().all() and places.size:
                series.x, series.level_line = places[places.size // 2], True
            found.append(series)
        return found

    def shared(self, by: Sequence[str]) -> str:
        """Return what the brief names of some factors' values leave out."""
        return for_figure(", ".join(filter(None, (self.names(factor, brief=True).shared for factor in by))))


def series_of(rows: pd.DataFrame, measure: str, label: str, slot: int, x: ArrayLike) -> Series:
    """Return a measure in some rows, with its errors, its exact and published values, and its failures."""
    records = rows.to_dict("records")
    failed = np.array([has_failed(row, measure) for row in records])
    values, errors, exact = (part.to_numpy() for part in in_cells(rows, measure))
    y = np.where(failed, np.nan, values)
    return Series(
        label,
        slot,
        x,
        y,
        error=errors,
        exact=exact,
        published=rows.get(f"{measure}_published", np.nan),
        bound=list(map(exact_bound, y, rows["reps"])) if is_share(measure) else np.nan,
        failures=[failure_count(row, measure) for row in records],
        failed=failed,
    )


def nominal(rows: pd.DataFrame, measure: str = "coverage") -> Reference:
    """Return the value that a share should have, with the band that chance allows it."""
    levels, reps = np.unique(rows["level"]), int(rows["reps"].max())
    values = described(measure).nominal(levels)
    bands = np.array([chance_band(value, reps) for value in values]).T if reps and is_binomial(measure) else None
    if levels.size > 1:
        return Reference("nominal", levels, values, bands)
    return Reference("nominal", y=values[0], band=None if bands is None else bands[:, 0])


def why_no_values(rows: pd.DataFrame) -> str:
    """Return the likeliest reason why some cells have no value of a measure."""
    if "reason" in rows and (rows["reason"] != "").all():
        return "these cells cannot be run"
    if not rows["reps"].any():
        return "theory gives no value"
    if "true_columns" in rows and (rows["true_columns"] > 1).all():
        return "not defined for vectors"
    if "true_value" in rows and rows["true_value"].isna().all():
        return "the true value is unknown"
    if "true_sigma2" in rows and rows["true_sigma2"].isna().all():
        return "the true σ² is unknown"
    if "true_sigma2" in rows and np.isinf(rows["true_sigma2"]).all():
        return "the true σ² is infinite"
    return "not defined for these methods"


def empty_panel_text(rows: pd.DataFrame) -> str:
    return "\n".join(map(for_figure, ["no result:", *textwrap.wrap(why_no_values(rows), _REASON_WIDTH)]))
