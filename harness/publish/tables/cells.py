"""A cell's value of a measure as a table shows it, and the notes that explain such numbers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigmalab.harness.compute.measures import Kind, described
from sigmalab.harness.publish.tables.markup import FAILED, Number
from sigmalab.harness.publish.tidy import digits, has_failed, missing, off_nominal

Row = Mapping[str, Any]


def is_binomial(measure: str) -> bool:
    """Whether a measure is a count of the replications that has a nominal value."""
    return described(measure).kind is Kind.COVERAGE and measure != "coverage_conditional"


@dataclass(frozen=True)
class Style:
    #: Decimal places. By default the error gets two significant digits, and the value goes to the same place.
    digits: int | None = None
    percent: bool = False
    exact: bool = True
    mcse: bool = True
    #: The most zeros that a value may end in before it gets an exponent.
    zeros: int = 2

    def in_percent(self, measure: str) -> bool:
        return self.percent and described(measure).relative

    def text(self, value: float, error: float, significant: int) -> tuple[str, str]:
        if self.digits is None or not math.isfinite(value):
            return digits(value, error, significant, self.zeros)
        value, error = (round(x, self.digits) + 0.0 for x in (value, error))
        return f"{value:.{self.digits}f}", f"{error:.{self.digits}f}" if error > 0 else ""

    def factor(self, measure: str, power: int) -> float:
        return (100 if self.in_percent(measure) else 1) / 10.0**power

    def number(self, row: Row, measure: str, power: int = 0) -> Number:
        """In units of 10 to the `power`."""
        value, error, theory = (row[measure + s] * self.factor(measure, power) for s in ("", "_mcse", "_exact"))
        if not row["reps"]:
            return Number(self.text(theory, math.nan, 7)[0])
        if has_failed(row, measure):
            return Number(FAILED, missing=missing(row, measure))
        marked = is_binomial(measure) and off_nominal(
            row[measure], described(measure).nominal(row["level"]), row["reps"]
        )
        text, its_error = self.text(value, error, 4)
        exact = self.text(theory, error, 6)[0] if self.exact else ""
        return Number(text, its_error if self.mcse else "", exact, marked, missing(row, measure) if text else 0)

    def published(self, row: Row, measure: str, power: int = 0) -> Number:
        return Number(self.text(row[f"{measure}_published"] * self.factor(measure, power), math.nan, 6)[0])


def magnitude(row: Row, measure: str) -> float:
    value = row[measure if row["reps"] else f"{measure}_exact"]
    return float(np.fmax(abs(value), row[f"{measure}_mcse"]))


def common_power(magnitudes: Iterable[float]) -> int | None:
    """The power of ten to factor out of some numbers: 0 if they need none, and None if no one power suits them all."""
    sizes = np.array([size for size in magnitudes if 0 < size < math.inf])
    if not sizes.size or 1e-3 <= sizes.max() < 1e5:
        return 0
    power = math.floor(math.log10(np.median(sizes)))
    scaled = sizes / 10.0**power
    return power if power and scaled.min() >= 1e-2 and scaled.max() < 1e4 else None


def footnotes(numbers: Sequence[Number], reps: Iterable[int], measures: Sequence[str]) -> list[str]:
    if not (counts := sorted(set(reps) - {0})):
        return ["Exact values."]
    amount = f"{counts[0]:,} to {counts[-1]:,}" if len(counts) > 1 else f"{counts[0]:,}"
    errors = any(x.error for x in numbers)
    notes = [f"{'± is the Monte Carlo standard error, from' if errors else 'From'} {amount} replications."]
    if any(x.exact for x in numbers):
        notes.append("Exact values are in brackets.")
    if any(x.marked for x in numbers):
        notes.append("* differs from nominal by more than chance.")
    if any(x.missing for x in numbers):
        fates = {"are misses" if _counts_misses(measure) else "are left out" for measure in measures}
        fate = fates.pop() if len(fates) == 1 else "are misses in coverage, and left out of means"
        notes.append(f"† counts the replications that failed, which {fate}.")
    return notes


def _counts_misses(measure: str) -> bool:
    return measure.startswith(("coverage", "rejection", "critical_value"))
