"""Faults in the data themselves, which any method's estimate should speak of.

The thresholds are rules of thumb. They are set wide, so that sound output of the built-in processes seldom meets them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.diagnostics import split_chains
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.result.notes import Note, Remark

#: The kinds of note that `of_runs` gives.
OF_RUNS = (Remark.STUCK, Remark.IDENTICAL_RUNS, Remark.UNMIXED_RUNS)
#: Vehtari and others' bound on R̂, and Gelman and Rubin's. Above the second, runs are worth no more than their means.
MIXED, UNMIXED = 1.01, 1.1
#: Between those, R̂ must also be one that settled runs with such correlation reach only this often.
_RHAT_CHANCE = 0.002
#: Longer runs are thinned for R̂, and cut short for the look at their lags.
ENOUGH = 200_000
#: A shorter run says nothing of its correlation, and may be constant by chance.
_FEWEST = 10
#: The most runs that a note names, and the most notes of one kind.
_MOST_NAMES, _MOST_ALIKE = 5, 3

#: A run is stuck if it is constant for so many values, for this share of it, and so many times longer than elsewhere.
_STUCK_LENGTH, _STUCK_SHARE, _STUCK_CONTRAST = 20, 1 / 20, 10

#: Up to so many interleaved chains are looked for, each of at least so many values.
MOST_INTERLEAVED, _INTERLEAVED_LENGTH = 64, 20
#: The period is the first lag whose correlation is within this of the greatest.
_NEAR_PEAK = 0.1
#: It must pass those before it by this much, and by so many standard errors.
_PEAK_HEIGHT, _PEAK_ERRORS = 0.2, 3
#: Negative correlation alternates too, but falls to this share or less by the last lag looked at.
_FADED = 0.8


@kernel
def _longest_stretches(x: Array) -> tuple[int, int, int]:
    """Return the start and the length of the longest stretch of equal values, and the length of the next longest."""
    start, longest, second, begin = 0, 1, 1, 0
    for i in range(1, x.size + 1):
        if i == x.size or x[i] != x[begin]:
            if i - begin > second:
                second = min(i - begin, longest)
                if i - begin > longest:
                    start, longest = begin, i - begin
            begin = i
    return start, longest, second


def of_run(x: Array, name: str = "the run") -> list[Note]:
    """Say if a run is stuck. A sampler often rejects, so a stretch must stand out. A queue may idle at 0 for long."""
    start, length, second = _longest_stretches(x)
    stands_out = max(_STUCK_LENGTH, _STUCK_SHARE * x.size, _STUCK_CONTRAST * second) <= length < x.size
    if stands_out and not x[start] == 0 == x.min():
        return [Note(Remark.STUCK, f"{name} is stuck: it is constant from value {start + 1:,} to {start + length:,}")]
    return []


def interleaved(x: Array) -> list[Note]:
    """Say if a run looks like several chains, taken in turn."""
    x = x[:ENOUGH]
    most = min(MOST_INTERLEAVED, x.size // _INTERLEAVED_LENGTH)
    if most < 2:
        return []
    r = Paths(x[None] / unit_of(x)).first_autocovariances(2 * most + 1)[0]
    if not r[0]:
        return []
    rho = r / r[0]
    periods = rho[2 : most + 1]
    k = 2 + int(np.argmax(periods > periods.max() - _NEAR_PEAK))
    stands_out = rho[k] > max(rho[1:k].max(), 0) + _PEAK_HEIGHT + _PEAK_ERRORS / np.sqrt(x.size)
    recurs = rho[2 * k] > rho[k + 1 : 2 * k].max()
    alternates = k == 2 and rho[1] < -rho[2] / 2 and rho[2 * most] < _FADED * rho[2]
    if not (stands_out and recurs) or alternates:
        return []
    words = f"values {k} apart are alike, and neighbours are not: unless that is a season, {k} chains are interleaved"
    return [Note(Remark.INTERLEAVED, words)]


def _listed(names: list[str]) -> str:
    if len(names) == 1:
        return f"run {names[0]} is"
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return f"runs {', '.join(names[:_MOST_NAMES])}{more} are"


def aligned(runs: Sequence[Array]) -> Array:
    """Return the runs as the rows of an array, cut to the shortest and scaled to a moderate size."""
    length = min(run.size for run in runs)
    chains = np.array([run[:length] for run in runs])
    return chains / unit_of(chains)


def rhat_of(runs: Sequence[Array]) -> float:
    """Return R̂ over the length that all the runs have, or NaN if that is too short to tell."""
    chains = aligned(runs)
    if chains.shape[1] < _FEWEST:
        return np.nan
    step = max(min(chains.size // ENOUGH, chains.shape[1] // 1000), 1)  # thinning leaves each 1,000 draws or more
    return split_chains.rank_rhat(chains[:, ::step])


def is_above(rhat: float, bound: float, runs: Sequence[Array]) -> bool:
    """Return whether the runs' R̂ passes a bound by more than its noise, which for runs of n is up to about 5/n."""
    return rhat > bound + 5 / min(run.size for run in runs)


def _is_beyond_chance(rhat: float, runs: Sequence[Array]) -> bool:
    """Return whether R̂ is too high for settled runs. For their halves of n, (R̂² − 1) n/τ is about χ²/df."""
    halves = split_chains.normal_scores(split_chains.split(aligned(runs)[:, :ENOUGH]))
    centred = halves - halves.mean(axis=1, keepdims=True)
    each_is_worth = split_chains.effective_sizes(centred[None]).sizes[0] / len(halves)
    df = len(halves) - 1
    return not (rhat**2 - 1) * each_is_worth <= chdtri(df, _RHAT_CHANCE) / df


def effective_size(runs: Sequence[Array]) -> float:
    """Return the effective size of all the runs, from their autocorrelations and their disagreement together."""
    chains = aligned(runs)
    if chains.shape[1] < _FEWEST:
        return np.nan
    of_aligned = split_chains.effective_sizes(split_chains.split(chains)[None]).sizes[0]
    return float(of_aligned * sum(run.size for run in runs) / chains.size)


def _is_varied(run: Array) -> bool:
    """Return whether a run has too many values, or too many changes, to equal another by chance."""
    many_values = np.unique(run[:1000]).size >= 4
    return many_values or (run.size >= 100 and int(np.count_nonzero(np.diff(run))) >= 10)


def _stuck(runs: dict[str, Array]) -> list[Note]:
    constant = [name for name, run in runs.items() if run.size >= _FEWEST and run.min() == run.max()]
    if all(run.min() >= 0 for run in runs.values()):  # as waits are, which are all 0 in a run in which nobody waits
        constant = [name for name in constant if runs[name][0] != 0]
    notes = [note for name, run in runs.items() for note in of_run(run, f"run {name}")][:_MOST_ALIKE]
    if 0 < len(constant) < len(runs):
        notes.insert(0, Note(Remark.STUCK, f"{_listed(constant)} stuck: constant throughout"))
    return notes


def _identical(runs: dict[str, Array]) -> list[Note]:
    copies: dict[int, list[str]] = {}
    for name, run in runs.items():
        if _is_varied(run):
            copies.setdefault(hash(run.tobytes()), []).append(name)
    repeated = [names for names in copies.values() if len(names) > 1][:_MOST_ALIKE]
    words = "identical, as from one seed, so the interval is too short"
    return [Note(Remark.IDENTICAL_RUNS, f"{_listed(names)} {words}") for names in repeated]


def of_runs(runs: Sequence[Array], names: Sequence[str] = ()) -> list[Note]:
    """Say if some of several runs are stuck or identical, or if they disagree. By default they are numbered."""
    named = dict(zip(names or map(str, range(1, len(runs) + 1)), runs, strict=True))
    notes = _stuck(named) + _identical(named)
    rhat = rhat_of(runs)
    if is_above(rhat, UNMIXED, runs) or (is_above(rhat, MIXED, runs) and _is_beyond_chance(rhat, runs)):
        words = f"the runs disagree (R̂ = {rhat:.3g}): each is too short to settle, or they are of different things"
        notes.append(Note(Remark.UNMIXED_RUNS, words))
    return notes
