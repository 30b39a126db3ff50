"""The measures. Each is declared here alone, and the result's schema, tables, figures and claims follow from that."""

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NEGATIVE, NOTES, Flag
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.mcse import UNKNOWN, Measured


def covers(low: Array, high: Array, target: float) -> Array:
    """A replication with no interval compares as False, and so is a miss."""
    return (low <= target) & (target <= high)


@dataclass
class Sample:
    """The replications of one cell at one level, read a field at a time, and the truth that they are judged by."""

    read: Callable[[str], Array]
    target: float
    true_sigma2: float

    @cached_property
    def sigma2(self) -> Array:
        return self.read("sigma2")

    @cached_property
    def low(self) -> Array:
        return self.read("low")

    @cached_property
    def high(self) -> Array:
        return self.read("high")

    @cached_property
    def flags(self) -> Array:
        return self.read("flags").astype(np.uint16)

    @property
    def error(self) -> Array:
        return self.read("point") - self.target

    @property
    def half_length(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def covers(self) -> Array:
        return covers(self.low, self.high, self.target)

    def remarks(self) -> list[str]:
        """What the replications had to say, and in how many."""
        counts = {note: np.count_nonzero(self.flags & flag) for flag, note in NOTES.items()}
        counts[NEGATIVE] = np.count_nonzero(self.sigma2 < 0)
        return [f"{note} ({count:,} of {self.flags.size:,})" for note, count in counts.items() if count]


class Kind(enum.Enum):
    """What a measure's values are like, which decides its axis and the line that it is read against."""

    #: Should equal the level.
    COVERAGE = enum.auto()
    #: Should equal the true σ².
    SIGMA2 = enum.auto()
    #: Read against 0.
    SIGNED = enum.auto()
    #: Read against 1.
    RATIO = enum.auto()
    #: Positive, and may span orders of magnitude.
    SIZE = enum.auto()
    #: A share of the replications.
    SHARE = enum.auto()
    #: A number of observations, which may be 0.
    COUNT = enum.auto()


Formula = Callable[..., Measured]


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    kind: Kind
    formula: Formula
    #: As a figure's axis has it, and as a narrow column does.
    axis: str
    short: str
    by_level: bool
    #: For a paired comparison, the measure that is compared.
    of: str


MEASURES: dict[str, Measure] = {}
COMPARISONS: dict[str, Measure] = {}


def measure(
    title: str, kind: Kind, *, axis: str = "", short: str = "", by_level: bool = False, of: str = ""
) -> Callable[[Formula], Formula]:
    """Declare a function of a `Sample` as the measure of its name; with `of`, a function of two as a comparison."""

    def declare(formula: Formula) -> Formula:
        name, words = formula.__name__, formula.__name__.replace("_", " ")
        declared = Measure(name, title, kind, formula, axis or words.capitalize(), short or words, by_level, of)
        (COMPARISONS if of else MEASURES)[name] = declared
        return formula

    return declare


def described(name: str) -> Measure:
    return MEASURES.get(name) or COMPARISONS[name]


@measure("mean of the σ² estimate", Kind.SIGMA2, axis=r"Mean of $\hat\sigma^2$")
def sigma2_mean(s: Sample) -> Measured:
    return mcse.mean(s.sigma2)


@measure("bias of the σ² estimate", Kind.SIGNED, axis=r"Bias of $\hat\sigma^2$")
def bias(s: Sample) -> Measured:
    average, error = mcse.mean(s.sigma2)
    return UNKNOWN if math.isnan(s.true_sigma2) else (average - s.true_sigma2, error)


@measure("variance of the σ² estimate", Kind.SIZE, axis=r"Variance of $\hat\sigma^2$")
def variance(s: Sample) -> Measured:
    return mcse.variance(s.sigma2)


@measure("MSE of the σ² estimate", Kind.SIZE, axis=r"MSE of $\hat\sigma^2$", short="MSE")
def mse(s: Sample) -> Measured:
    return mcse.mean((s.sigma2 - s.true_sigma2) ** 2)


@measure("bias of the point estimate", Kind.SIGNED, axis="Bias of the point estimate")
def point_bias(s: Sample) -> Measured:
    return mcse.mean(s.error)


@measure("MSE of the point estimate", Kind.SIZE, axis="MSE of the point estimate")
def point_mse(s: Sample) -> Measured:
    return mcse.mean(s.error**2)


@measure("mean sample size", Kind.SIZE, axis="Mean sample size")
def sample_size(s: Sample) -> Measured:
    return mcse.mean(s.read("sample_size"))


@measure("mean batch size", Kind.COUNT, axis="Batch size $m$")
def batch_size_used(s: Sample) -> Measured:
    return mcse.mean(s.read("batch_size_used"))


@measure("mean warm-up cut", Kind.COUNT, axis="Mean warm-up cut", short="cut")
def warmup_cut(s: Sample) -> Measured:
    return mcse.mean(s.read("warmup_cut"))


@measure("share of runs out of budget", Kind.SHARE, short="out of budget")
def budget_exhausted(s: Sample) -> Measured:
    return mcse.proportion(s.flags & Flag.BUDGET)


@measure("share of runs warned as too short", Kind.SHARE, short="warned")
def too_short(s: Sample) -> Measured:
    return mcse.proportion(s.flags & Flag.TOO_SHORT)


@measure("coverage", Kind.COVERAGE, by_level=True)
def coverage(s: Sample) -> Measured:
    return UNKNOWN if math.isnan(s.target) else mcse.proportion(s.covers)


@measure("coverage, by conditioning", Kind.COVERAGE, by_level=True)
def coverage_conditional(s: Sample) -> Measured:
    return UNKNOWN if math.isnan(s.target) else mcse.mean(s.read("coverage_conditional"))


@measure("mean half-length", Kind.SIZE, axis="Mean half-length", short="half-length", by_level=True)
def half_length(s: Sample) -> Measured:
    return mcse.mean(s.half_length)


@measure("standard deviation of the half-length", Kind.SIZE, axis="SD of the half-length", by_level=True)
def half_length_sd(s: Sample) -> Measured:
    return mcse.root(mcse.variance(s.half_length))


# A comparison pairs two estimators' replications, and uses those in which both gave an answer.


def _squared_deviations(x: Array, other: Array) -> Array:
    x = np.where(np.isnan(other), np.nan, x)
    return (x - mcse.mean(x)[0]) ** 2


@measure("variance ratio", Kind.RATIO, of="variance")
def variance_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio(_squared_deviations(s.sigma2, base.sigma2), _squared_deviations(base.sigma2, s.sigma2))


@measure("MSE ratio", Kind.RATIO, axis="MSE ratio", of="mse")
def mse_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio((s.sigma2 - s.true_sigma2) ** 2, (base.sigma2 - s.true_sigma2) ** 2)


@measure("half-length ratio", Kind.RATIO, axis="Half-length ratio", by_level=True, of="half_length")
def half_length_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio(s.half_length, base.half_length)


@measure("coverage difference", Kind.SIGNED, by_level=True, of="coverage")
def coverage_difference(s: Sample, base: Sample) -> Measured:
    return mcse.mean(s.covers - base.covers.astype(float))
