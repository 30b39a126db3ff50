"""How much more to run for the half-length that is wanted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sigmalab.conf.common.number_formats import digits
from sigmalab.estimators import Estimate, longer_run, runs_needed, runs_scaled
from sigmalab.estimators.result import critical_value
from sigmalab.estimators.result.notes import Remark, amount_of, kind_of
from sigmalab.harness.analysis.kinds import DOUBTS
from sigmalab.harness.analysis.selection import Output


class Target(NamedTuple):
    """The half-length that is wanted: in the output's units, or as a share of its mean."""

    size: float
    relative: bool


def _observations_needed(estimate: Estimate, level: float, reached: float, wanted: float) -> int:
    size = estimate.sample_size or 1
    if estimate.df == size - 1:  # the df grow with the sample
        return runs_needed(estimate.standard_error * math.sqrt(size), wanted, level)
    # What skewness adds to the half-length fades in a longer run.
    symmetric = float(critical_value(estimate.df, level)) * estimate.standard_error
    return runs_scaled(size, symmetric if symmetric > wanted else reached, wanted)


def _or_longer(output: Output, estimate: Estimate, reached: float, wanted: float) -> str:
    """Say how long the same number of runs must be. Runs of one value each are of a model that ends by itself."""
    longest = max(run.size for run in output.runs)
    if longest == 1:
        return ""
    factor = (reached / wanted) ** 2
    words = f"; or {len(output.runs):,} runs that are {digits(factor, significant=3)[0]} times as long"
    if not output.labels:  # the differences of paired runs, whose lengths are their groups'
        return words
    if output.interval:
        length, cut = factor * output.extent(longest), factor * output.extent(estimate.warmup)
    else:
        length, cut = longer_run(longest, estimate.warmup, reached, wanted)
    words += f", {output.in_words(length)}{'' if output.interval else ' observations'} each"
    return f"{words}, less a warm-up of {output.in_words(cut)}" if cut else words


def advice(output: Output, estimate: Estimate, level: float, target: Target, notes: Sequence[str]) -> str:
    """Say what it would take to bring the half-length down to the target. `notes` may cast doubt on that length."""
    reached, error = estimate.half_length(level), estimate.standard_error
    if within := amount_of(notes, Remark.CLOSE_RUNS):
        reached, error = float(critical_value(estimate.df, level)) * within, within
    if math.isnan(reached):
        return "with no interval, there is no telling how much more to run"
    wanted = target.size * abs(estimate.point) if target.relative else target.size
    in_words = f"{100 * target.size:g}% of the mean, {wanted:.3g}," if target.relative else f"{wanted:g}"
    is_doubted = any(kind_of(note) in DOUBTS for note in notes)
    if reached <= wanted and is_doubted:
        return f"whether the half-length is truly within {in_words} cannot be told while those warnings stand"
    if reached <= wanted:
        return f"the half-length, {reached:.3g}, is already within {in_words.rstrip(',')}"
    if wanted == 0:
        return "the mean is 0, so no share of it can be reached"

    goal = f"a half-length of {in_words} needs about"
    if within:
        goal = f"by the error within the runs, {goal}"
    runs = len(output.runs)
    if not runs:  # a difference of independent groups
        return f"{goal} {(reached / wanted) ** 2:,.3g} times as much of each group"
    if runs > 1:
        needed = max(runs_needed(error * math.sqrt(runs), wanted, level), runs + 1)
        longer = _or_longer(output, estimate, reached, wanted)
        return f"{goal} {needed:,} runs of this length, {needed - runs:,} more{longer}"
    needed = _observations_needed(estimate, level, reached, wanted)
    more = needed - (estimate.sample_size or 1)
    if output.interval:
        return f"{goal} {needed * output.interval:,.4g} units of time, {more * output.interval:,.4g} more"
    return f"{goal} {needed:,} {'replications' if output.replications else 'observations'}, {more:,} more"
