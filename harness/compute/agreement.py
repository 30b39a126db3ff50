"""Whether two computations of the same numbers agree, but for rounding on another CPU."""

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import standard_error
from sigmalab.harness.compute.records import Records, Theory

#: Relative to a number's own scale. Sums in another order differ by a millionth of this.
TOLERANCE = 1e-8


def _close(old: Array, new: Array, scale: Array | float) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        near = np.abs(old - new) <= TOLERANCE * np.nan_to_num(scale, posinf=0)
    return near | (old == new) | (np.isnan(old) & np.isnan(new))


def _location_scale(records: Records) -> Array:
    """The scale of a point or a bound is the interval's width, which a large offset must not hide a change in."""
    with np.errstate(invalid="ignore"):
        width = np.nan_to_num(records.high[0] - records.low[0], posinf=0)
    spread = np.fmax(width, standard_error(np.abs(records.sigma2), records.sample_size))
    return np.fmax(spread, 1e-4 * np.abs(records.point))


def same_points(old: Records, new: Records) -> Array:
    return _close(old.point, new.point, _location_scale(old))


def same_records(old: Records, new: Records) -> Array:
    """For each replication."""
    if old.table.shape != new.table.shape:  # a plug-in has become a vector, or ceased to be one
        return np.zeros(len(old), bool)
    scale = _location_scale(old)
    # An estimate that is 0 in exact arithmetic keeps the rounding errors of the data.
    with np.errstate(over="ignore"):
        noise = old.sample_size * (1e-10 * old.point) ** 2
    parts = [_close(old.point, new.point, scale), _close(old.sigma2, new.sigma2, np.fmax(np.abs(old.sigma2), noise))]
    parts += [*_close(old.low, new.low, scale), *_close(old.high, new.high, scale)]
    parts += [*_close(old.coverage_conditional, new.coverage_conditional, 100)]
    parts += [*_close(old.errors, new.errors, 100 * np.abs(old.errors))]
    for name in ("df", "sample_size", "batch_size_used", "warmup_cut", "flags"):
        parts.append(_close(getattr(old, name), getattr(new, name), np.abs(getattr(old, name))))
    return np.all(parts, axis=0)


def same_theory(old: Theory, new: Theory) -> bool:
    """On the measures that both have. A bias is a difference, so its scale is that of what it is taken from."""
    floors: dict[str, Array | float] = {"bias": np.abs(new.get("sigma2_mean", 0.0)), "point_bias": 1e-4}
    if np.isnan(old.get("batch_size_used", 0)).all():  # format 1 has none
        new = {name: value for name, value in new.items() if name != "batch_size_used"}
    scales = {name: np.fmax(np.abs(value), floors.get(name, 0.0)) for name, value in new.items()}
    return all(_close(old[name], new[name], scales[name]).all() for name in new.keys() & old.keys())
