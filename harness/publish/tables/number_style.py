"""A cell's value of a measure, as a table shows it."""

import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.common.number_formats import digits, to_places
from sigmalab.harness.compute.measures import UNMEASURED, described
from sigmalab.harness.publish.shares import bound_text, is_marked, is_share
from sigmalab.harness.publish.tables.printed import Number
from sigmalab.harness.publish.tidy import FAILED, CellRow, failure_count, has_failed
from sigmalab.harness.publish.variables import in_cell

#: The significant digits of a number that has no error to go by: a simulated one, and one that stands beside it (exact
#: or published).
SIMULATED_DIGITS = 4
_BESIDE_DIGITS = 6


@dataclass(frozen=True)
class NumberStyle:
    #: Decimal places. By default the error gets two significant digits, and the value goes to the same place.
    places: int | None = None
    percent: bool = False
    exact: bool = True
    mcse: bool = True
    #: The most zeros that a value may end in before it gets an exponent.
    zeros: int = 2
    #: The significant digits of an exact value that stands alone.
    exact_digits: int = 4

    def in_percent(self, measure: str) -> bool:
        return self.percent and described(measure).relative

    def text(self, value: float, error: float, significant: int) -> tuple[str, str]:
        """Return a value and its error as text."""
        if self.places is None or not math.isfinite(value):
            return digits(value, error, significant, self.zeros)
        visible = round(error, self.places) > 0
        return to_places(value, self.places), to_places(error, self.places) if visible else ""

    def _exact_text(self, value: float) -> str:
        """Return an exact value. One that was rounded keeps its last zeros, as in 89.70."""
        text = self.text(value, math.nan, self.exact_digits)[0]
        if self.places is None and text and "e" not in text and not math.isclose(float(text), value):
            return to_places(value, max(self.exact_digits - 1 - math.floor(math.log10(abs(float(text)))), 0))
        return text

    def factor(self, measure: str, power: int = 0) -> float:
        """Return what a measure is multiplied by, to be shown in units of 10 to the `power`."""
        return (100 if self.in_percent(measure) else 1) / 10.0**power

    def number(self, row: CellRow, measure: str, power: int = 0) -> Number:
        """Return a cell's value with all that goes beside it, in units of 10 to the `power`."""
        if measure in UNMEASURED:
            return _as_given(described(measure).formula(row))
        factor = self.factor(measure, power)
        value, error, exact = (part * factor for part in in_cell(row, measure))
        if not row["reps"]:
            return Number(self._exact_text(exact))
        if has_failed(row, measure):
            return Number(FAILED, failures=failure_count(row, measure))
        value_text, error_text = self.text(value, error, SIMULATED_DIGITS)
        bound = bound_text(row[measure], row["reps"], self.in_percent(measure)) if is_share(measure) else ""
        return Number(
            value_text,
            error=error_text if self.mcse else "",
            bound=bound if self.mcse else "",
            exact=self.text(exact, error, self.exact_digits if bound else _BESIDE_DIGITS)[0] if self.exact else "",
            marked=is_marked(row, measure),
            failures=failure_count(row, measure) if value_text else 0,
        )

    def published(self, row: CellRow, measure: str, power: int = 0) -> Number:
        value = row.get(f"{measure}_published", math.nan) * self.factor(measure, power)
        return Number(self.text(value, math.nan, _BESIDE_DIGITS)[0])


def _as_given(value: float | str) -> Number:
    if isinstance(value, str):
        return Number(value, words=True)
    return Number(digits(value, significant=_BESIDE_DIGITS)[0])


def magnitude(row: CellRow, measure: str) -> float:
    """Return the size of a cell's value, or of its error if that is larger."""
    if measure in UNMEASURED:  # these are written in full
        return math.nan
    value, error, exact = in_cell(row, measure)
    return float(np.fmax(abs(value if row["reps"] else exact), error))
