"""Whether two computations of the same numbers agree, but for rounding on another CPU."""

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import Flag, standard_error
from sigmalab.harness.compute.records import Records, Theory

#: Relative to a number's own scale. Sums in another order differ by a millionth of this.
TOLERANCE = 1e-8
#: A location's scale is at least this share of its size, which leaves its last four digits to rounding.
_LEAST_SHARE = 1e-4
#: An estimate that is 0 in exact arithmetic keeps the rounding errors of the data, which are below this share of them.
_DATA_NOISE = 1e-10
#: Conditional coverage and squared errors magnify the rounding of an interval or an estimate, by less than this.
_MAGNIFICATION = 100


def close(old: Array, new: Array, scale: Array | float) -> Array:
    """Return where two arrays agree. NaN agrees with NaN."""
    with np.errstate(invalid="ignore", over="ignore"):
        near = np.abs(old - new) <= TOLERANCE * np.nan_to_num(scale, posinf=0)
    return near | (old == new) | (np.isnan(old) & np.isnan(new))


def _location_scale(records: Records) -> Array:
    """Return the scale of a point or a bound. It is the interval's width, so that a large offset hides no change."""
    with np.errstate(invalid="ignore"):
        width = np.nan_to_num(records.high[0] - records.low[0], posinf=0)
    spread = np.fmax(width, standard_error(np.abs(records.sigma2), records.sample_size))
    return np.fmax(spread, _LEAST_SHARE * np.abs(records.point))


def same_points(old: Records, new: Records) -> Array:
    return close(old.point, new.point, _location_scale(old))


def same_records(old: Records, new: Records, conditional: bool = True) -> Array:
    """Return, for each replication, whether all that is kept of it agrees; or all but its `conditional` coverage."""
    if old.table.shape != new.table.shape:  # a plug-in has become a vector, or ceased to be one
        return np.zeros(len(old), bool)
    scale = _location_scale(old)
    with np.errstate(over="ignore"):
        noise = old.sample_size * (_DATA_NOISE * old.point) ** 2
    parts = [close(old.point, new.point, scale), close(old.sigma2, new.sigma2, np.fmax(np.abs(old.sigma2), noise))]
    parts += [*close(old.low, new.low, scale), *close(old.high, new.high, scale)]
    if conditional:
        parts += [*close(old.coverage_conditional, new.coverage_conditional, _MAGNIFICATION)]
    parts += [*close(old.errors, new.errors, _MAGNIFICATION * np.abs(old.errors))]
    for name in ("df", "sample_size", "warmup_cut", "extra_draws"):
        parts.append(close(getattr(old, name), getattr(new, name), np.abs(getattr(old, name))))
    # Stored results may lack a plug-in's batch size.
    sizes = old.batch_size_used, new.batch_size_used
    parts.append(close(*sizes, old.batch_size_used) | np.isnan(sizes).any(axis=0))
    parts.append(_own_flags(old) == _own_flags(new))
    return np.all(parts, axis=0)


def _own_flags(records: Records) -> Array:
    """Return the flags but that of a large cut, which follows from the sizes. Stored rules set it by their budget."""
    return np.nan_to_num(records.flags, nan=-1).astype(int) & ~Flag.LARGE_CUT


def same_theory(old: Theory, new: Theory) -> bool:
    """Return whether the exact values that were known before are still the same."""
    for name in old.keys() & new.keys():
        scale = np.abs(new[name])
        # A bias is a difference, so its scale is that of what it is taken from.
        if name == "bias":
            scale = np.fmax(scale, np.abs(new.get("sigma2_mean", 0.0)))
        elif name == "point_bias":
            scale = np.fmax(scale, _LEAST_SHARE)
        if not np.all(close(old[name], new[name], scale) | np.isnan(old[name])):
            return False
    return True
