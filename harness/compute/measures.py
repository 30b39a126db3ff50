"""The measures. Each is declared here alone, and the result's schema, tables, figures and claims follow from that."""

import enum
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import chdtri, ndtri

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NEGATIVE, NOTES, Flag, standard_error
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.mcse import UNKNOWN, Measured


def covers(low: Array, high: Array, target: float) -> Array:
    """Return whether each interval holds the target. A replication with no interval is a miss."""
    return (low <= target) & (target <= high)


def chi_squared_limits(df: Array | float, level: float) -> tuple[Array, Array]:
    """Return the least and the greatest σ̂²/σ² at which the equal-tailed interval df σ̂²/χ² holds σ²."""
    distinct, index = np.unique(df, return_inverse=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        low, high = (chdtri(distinct, above) / distinct for above in ((1 + level) / 2, (1 - level) / 2))
    return low[index].reshape(np.shape(df)), high[index].reshape(np.shape(df))


def ideal_score(level: Any) -> Any:
    """Return the mean interval score of mean ± z σ/√n, in units of σ/√n."""
    return 4 * np.exp(-(ndtri((1 - level) / 2) ** 2) / 2) / math.sqrt(2 * math.pi) / (1 - level)


@dataclass
class Sample:
    """The replications of one cell at one level, read a field at a time, and the truth that they are judged by."""

    read: Callable[[str], Array]
    target: float
    true_sigma2: float
    level: float = math.nan
    #: √(σ²/n) for the cell's n; NaN if the target is not the mean.
    ideal_error: float = math.nan
    #: Whether the output is of several columns, where an interval only stands for a region.
    vector: bool = False
    #: The cell's n, unless that is only the budget of a sequential procedure.
    fixed_size: int | None = None
    #: Whether the intervals are for the mean. If not, what the estimator calls σ̂² is no estimate of the process's σ².
    of_mean: bool = True

    def __post_init__(self) -> None:
        if math.isinf(self.true_sigma2) or not self.of_mean:  # no estimate can be judged by it
            self.true_sigma2 = math.nan

    @cached_property
    def sigma2(self) -> Array:
        return self.read("sigma2") if self.of_mean else np.full(self.flags.size, np.nan)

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
    def squared_error(self) -> Array:
        return self.read("point_error") if self.vector else self.error**2

    @property
    def squared_sigma2_error(self) -> Array:
        return self.read("sigma2_error") if self.vector else (self.sigma2 - self.true_sigma2) ** 2

    @property
    def has_sides(self) -> bool:
        """Whether an interval can be said to miss low or high, and by how much."""
        return not (self.vector or math.isnan(self.target))

    @property
    def half_length(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def covers(self) -> Array:
        return covers(self.low, self.high, self.target)

    @property
    def covers_sigma2(self) -> Array:
        least, greatest = chi_squared_limits(self.read("df"), self.level)
        return (least * self.true_sigma2 <= self.sigma2) & (self.sigma2 <= greatest * self.true_sigma2)

    @property
    def standard_error(self) -> Array:
        return standard_error(self.read("sigma2"), self.read("sample_size"))

    def t_statistics(self, value: float) -> Array:
        """Return |point − value| over the standard error. With no interval it is infinite, as that is a miss."""
        error = self.standard_error
        if np.isnan(error + value).all():
            return np.full(error.size, np.nan)
        statistics = np.abs(self.read("point") - value)
        with np.errstate(invalid="ignore", divide="ignore"):
            np.divide(statistics, error, out=statistics, where=(statistics != 0) | (error != 0))
        statistics[np.isnan(statistics)] = np.inf
        return statistics

    @property
    def scores(self) -> Array:
        """Each interval's score, over the mean score of the interval with σ² known."""
        scores = np.maximum(self.low - self.target, self.target - self.high).clip(0) * (2 / (1 - self.level))
        scores += self.high - self.low
        return scores / (ideal_score(self.level) * self.ideal_error or math.nan)

    @property
    def unanswered(self) -> Array:
        """The replications with no estimate at all. A negative one has no interval, but is an answer."""
        return np.isnan(self.low) & ~(self.read("sigma2") < 0) & (self.flags & Flag.INDEFINITE == 0)

    def remarks(self) -> list[str]:
        """Return what the replications had to say, and in how many."""
        counts = {note: np.count_nonzero(self.flags & flag) for flag, note in NOTES.items()}
        if not self.vector:
            counts[NEGATIVE] = np.count_nonzero(self.read("sigma2") < 0)
        return [f"{note} ({count:,} of {self.flags.size:,})" for note, count in counts.items() if count]


class Kind(enum.Enum):
    """What a measure's values are like, which decides its axis and the line that it is read against."""

    #: A share of the intervals, with a nominal value.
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


class Failed(enum.Enum):
    """What becomes of the failed replications in a measure, as a table's footnote says it."""

    MISSES = "are misses"
    IN_TOTAL = "stay in the total"
    ON_NO_SIDE = "are neither below nor above"
    WITHOUT_VALUE = "are left out if they gave no value"
    LEFT_OUT = "are left out"
    UNSAID = "may be left out"


class Known(Protocol):
    """What a derived measure is worked out from, in every cell at once: the simulated values, or the exact ones."""

    def __getitem__(self, name: str) -> tuple[Array, Array]:
        """Return a measure and its MCSE."""

    def given(self, name: str) -> Array:
        """Return a truth, a count or a coordinate."""


Formula = Callable[..., Any]


class Statistic(NamedTuple):
    """How a measure is made of its terms, of which each replication has one."""

    of: Callable[[Array, Sample], Measured]
    #: What each term adds to the statistic, to first order, and apart from a factor that all share.
    linear: Callable[[Array, Sample], Array] = lambda terms, _: terms


MEAN = Statistic(lambda terms, _: mcse.proportion(terms) if terms.dtype == bool else mcse.mean(terms))
VARIANCE = Statistic(lambda terms, _: mcse.variance(terms), lambda terms, _: (terms - mcse.mean(terms)[0]) ** 2)
#: The quantile at the level.
QUANTILE = Statistic(
    lambda terms, s: mcse.quantile(terms, s.level), lambda terms, s: terms > mcse.quantile(terms, s.level)[0]
)


@dataclass(frozen=True)
class Measure:
    name: str
    #: From a `Sample` to each replication's term, or to None if the measure does not apply. For a comparison it goes
    #: from two samples to the value, and for a derived measure from what is `Known` to the values.
    formula: Formula
    title: str
    kind: Kind
    #: As a figure's axis has it, and as a narrow column does; by default, the name.
    axis: str = ""
    short: str = ""
    by_level: bool = False
    #: For a paired comparison, the measure that is compared.
    of: str = ""
    statistic: Statistic = MEAN
    #: For a derived measure, the terms that it moves with, which are those of another.
    derived: Callable[[Sample], Array] | None = None
    #: Whether it has no units, and so can be a percentage.
    relative: bool = False
    #: For `Kind.COVERAGE`: the value that it should have at a level.
    nominal: Callable[[Any], Any] = lambda level: level
    failed: Failed = Failed.LEFT_OUT

    def __call__(self, sample: Sample) -> Measured:
        terms = self.formula(sample)
        return UNKNOWN if terms is None else self.statistic.of(terms, sample)

    def linear(self, sample: Sample) -> Array:
        """Return what each replication adds to the measure, which says how two cells' values move together."""
        if self.derived:
            return self.derived(sample)
        terms = self.formula(sample)
        return np.zeros(sample.flags.size) if terms is None else self.statistic.linear(terms, sample).astype(float)


MEASURES: dict[str, Measure] = {}
COMPARISONS: dict[str, Measure] = {}
#: The one measure that is not reproducible, and that a result has only if it was asked for.
SECONDS = "seconds"

OPTIMAL_SIZE, BEST_VALUE, REMARK = "optimal_batch_size", "best_value", "remark"
#: What a table shows as it does a measure, though it has no twins. The formula reads it from a cell's row.
UNMEASURED = {
    name: Measure(name, operator.itemgetter(name), title, Kind.SIZE, axis, short)
    for name, title, axis, short in [
        (OPTIMAL_SIZE, "asymptotically optimal batch size", "Asymptotic $m^*$", "m*"),
        (BEST_VALUE, "best value", "Best value", "best value"),
        (REMARK, "remark", "Remark", "remark"),
    ]
}


def measure(title: str, kind: Kind, **more: Any) -> Callable[[Formula], Measure]:
    """Declare a function as the measure of its name. `more` are further fields of `Measure`."""

    def declare(formula: Formula) -> Measure:
        name, words = formula.__name__, formula.__name__.replace("_", " ")
        usual: dict[str, Any] = {
            "axis": words.capitalize(),
            "short": words,
            "relative": kind in (Kind.COVERAGE, Kind.RATIO, Kind.SHARE),
            "failed": {Kind.COVERAGE: Failed.MISSES, Kind.SHARE: Failed.IN_TOTAL}.get(kind, Failed.LEFT_OUT),
        }
        declared = (COMPARISONS if "of" in more else MEASURES)[name] = Measure(
            name, formula, title, kind, **usual | more
        )
        return declared

    return declare


class Variable(str):
    """The name of any other variable of a Dataset, such as a user adds. It is shown as if it were this measure."""

    measure: Measure
    #: The names of its simulated values, their MCSEs and its exact values. The Dataset need not have them all.
    parts: tuple[str, str, str]


def described(name: str) -> Measure:
    if isinstance(name, Variable):
        return name.measure
    return MEASURES.get(name) or UNMEASURED.get(name) or COMPARISONS[name]


@measure("mean of the σ² estimate", Kind.SIGMA2, axis=r"Mean of $\hat\sigma^2$")
def sigma2_mean(s: Sample) -> Array:
    return s.sigma2


def _less_sigma2(terms: Array, s: Sample) -> Measured:
    average, error = mcse.mean(terms)
    return average - s.true_sigma2, error


@measure("bias of the σ² estimate", Kind.SIGNED, axis=r"Bias of $\hat\sigma^2$", statistic=Statistic(_less_sigma2))
def bias(s: Sample) -> Array | None:
    return None if math.isnan(s.true_sigma2) else s.sigma2


@measure("variance of the σ² estimate", Kind.SIZE, axis=r"Variance of $\hat\sigma^2$", statistic=VARIANCE)
def variance(s: Sample) -> Array:
    return s.sigma2


@measure("MSE of the σ² estimate", Kind.SIZE, axis=r"MSE of $\hat\sigma^2$", short="MSE")
def mse(s: Sample) -> Array:
    return s.squared_sigma2_error


@measure("bias of the point estimate", Kind.SIGNED, axis="Bias of the point estimate", failed=Failed.WITHOUT_VALUE)
def point_bias(s: Sample) -> Array:
    return s.error


@measure("MSE of the point estimate", Kind.SIZE, axis="MSE of the point estimate", failed=Failed.WITHOUT_VALUE)
def point_mse(s: Sample) -> Array:
    return s.squared_error


@measure("mean sample size", Kind.SIZE, axis="Mean sample size", failed=Failed.WITHOUT_VALUE)
def sample_size(s: Sample) -> Array:
    return s.read("sample_size")


@measure(
    "mean total sample size", Kind.SIZE, axis="Mean total sample size", short="total size", failed=Failed.WITHOUT_VALUE
)
def total_sample_size(s: Sample) -> Array:
    if s.fixed_size:
        return np.full(s.flags.size, float(s.fixed_size))
    return np.nan_to_num(s.read("sample_size")) + s.read("warmup_cut") + s.read("extra_draws")


@measure("mean batch size", Kind.COUNT, axis="Batch size $m$", failed=Failed.WITHOUT_VALUE)
def batch_size_used(s: Sample) -> Array:
    return s.read("batch_size_used")


@measure("mean warm-up cut", Kind.COUNT, axis="Mean warm-up cut", short="cut", failed=Failed.WITHOUT_VALUE)
def warmup_cut(s: Sample) -> Array:
    return s.read("warmup_cut")


@measure("share of runs out of budget", Kind.SHARE, axis="Share out of budget", short="out of budget")
def budget_exhausted(s: Sample) -> Array:
    return s.flags & Flag.BUDGET != 0


@measure("share of runs warned as too short", Kind.SHARE, short="warned")
def too_short(s: Sample) -> Array:
    return s.flags & Flag.TOO_SHORT != 0


@measure("coverage", Kind.COVERAGE, by_level=True)
def coverage(s: Sample) -> Array | None:
    return None if math.isnan(s.target) else s.covers


@measure("coverage, by conditioning", Kind.COVERAGE, by_level=True)
def coverage_conditional(s: Sample) -> Array | None:
    return None if math.isnan(s.target) else s.read("coverage_conditional")


@measure("mean half-length", Kind.SIZE, axis="Mean half-length", short="half-length", by_level=True)
def half_length(s: Sample) -> Array:
    return s.half_length


def _spread(half_lengths: Array, s: Sample) -> Measured:
    spread, error = mcse.root(mcse.variance(half_lengths))
    # Intervals of one length, as with σ² known, still differ by the rounding of their ends.
    rounding = np.spacing(np.fmax.reduce(np.abs(s.low) + np.abs(s.high), initial=0))
    return (0.0, 0.0) if spread <= rounding else (spread, error)


@measure(
    "standard deviation of the half-length",
    Kind.SIZE,
    axis="SD of the half-length",
    by_level=True,
    statistic=Statistic(_spread, VARIANCE.linear),
)
def half_length_sd(s: Sample) -> Array:
    return s.half_length


@measure("coverage of σ²", Kind.COVERAGE, axis=r"Coverage of $\sigma^2$", short="σ² coverage", by_level=True)
def sigma2_coverage(s: Sample) -> Array | None:
    """A replication with no interval for σ² is a miss. A method whose answers never have one is not judged."""
    if s.vector or not math.isfinite(s.true_sigma2):
        return None
    has_intervals = np.isfinite(s.sigma2 + s.read("df")).any()
    return s.covers_sigma2 if has_intervals or s.unanswered.all() else None


@measure("share of negative estimates that were replaced", Kind.SHARE, axis="Share of estimates replaced")
def replaced(s: Sample) -> Array:
    return s.flags & Flag.REPLACED != 0


def _tail(level: Any) -> Any:
    return (1 - level) / 2


@measure(
    "share of intervals below the truth",
    Kind.COVERAGE,
    axis="Share below the truth",
    by_level=True,
    nominal=_tail,
    failed=Failed.ON_NO_SIDE,
)
def miss_low(s: Sample) -> Array | None:
    return s.high < s.target if s.has_sides else None


@measure(
    "share of intervals above the truth",
    Kind.COVERAGE,
    axis="Share above the truth",
    by_level=True,
    nominal=_tail,
    failed=Failed.ON_NO_SIDE,
)
def miss_high(s: Sample) -> Array | None:
    return s.low > s.target if s.has_sides else None


@measure("interval score over the ideal", Kind.RATIO, axis="Relative interval score", by_level=True)
def interval_score(s: Sample) -> Array | None:
    return s.scores if s.has_sides else None


@measure("critical value", Kind.SIZE, by_level=True, statistic=QUANTILE, failed=Failed.MISSES)
def critical_value(s: Sample) -> Array | None:
    return s.t_statistics(s.target) if s.has_sides else None


@measure("time for one replication, in seconds", Kind.SIZE, axis="Seconds a replication")
def seconds(s: Sample) -> None:
    """It has no terms, as each estimator is timed apart from the replications."""


# A derived measure follows from those above, and its exact value from theirs.


def _over(measured: tuple[Array, Array], unit: Array) -> tuple[Array, Array]:
    unit = np.where(unit > 0, unit, np.nan)
    return measured[0] / unit, measured[1] / unit


def _squared(measured: tuple[Array, Array]) -> tuple[Array, Array]:
    value, error = measured
    return value**2, 2 * value * error


@measure("relative bias of the σ² estimate", Kind.SIGNED, derived=bias.linear, relative=True)
def relative_bias(known: Known) -> tuple[Array, Array]:
    return _over(known["bias"], known.given("true_sigma2"))


@measure("root MSE of the σ² estimate", Kind.SIZE, axis=r"RMSE of $\hat\sigma^2$", short="RMSE", derived=mse.linear)
def rmse(known: Known) -> tuple[Array, Array]:
    square, error = known["mse"]
    return np.sqrt(square), error / np.where(square == 0, 1, 2 * np.sqrt(square))


@measure("relative root MSE", Kind.SIZE, axis="Relative RMSE", short="relative RMSE", derived=mse.linear, relative=True)
def relative_rmse(known: Known) -> tuple[Array, Array]:
    return _over(known["rmse"], known.given("true_sigma2"))


@measure(
    "half-length over the ideal", Kind.RATIO, axis="Relative half-length", by_level=True, derived=half_length.linear
)
def relative_length(known: Known) -> tuple[Array, Array]:
    return _over(known["half_length"], -ndtri(_tail(known.given("level"))) * known.given("ideal_error"))


@measure(
    "variance of the half-length", Kind.SIZE, axis="Half-length variance", by_level=True, derived=half_length_sd.linear
)
def half_length_variance(known: Known) -> tuple[Array, Array]:
    return _squared(known["half_length_sd"])


@measure(
    "rejection rate",
    Kind.COVERAGE,
    axis="Rejection rate",
    by_level=True,
    derived=coverage.linear,
    nominal=lambda x: 1 - x,
)
def rejection(known: Known) -> tuple[Array, Array]:
    share, error = known["coverage"]
    return 1 - share, error


@measure(
    "critical value of t²",
    Kind.SIZE,
    axis="Critical value of $t^2$",
    by_level=True,
    derived=critical_value.linear,
    failed=Failed.MISSES,
)
def critical_value_squared(known: Known) -> tuple[Array, Array]:
    return _squared(known["critical_value"])


@measure("share of runs with no interval", Kind.SHARE, derived=lambda s: np.isnan(s.low).astype(float))
def failure_rate(known: Known) -> tuple[Array, Array]:
    share = known.given("failures") / known.given("reps")
    return share, np.sqrt(share * (1 - share) / known.given("reps"))


# A comparison pairs two estimators' replications, and uses those in which both gave an answer.


def _squared_deviations(x: Array, other: Array) -> Array:
    x = np.where(np.isnan(other), np.nan, x)
    return (x - mcse.mean(x)[0]) ** 2


@measure("variance ratio", Kind.RATIO, of="variance")
def variance_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio(_squared_deviations(s.sigma2, base.sigma2), _squared_deviations(base.sigma2, s.sigma2))


@measure("MSE ratio", Kind.RATIO, axis="MSE ratio", of="mse")
def mse_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio(s.squared_sigma2_error, base.squared_sigma2_error)


@measure("half-length ratio", Kind.RATIO, axis="Half-length ratio", by_level=True, of="half_length")
def half_length_ratio(s: Sample, base: Sample) -> Measured:
    return mcse.ratio(s.half_length, base.half_length)


@measure("coverage difference", Kind.SIGNED, by_level=True, of="coverage", relative=True, failed=Failed.MISSES)
def coverage_difference(s: Sample, base: Sample) -> Measured:
    return mcse.mean(s.covers - base.covers.astype(float))
