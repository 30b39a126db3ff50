"""Whether the data bear out what a standard error rests on: independent values, or the spread of several runs."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import chdtr, fdtri, ndtri

from sigmalab.estimators.diagnostics import faults
from sigmalab.estimators.diagnostics.moments import spread_and_correlation
from sigmalab.estimators.diagnostics.split_chains import normal_scores
from sigmalab.estimators.paths import Array, unit_of
from sigmalab.estimators.result import Estimate
from sigmalab.estimators.result.notes import Note, Remark
from sigmalab.estimators.steps.pooling import DISAGREEMENT

#: Independent values are called correlated this often.
CHANCE = 0.01
#: A slow part that neighbours do not show is looked for in so many batches of each run, of at least so many values.
_BATCHES, _SMALLEST_BATCH = 20, 5
#: A standard error is the sample's own if the effective size is the sample size, or one more, to this share.
_ROUNDING = 1e-9
#: The spread of the runs is far too small below this share of the error that their own values show.
_FAR_BELOW = 0.5
#: The F distribution needs finite df, and these many are as good as infinite.
_HIGHEST_DF = 1e6


def is_naive(estimate: Estimate) -> bool:
    """Return whether σ̂² is the sample variance, with the divisor n − 1 or n."""
    n, size = estimate.sample_size or 0, estimate.effective_sample_size
    return n > 1 and any(math.isclose(size, naive, rel_tol=_ROUNDING) for naive in (n, n * n / (n - 1)))


def _batches_vary(centred: Array, chance: float) -> bool:
    """Return whether the means of the chains' batches vary more than those of independent values do, by an F test."""
    chains, m = len(centred), centred.shape[1] // _BATCHES
    if m < _SMALLEST_BATCH:
        return False
    batches = centred[:, : _BATCHES * m].reshape(chains, _BATCHES, m)
    between, within = m * batches.mean(axis=2).var(axis=1, ddof=1).mean(), batches.var(axis=2, ddof=1).mean()
    return bool(between > within * fdtri(chains * (_BATCHES - 1), chains * _BATCHES * (m - 1), 1 - chance))


def is_correlated(runs: Sequence[Array], chance: float = CHANCE) -> bool:
    """Return whether the values within the runs are positively correlated, at lag 1 or over batches.

    Each test has half the chance. They take normal scores, so that they keep their level under any tail.
    """
    chains = faults.aligned(runs)[:, : faults.ENOUGH]
    scores = normal_scores(chains)
    centred = scores - scores.mean(axis=1, keepdims=True)
    if not np.ptp(scores, axis=1).any():
        return False
    correlation = np.sum(centred[:, 1:] * centred[:, :-1]) / np.sum(centred**2)
    expected = -1 / chains.shape[1]
    return bool(correlation > expected - ndtri(chance / 2) / math.sqrt(chains.size)) or _batches_vary(
        centred, chance / 2
    )


def correlated(runs: Sequence[Array], chance: float = CHANCE) -> list[Note]:
    """Say if values that a method takes as independent are not."""
    words = "the values are correlated, and this method takes them as independent: its interval is too short"
    return [Note(Remark.CORRELATED, words)] if is_correlated(runs, chance) else []


def _error_within(runs: Sequence[Array]) -> float:
    """Return the standard error of the mean of the runs' means, from their autocorrelations.

    A course that all the runs follow, such as a day's, looks like slow noise and is none. So the runs' deviations from
    their average are judged too, and the lesser answer is taken.
    """
    chains, k = faults.aligned(runs), len(runs)
    plain = chains.var() * chains.size / faults.effective_size(list(chains))
    deviations = (chains - chains.mean(axis=0)) * math.sqrt(k / (k - 1))
    of_deviations = deviations.var() * chains.size / faults.effective_size(list(deviations))
    sigma2 = float(np.minimum(plain, of_deviations))
    unit = unit_of(np.array([run[: chains.shape[1]] for run in runs]))
    return unit * math.sqrt(sigma2 * sum(1 / run.size for run in runs)) / k


def _quantile_error_within(runs: Sequence[Array], p: float) -> float:
    """Return the like for a quantile: the error of the share below it, carried through the sample's quantiles."""
    values = np.concatenate(runs)
    point = np.quantile(values, p)
    error = _error_within([(run <= point).astype(float) for run in runs])
    if math.isnan(error):
        return error
    low, high = np.quantile(values, [max(p - error, 0), min(p + error, 1)])
    return float(high - low) / 2


def close_runs(runs: Sequence[Array], error: float, quantile: float | None = None) -> list[Note]:
    """Say if a standard error from the spread of the runs is far below what their values show."""
    within = _error_within(runs) if quantile is None else _quantile_error_within(runs, quantile)
    if not error < _FAR_BELOW * within:
        return []
    df = len(runs) - 1
    chance = chdtr(df, df * _FAR_BELOW**2)
    often = f"{chance:.0%}" if chance >= 0.01 else "under 1%"
    remedy = "take more runs" if quantile else "pool both with the method auto (--method auto), or take more runs"
    words = (
        f"the standard error is too small: the values within the runs show about {within:.2g}. The spread of "
        f"{len(runs):,} independent runs is under half the truth {often} of the time: {remedy}"
    )
    return [Note(Remark.CLOSE_RUNS, words, amount=within)]


def error_between(runs: Sequence[Array]) -> float:
    """Return the standard error from the spread of the runs' means alone."""
    return spread_and_correlation(np.array([run.mean() for run in runs]))[0] / math.sqrt(len(runs))


def distant_runs(runs: Sequence[Array], estimate: Estimate) -> list[Note]:
    """Say if the runs' means are further apart than a pooled standard error allows."""
    if len(runs) == 1:
        return []
    between, ratio = error_between(runs), fdtri(len(runs) - 1, min(estimate.df, _HIGHEST_DF), 1 - DISAGREEMENT)
    if not between > estimate.standard_error * math.sqrt(ratio):
        return []
    words = f"the standard error is too small: the spread of the runs' means shows {between:.2g}, as replications gives"
    return [Note(Remark.DISTANT_RUNS, words, amount=between)]
