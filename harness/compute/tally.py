"""From an estimator's fits to one cell's records: its intervals, their conditional coverage, and its failures."""

import functools
import math
import traceback

import numpy as np
from scipy.special import ndtr

from sigmalab.estimators.chains import VectorPaths
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.result import Fit, Flag, standard_error, t_interval
from sigmalab.harness.compute.records import Failure, Records
from sigmalab.harness.errors import RunError, machine_fault
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process
from sigmalab.processes.gaussian import gls_weights

_gls = functools.lru_cache(maxsize=16)(gls_weights)


def has_conditional(cell: Cell) -> bool:
    """Whether the interval, less the GLS mean, is independent of that mean."""
    return cell.process.stationary and cell.process.is_gaussian and cell.estimator.shifts


def _gls_means(process: Process, paths: Paths, runs: int) -> Array:
    length = paths.n // runs
    of_runs = dot(paths.x.reshape(-1, length), _gls(process, length)[0])
    return of_runs.reshape(-1, runs).sum(axis=1) / runs


def _users_traceback(error: Exception) -> str:
    """The traceback from where it leaves sigmalab."""
    start = error.__traceback__
    while start and start.tb_frame.f_globals.get("__name__", "").startswith("sigmalab."):
        start = start.tb_next
    lines = traceback.format_tb(start) + traceback.format_exception_only(error)
    return "".join(["Traceback (most recent call last):\n", *lines])


def summed_up(joint: Joint, truth: Array) -> Fit:
    """A vector's answer as a scalar's. Its means over the columns stand for the point and Σ̂.

    The interval that stands for a region has the radius of the ball of equal volume, and lies as many radii from the
    truth as the region does: so it covers just when the region does.
    """
    fit = joint.as_fit()
    if truth.size == 1:
        return fit
    fit.point, fit.sigma2 = joint.point.mean(), joint.sigma2.diagonal().mean()

    def bounds(level: float) -> tuple[float, float]:
        region, centre = joint.region(level), joint.point.mean()
        if not np.isnan(truth).any():
            radii = math.sqrt(region.statistic(truth) / region.critical)
            centre = truth.mean() + math.copysign(radii * region.radius, centre - truth.mean())
        return centre - region.radius, centre + region.radius

    fit.bounds = bounds
    return fit


class Tally:
    """One cell's replications from `start` on, entered in order as their paths are drawn."""

    def __init__(self, cell: Cell, levels: int, start: int, count: int) -> None:
        self.cell, self.start = cell, start
        self.failure: Failure | None = None
        self._records = Records.blank(levels, count, bool(cell.process.observation_shape))
        #: Where the interval is a plain t interval. Those are formed together at the end, which is quicker.
        self._plain = np.ones(count, bool)
        self._gls_means = np.full(count, np.nan) if has_conditional(cell) else None

    def estimate(self, paths: Paths | VectorPaths, first: int) -> None:
        """Apply the estimator to the paths of the replications from `first` on."""
        if isinstance(paths, VectorPaths):
            self._estimate_vectors(paths, first)
            return
        at = slice(first - self.start, first - self.start + paths.rows)
        if self._gls_means is not None:
            process, runs = self.cell.process, self.cell.estimator.independent_runs
            self._gls_means[at] = paths.shared("gls", lambda: _gls_means(process, paths, runs))
        try:
            self._enter(self.cell.estimator.apply(paths), at)
        except Exception as error:
            if paths.rows == 1 or machine_fault(error):
                self.fail(first, error)
                return
            for row in range(paths.rows):  # find out which replications it was
                self.estimate(paths.row(row), first + row)

    def _enter(self, fit: Fit, at: slice) -> None:
        out = self._records
        out.point[at], out.sigma2[at], out.df[at], out.sample_size[at] = fit.point, fit.sigma2, fit.df, fit.sample_size
        out.batch_size_used[at], out.warmup_cut[at], out.flags[at] = fit.batch_size, fit.warmup, fit.flags
        if fit.bounds or fit.error is not None:
            self._plain[at] = False
            for k, level in enumerate(self.cell.levels):
                out.low[k, at], out.high[k, at] = fit.interval_or_nan(level)

    @functools.cached_property
    def _truth(self) -> tuple[Array, Array]:
        return self.cell.process.mean, self.cell.process.sigma2

    def _estimate_vectors(self, paths: VectorPaths, first: int) -> None:
        estimator = self.cell.estimator
        for rep in range(first, first + paths.rows):
            try:
                joint = estimator._apply_jointly(paths.chains(rep - first, estimator.independent_runs))
                self._enter(summed_up(joint, self._truth[0]), slice(rep - self.start, rep - self.start + 1))
                errors = joint.sigma2 - self._truth[1], joint.point - self._truth[0]
                self._records.errors[:, rep - self.start] = [np.sum(error**2) / paths.p for error in errors]
            except Exception as error:
                self.fail(rep, error)

    def fail(self, rep: int, error: Exception) -> None:
        if fault := machine_fault(error):
            where = f"{self.cell.key.estimator} on {self.cell.key.process}"
            cause = "".join(traceback.format_exception_only(fault)).strip()
            raise RunError(f"{where} met a fault of this machine, not of the method: {cause}.") from error
        self._records.table[:, rep - self.start] = np.nan
        self._records.flags[rep - self.start] = Flag.ERROR
        self.failure = self.failure or Failure(rep, self.cell.key, _users_traceback(error))

    def finish(self, count: int) -> Records:
        """The first `count` replications, with their intervals."""
        out, plain = self._records[:count], self._plain[:count]
        error = standard_error(out.sigma2, out.sample_size)
        for k, level in enumerate(self.cell.levels):
            low, high = out.low[k], out.high[k]
            if plain.any():
                low[plain], high[plain] = t_interval(out.point[plain], error[plain], out.df[plain], level)
            void = ~(low <= high)
            low[void] = high[void] = np.nan
            if self._gls_means is not None:
                out.coverage_conditional[k] = self._chance(low, high, self._gls_means[:count])
        return out

    def _chance(self, low: Array, high: Array, gls_means: Array) -> Array:
        """Each interval's chance of covering, given the residuals."""
        process, estimator = self.cell.process, self.cell.estimator
        runs = estimator.independent_runs
        centre = gls_means + estimator.target(process)
        sd = _gls(process, self.cell.n // runs)[1] / np.sqrt(runs)
        return np.nan_to_num(ndtr((high - centre) / sd) - ndtr((low - centre) / sd))
