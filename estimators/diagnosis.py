"""Faults in the data themselves, which any method's estimate should speak of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.estimators import mixing
from sigmalab.estimators.lags import leading
from sigmalab.estimators.paths import Array, Paths, unit_of
from sigmalab.estimators.result import Estimate

MOST_INTERLEAVED = 64
#: Longer runs are thinned for R̂, and cut short for the look at their lags.
_ENOUGH = 200_000


@kernel
def _longest_stretches(x: Array) -> tuple[int, int, int]:
    """Of equal values: the longest one's start and length, and the next longest's length."""
    start, longest, second, begin = 0, 1, 1, 0
    for i in range(1, x.size + 1):
        if i == x.size or x[i] != x[begin]:
            if i - begin > second:
                second = min(i - begin, longest)
                if i - begin > longest:
                    start, longest = begin, i - begin
            begin = i
    return start, longest, second


def frozen(x: Array) -> str:
    """A queue is often empty and a sampler often rejects, so a stretch must be far longer than any other."""
    start, length, second = _longest_stretches(x)
    if max(20, x.size / 20, 10 * second) <= length < x.size:
        return f"is stuck: it is constant from value {start + 1:,} to {start + length:,}"
    return ""


def interleaved(x: Array) -> str:
    x = x[:_ENOUGH]
    most = min(MOST_INTERLEAVED, x.size // 20)
    if most < 2 or not (r := leading(Paths(x[None] / unit_of(x)), 2 * most + 1))[0]:
        return ""
    rho = r / r[0]
    k = 2 + int(np.argmax(rho[2 : most + 1] > rho[2 : most + 1].max() - 0.1))
    stands_out = rho[k] > max(rho[1:k].max(), 0) + 0.2 + 3 / np.sqrt(x.size) and rho[2 * k] > rho[k + 1 : 2 * k].max()
    swings = k == 2 and rho[1] < -rho[2] / 2 and rho[2 * most] < 0.8 * rho[2]  # as under negative correlation
    if stands_out and not swings:
        return (
            f"values {k} apart are alike, and neighbours are not: unless that is a season, {k} chains are interleaved"
        )
    return ""


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
    return f"run {names[0]} is" if len(names) == 1 else f"runs {', '.join(names[:5])}{more} are"


def _aligned(runs: Sequence[Array]) -> Array:
    length = min(run.size for run in runs)
    chains = np.array([run[:length] for run in runs])
    return chains / unit_of(chains)


def rhat_of(runs: Sequence[Array]) -> float:
    """Over the length that all have; NaN if that is too short to tell."""
    chains = _aligned(runs)
    step = max(min(chains.size // _ENOUGH, chains.shape[1] // 1000), 1)
    return mixing.rank_rhat(chains[:, ::step]) if chains.shape[1] >= 10 else np.nan


def disagreement(runs: Sequence[Array], bound: float) -> float:
    """R̂, if it is above the bound by more than the noise of short runs; else 0."""
    value = rhat_of(runs)
    return value if value > bound + 5 / min(map(len, runs)) else 0.0


def within_runs(runs: Sequence[Array]) -> float:
    """The effective size of them all, from their autocorrelations and their disagreement together."""
    chains = _aligned(runs)
    if chains.shape[1] < 10:
        return np.nan
    return float(mixing.effective_sizes(mixing.split(chains)[None])[0, 0] * sum(map(len, runs)) / chains.size)


def of_runs(runs: Sequence[Array], names: Sequence[str] = ()) -> list[str]:
    names = names or [str(i) for i in range(1, len(runs) + 1)]
    constant = [name for name, run in zip(names, runs, strict=True) if run.size >= 10 and run.min() == run.max()]
    notes = [f"{_listed(constant)} stuck: constant throughout"] if 0 < len(constant) < len(runs) else []
    notes += [f"run {name} {fault}" for name, run in zip(names, runs, strict=True) if (fault := frozen(run))][:3]
    copies: dict[int, list[str]] = {}
    for name, run in zip(names, runs, strict=True):
        if np.unique(run[:1000]).size >= 4 or (run.size >= 100 and np.count_nonzero(np.diff(run)) >= 10):
            copies.setdefault(hash(run.tobytes()), []).append(name)
    notes += [
        f"{_listed(same)} identical, as from one seed, so the interval is too short"
        for same in copies.values()
        if len(same) > 1
    ][:3]
    if value := disagreement(runs, 1.01):
        notes.append(
            f"the runs disagree (R̂ = {value:.3g}): each is too short to settle, or they are of different things"
        )
    return notes


def noted(estimate: Estimate, notes: Sequence[str]) -> Estimate:
    new = [note for note in notes if note and note not in estimate.notes]
    return replace(estimate, notes=(*estimate.notes, *new)) if new else estimate
