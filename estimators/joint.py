"""What estimators return for `Chains`: a `Joint`, and from that a user's estimate."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from sigmalab.conf.parameters import checked_level
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.paths import Array
from sigmalab.estimators.region import Region, hotelling, log_determinant
from sigmalab.estimators.result import NOTES, Bounds, Estimate, Fit, as_count, critical_value, single, standard_error

#: The critical value of T², from the number of columns and the level.
Critical = Callable[[int, float], float]
_DETAILS = ("batch_size", "batches", "order", "dropped", "warmup", "needed")


@dataclass(slots=True)
class Joint:
    """An answer for all the chains and columns of one replication. The fields mean what they do in `Fit`."""

    point: Array
    sigma2: Array
    df: float
    sample_size: float
    batch_size: float = math.nan
    batches: float = math.nan
    order: float = math.nan
    dropped: float = 0
    warmup: float = 0
    needed: float = math.nan
    flags: int = 0
    #: Where the interval or the region is not Student's or Hotelling's.
    bounds: Bounds | None = None
    critical: Critical | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of_fit(cls, fit: Fit) -> "Joint":
        """From the fit of a single path."""
        size = single(fit.sample_size)
        details: dict[str, Any] = {name: single(getattr(fit, name)) for name in _DETAILS}
        sigma2 = single(fit.sigma2) if fit.error is None or single(fit.sigma2) < 0 else single(fit.error) ** 2 * size
        more: dict[str, Any] = {"flags": int(single(fit.flags)), "bounds": fit.bounds, "notes": fit.notes}
        return cls(np.array([single(fit.point)]), np.array([[sigma2]]), single(fit.df), size, **details, **more)

    def as_fit(self) -> Fit:
        """For one column."""
        fit = Fit(self.point[0], self.sigma2[0, 0], self.df, self.sample_size, flags=self.flags, notes=self.notes)
        for name in _DETAILS:
            setattr(fit, name, getattr(self, name))
        fit.bounds = self.bounds
        if self.critical:
            fit.bounds = functools.partial(_about, fit.point, fit.standard_error(), self.critical)
        return fit

    def region(self, level: float) -> Region:
        p = self.point.size
        critical = self.critical(p, level) if self.critical else hotelling(p, self.df, level)
        return Region(self.point, self.sigma2 / self.sample_size, critical)


def _about(point: Any, error: Any, critical: Critical, level: float) -> tuple[Any, Any]:
    half = math.sqrt(critical(1, level)) * error
    return point - half, point + half


def with_between(within: Array, df: float, chains: Chains) -> tuple[Array, float]:
    """Pool an estimate from within the chains with the spread of their means, by df. For batch means, that is the same
    as centring on the grand mean.
    """
    if chains.k == 1:
        return within, df
    share = (chains.k - 1) / (df + chains.k - 1)
    return (1 - share) * within + share * chains.between, df + chains.k - 1


def averaged(parts: Sequence[Joint]) -> Joint:
    """The mean of the chains' own answers, with Satterthwaite's df."""
    if len(parts) == 1:
        return parts[0]
    sizes, dfs = np.array([part.sample_size for part in parts]), np.array([part.df for part in parts])
    sigma2 = np.mean([part.sigma2 for part in parts], axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.array([np.mean(part.sigma2.diagonal() / sigma2.diagonal()) for part in parts])
        equal = np.all(dfs == dfs[0]) or not np.all(shares > 0)
        df = dfs.sum() if equal else len(parts) ** 2 / np.sum(shares**2 / dfs)
    first = parts[0].point
    joint = Joint(first + sizes @ [part.point - first for part in parts] / sizes.sum(), sigma2, df, sizes.sum())
    joint.batch_size = float(np.mean([part.batch_size for part in parts]))
    joint.batches, joint.dropped = sum(part.batches for part in parts), sum(part.dropped for part in parts)
    joint.order, joint.warmup = max(part.order for part in parts), max(part.warmup for part in parts)
    joint.flags = int(np.bitwise_or.reduce([part.flags for part in parts]))
    return joint


@dataclass(frozen=True, kw_only=True, eq=False)
class VectorEstimate(Estimate):
    """An estimate for p columns: `point` and `standard_error` have p values, and `sigma2` is the p × p matrix Σ̂."""

    point: Any
    sigma2: Any
    standard_error: Any = math.nan
    _critical: Critical | None = field(default=None, repr=False)
    #: Of the sample covariance matrix.
    _log_determinant: float = field(default=math.nan, repr=False)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __post_init__(self, _before: SimpleNamespace | None) -> None:
        size, p = self.sample_size or math.nan, self.point.size
        ess = size * math.exp((self._log_determinant - log_determinant(self.sigma2)) / p)
        self._set(standard_error=standard_error(self.sigma2.diagonal(), size), effective_sample_size=ess)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and the upper ends of each column's own interval. They do not hold jointly at that level."""
        level = checked_level(level)
        if self.bounds:
            low, high = self.bounds(level)
            return np.ravel(low), np.ravel(high)
        if self._critical:
            return _about(self.point, self.standard_error, self._critical, level)
        half = critical_value(self.df, level) * self.standard_error
        return self.point - half, self.point + half

    def region(self, level: float = 0.95) -> Region:
        """The confidence ellipsoid."""
        return super().region(level) if self.bounds else self._joint().region(checked_level(level))

    def _joint(self) -> Joint:
        details: dict[str, Any] = {
            name: math.nan if (value := getattr(self, name)) is None else value for name in _DETAILS[:-1]
        }
        more: dict[str, Any] = {"flags": self.flags, "critical": self._critical, "bounds": self.bounds}
        return Joint(self.point, self.sigma2, self.df, self.sample_size or math.nan, **details, **more)


def as_vector_estimate(joint: Joint, kept: Chains) -> VectorEstimate:
    notes = [note for flag, note in NOTES.items() if joint.flags & flag]
    if dropped := as_count(joint.dropped):
        notes.append(f"{dropped:,} {'row was' if dropped == 1 else 'rows were'} left out of Σ")
    return VectorEstimate(
        point=joint.point,
        sigma2=joint.sigma2,
        df=float(joint.df),
        sample_size=as_count(joint.sample_size),
        **{name: as_count(getattr(joint, name)) for name in _DETAILS[:-1]},
        notes=(*notes, *joint.notes),
        flags=joint.flags,
        bounds=joint.bounds,
        _critical=joint.critical,
        _log_determinant=log_determinant(kept.covariance),
    )
