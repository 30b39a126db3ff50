"""What a user's function returned, checked and made a `Fit`."""

import math
import numbers

from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result.estimate import Estimate
from sigmalab.estimators.result.fit import Fit
from sigmalab.estimators.result.pending import known_notes
from sigmalab.estimators.result.student import Values
from sigmalab.estimators.result.vector_estimate import VectorEstimate


def from_estimate(e: Estimate, n: int, unit: float) -> Fit:
    """Return an estimate as a fit. Its point and its interval are in the units of the paths, but σ̂² is not yet."""

    def bounds(level: float) -> tuple[Values, Values]:
        low, high = e.interval(level)
        return low / unit, high / unit

    fit = Fit(
        point=e.point / unit,
        sigma2=e.sigma2,
        df=e.df,
        sample_size=e.sample_size or n,
        batch_size=e.batch_size or math.nan,
        batches=e.batches or math.nan,
        order=math.nan if e.order is None else e.order,
        dropped=e.dropped or 0,
        warmup=int(e.warmup),
        total_sample_size=e.total_sample_size or math.nan,
        flags=e.flags,
        bounds=bounds if e.bounds else None,
    )
    if isinstance(e, VectorEstimate):
        fit.critical = e.critical
    else:
        fit.error = None if math.isnan(e.standard_error) else e.standard_error / unit
        fit.notes = tuple(known_notes(e))  # the data are checked once, for the plug-in's own answer
    return fit


def wrong_type(name: str, answer: object) -> ValueError:
    return ValueError(f"{name} must return (sigma2, df) or an Estimate, and returned {answer!r:.80}.")


def read_number(name: str, answer: object, mean: Array, paths: Paths) -> Fit:
    """Check what a function of one column returned for one replication, and make it a fit."""
    n = paths.chains * paths.n
    match answer:
        case Estimate():
            fit = from_estimate(answer, n, paths.unit)
        case [numbers.Real() as sigma2, numbers.Real() as df]:
            fit = Fit(mean, float(sigma2), float(df), n)
        case _:
            raise wrong_type(name, answer)
    if fit.df <= 0 or math.isinf(fit.sigma2):
        raise ValueError(f"{name} must return a finite sigma2 and df above 0, not {fit.sigma2} and {fit.df}.")
    fit.sigma2 = fit.sigma2 / paths.unit / paths.unit
    return fit
