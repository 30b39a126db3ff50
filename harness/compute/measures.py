"""From one cell's replications to its measures, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import NEGATIVE, NOTES, Flag

Measured = tuple[float, float]
UNKNOWN: Measured = (math.nan, math.nan)

MEASURES = {
    "sigma2_mean": "mean of the σ² estimate",
    "bias": "bias of the σ² estimate",
    "variance": "variance of the σ² estimate",
    "mse": "MSE of the σ² estimate",
    "point_bias": "bias of the point estimate",
    "point_mse": "MSE of the point estimate",
    "sample_size": "mean sample size",
    "batch_size_used": "mean batch size",
    "warmup_cut": "mean warm-up cut",
    "budget_exhausted": "share of runs out of budget",
    "too_short": "share of runs warned as too short",
}
LEVEL_MEASURES = {
    "coverage": "coverage",
    "coverage_conditional": "coverage, by conditioning",
    "half_length": "mean half-length",
    "half_length_sd": "standard deviation of the half-length",
}


def mean(x: Array) -> Measured:
    """The mean of the values that are not NaN."""
    x = x[~np.isnan(x)]
    if x.size and x.min() == x.max():  # summing a constant would leave rounding errors in both
        return float(x[0]), 0.0 if x.size > 1 else math.nan
    with np.errstate(invalid="ignore", over="ignore"):
        return (float(x.mean()), float(x.std(ddof=1)) / math.sqrt(x.size)) if x.size else UNKNOWN


def proportion(hits: Array | np.ndarray) -> Measured:
    p = np.count_nonzero(hits) / hits.size
    return p, math.sqrt(p * (1 - p) / hits.size)


def variance(x: Array) -> Measured:
    """S², with its error from the fourth moment: the normal-theory formula is far too small for a queue."""
    x = x[~np.isnan(x)]
    r = x.size
    if r < 2:
        return UNKNOWN
    with np.errstate(invalid="ignore", over="ignore"):
        squares = (x - mean(x)[0]) ** 2
        s2 = squares.sum() / (r - 1)
        return float(s2), float(np.sqrt(np.maximum(np.mean(squares**2) - s2 * s2 * (r - 3) / (r - 1), 0) / r))


def root(measured: Measured) -> Measured:
    value = math.sqrt(measured[0])
    return value, measured[1] / (2 * value) if value else measured[1]


def ratio(top: Array, bottom: Array) -> Measured:
    """The ratio of two means over the same replications, with its paired error by the delta method."""
    both = ~np.isnan(top + bottom)
    top, bottom = top[both], bottom[both]
    if not bottom.size or not bottom.mean():
        return UNKNOWN
    value = top.mean() / bottom.mean()
    return float(value), mean(top - value * bottom)[1] / abs(float(bottom.mean()))


def covers(low: Array, high: Array, target: float) -> np.ndarray:
    """A replication with no interval compares as False, and so is a miss."""
    return (low <= target) & (target <= high)


def of_estimates(read: Callable[[str], Array], target: float, true_sigma2: float) -> dict[str, Measured]:
    """The measures that do not depend on the level. `read` gives a field's value in every replication."""
    sigma2 = read("sigma2")
    average = mean(sigma2)
    found = {"sigma2_mean": average, "variance": variance(sigma2), "mse": mean((sigma2 - true_sigma2) ** 2)}
    found["bias"] = UNKNOWN if math.isnan(true_sigma2) else (average[0] - true_sigma2, average[1])
    error = read("point") - target
    found |= {"point_bias": mean(error), "point_mse": mean(error**2), "sample_size": mean(read("sample_size"))}
    found |= {"batch_size_used": mean(read("batch_size_used")), "warmup_cut": mean(read("warmup_cut"))}
    flags = read("flags").astype(np.uint16)
    return found | {
        "budget_exhausted": proportion(flags & Flag.BUDGET),
        "too_short": proportion(flags & Flag.TOO_SHORT),
    }


def of_intervals(low: Array, high: Array, conditional: Array, target: float) -> dict[str, Measured]:
    half = (high - low) / 2
    return {
        "coverage": UNKNOWN if math.isnan(target) else proportion(covers(low, high, target)),
        "coverage_conditional": UNKNOWN if math.isnan(target) else mean(conditional),
        "half_length": mean(half),
        "half_length_sd": root(variance(half)),
    }


def remarks(read: Callable[[str], Array]) -> list[str]:
    """What the replications had to say, and in how many."""
    flags = read("flags").astype(np.uint16)
    counts = {note: np.count_nonzero(flags & flag) for flag, note in NOTES.items()}
    counts[NEGATIVE] = np.count_nonzero(read("sigma2") < 0)
    return [f"{note} ({count:,} of {flags.size:,})" for note, count in counts.items() if count]
