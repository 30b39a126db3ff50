"""An estimate or a region as a person reads it: a few rounded numbers, and the notes."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from sigmalab.conf.common.display import html_notes, in_notebook
from sigmalab.conf.common.number_formats import digits
from sigmalab.estimators.numerics import Array

#: A card lists this many of a vector's columns.
MOST_COLUMNS = 20
#: What stands for a number that does not exist.
NONE = "none"
#: An effective sample size below this is shown with a decimal.
_SMALL_SIZE = 100


def point_and_interval(point: float, low: float, high: float, error: float) -> list[str]:
    """Return the point, the interval's ends and the standard error, to the place of that error's third digit."""
    # An interval with no standard error, such as a quantile's, is about four of them long.
    scale = error if error >= 0 else (high - low) / 4
    return [digits(value, scale / 10, significant=12)[0] or NONE for value in (point, low, high, error)]


def bracketed(low: str, high: str) -> str:
    return NONE if low == NONE else f"[{low}, {high}]"


def size_text(size: float) -> str:
    """Return an effective sample size, with a decimal if it is small; or "" if there is none."""
    return f"{size:,.{1 if size < _SMALL_SIZE else 0}f}" if math.isfinite(size) else ""


def by_column(points: Array, lows: Array, highs: Array) -> dict[str, str]:
    """Return the point and the interval of each of a vector's first columns, which are counted from 0 as in NumPy."""
    facts = {}
    for index in range(min(points.size, MOST_COLUMNS)):
        point, low, high, _ = point_and_interval(points[index], lows[index], highs[index], math.nan)
        facts[f"column {index}"] = f"{point}, with no interval" if low == NONE else f"{point}, in [{low}, {high}]"
    if points.size > MOST_COLUMNS:
        facts["…"] = f"and {points.size - MOST_COLUMNS:,} more columns"
    return facts


class Card(NamedTuple):
    title: str
    #: Values by their names. One that is empty is left out.
    facts: dict[str, str]
    notes: Sequence[str]

    def as_text(self) -> str:
        width = max(map(len, self.facts), default=0) + 2
        facts = [f"  {name:{width}}{value}" for name, value in self.facts.items() if value]
        return "\n".join([self.title, *facts, *(f"  ! {note}" for note in self.notes)])

    def as_html(self) -> str:
        rows = "".join(
            f"<tr><th class=words>{escape(name)}</th><td class=words>{escape(value)}</td></tr>"
            for name, value in self.facts.items()
            if value
        )
        table = f"<div class=scroll><table><caption>{escape(self.title)}</caption>{rows}</table></div>"
        return table + html_notes(f"Note: {note}" for note in self.notes)


class ShownAsCard:
    """`print` and notebooks show such a value as its card. Its `repr` still has every field in full."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._card().as_text()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        # IPython would prefer a dataclass's own `__repr__` to an inherited `_repr_pretty_`.
        return {"text/plain": str(self)}

    def _repr_html_(self) -> str:
        return in_notebook(self._card().as_html())
