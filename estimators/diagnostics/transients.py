"""Whether runs have a steady state to estimate: a start-up transient, a trend, and a counter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sigmalab.estimators.diagnostics.faults import aligned
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result.notes import Flag, Note, Remark
from sigmalab.estimators.steps.warmup import cut_of

# These thresholds are rules of thumb, not derived. docs/warnings.md says how often stationary runs meet them.

#: A run is judged only if it has this many values. The error of its mean comes from this many batches.
_SHORTEST_RUN, _BATCHES = 40, 10
#: If fewer windows of the cut's length fit into the rest, their spread understates that of such a mean.
_FEWEST_WINDOWS = 8
#: The mean of the start must be this many standard deviations of such means away from the mean of the rest.
_DEVIATIONS = 3.5
#: A queue's excursions are far from normal, so it must also be this many times as far out as the largest of them.
_BEYOND_EXCURSIONS = 1.5
#: A transient is at its worst at the very start, where an early excursion need not be. So the first tenth of the cut,
#: of at least this many values, must show this share of the whole cut's shift.
_FEWEST_OPENING, _OPENING_SHARE = 5, 0.9
#: A transient matters if it moves the mean of the run by this share of its standard error.
_MATTERS = 0.2
#: Fewer values than this may all rise by chance.
_SHORTEST_COUNTER = 6


class Transient(NamedTuple):
    #: How many values to cut. This is 0 if there is no transient.
    cut: int = 0
    #: Whether MSER would have cut more than the half that it may.
    at_bound: bool = False


def transient(x: Array) -> Transient:
    """Return MSER-5's cut, if what it cuts is unlike the rest and matters to the mean.

    MSER cuts something from most stationary runs too, so its cut alone is no warning.
    """
    cut, flags = cut_of("mser5", x)
    if not cut or x.size < _SHORTEST_RUN:
        return Transient()
    rest = Paths(x[None, cut:])
    m = rest.n // _BATCHES
    batch_means = np.diff(rest.sums[0, : _BATCHES * m + 1 : m]) / m
    error = math.sqrt(m * batch_means.var(ddof=1) / rest.n)
    start = x[:cut] - rest.mean[0]
    shift = float(np.mean(start))
    window_means = (rest.sums[0, cut:] - rest.sums[0, :-cut]) / cut
    has_few_windows = _FEWEST_WINDOWS * cut > rest.n
    spread = error * math.sqrt(x.size / cut) if has_few_windows else math.sqrt(np.mean(window_means**2))

    if abs(shift) <= _DEVIATIONS * spread:
        return Transient()
    if _BEYOND_EXCURSIONS * window_means.min() <= shift <= _BEYOND_EXCURSIONS * window_means.max():
        return Transient()
    opening = x[: max(cut // 10, _FEWEST_OPENING)] - rest.mean[0]
    is_worst_at_first = np.mean(opening) / shift > _OPENING_SHARE
    matters = abs(shift) * cut / x.size > _MATTERS * error
    if is_worst_at_first and matters:
        return Transient(cut, at_bound=bool(flags & Flag.CUT_AT_BOUND))
    return Transient()


def cut_note(cut: int) -> Note:
    words = f"there is a start-up transient: cut the first {cut:,} values, with warmup={cut} or --warmup {cut}"
    return Note(Remark.TRANSIENT, words, amount=cut)


def of_start(runs: Sequence[Array], cut_already: int) -> list[Note]:
    """Say if the average of the runs has a transient. The cut that is advised includes the one that was made."""
    cut, at_bound = transient(aligned(runs).mean(axis=0))
    total = cut_already + cut
    if at_bound:
        words = f"a start-up transient or a trend outlasts a cut of {total:,}, half the run: run longer"
        return [Note(Remark.TREND, words)]
    return [cut_note(total)] if cut else []


def of_counter(runs: Sequence[Array]) -> list[Note]:
    """Say if the average of the runs never falls, and rises at most of its steps."""
    steps = np.diff(aligned(runs).mean(axis=0))
    if steps.size + 1 < _SHORTEST_COUNTER or np.any(steps < 0) or np.mean(steps > 0) <= 0.5:
        return []
    words = "the values only ever rise: unless they were sorted, they are a counter or a clock, which has no interval"
    return [Note(Remark.COUNTER, words)]
