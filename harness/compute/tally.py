"""From an estimator's fits to one cell's records: its intervals, their conditional coverage, and its failures."""

import functools
import math
import traceback
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from sigmalab.estimators.numerics.matrices import diagonals
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.procedures.sequential.procedure import Procedure
from sigmalab.estimators.procedures.sequential.runs import Runs
from sigmalab.estimators.result import Fit, Flag, Values, standard_error, t_interval
from sigmalab.estimators.result.fit import per_replication
from sigmalab.estimators.result.region import Ellipsoids
from sigmalab.harness.compute.draws import drawn_length, has_conditional
from sigmalab.harness.compute.records import Failure, Records
from sigmalab.harness.errors import RefusalError, RunError, machine_fault
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process
from sigmalab.processes.gaussian import gls_weights

_gls = functools.lru_cache(maxsize=16)(gls_weights)
_SHORT_PATH = 16


def _gls_means(process: Process, paths: Paths, runs: int) -> Array:
    """Return each replication's GLS mean less its expected value, and in a second row its standard deviation."""
    length = paths.n // runs
    weights, sd = _gls(process, length)
    of_runs = dot(paths.x.reshape(-1, length), weights)
    expected = process.mean if process.stationary else np.sum(weights * process.expected_path(length))
    both = np.full((2, paths.replications), sd / math.sqrt(runs))
    both[0] = of_runs.reshape(-1, runs).sum(axis=1) / runs - expected
    return both


def _users_traceback(error: Exception) -> str:
    """Return the traceback from where it leaves sigmalab."""
    start = error.__traceback__
    while start and start.tb_frame.f_globals.get("__name__", "").startswith("sigmalab."):
        start = start.tb_next
    lines = traceback.format_tb(start) + traceback.format_exception_only(error)
    return "".join(["Traceback (most recent call last):\n", *lines])


def summed_up(fit: Fit, truth: Array) -> Fit:
    """Return the answers for vectors as if they were for scalars. Means over the columns stand for the point and Σ̂.

    The interval that stands for a region has the radius of the ball of equal volume, and lies as many radii from the
    truth as the region does: so it covers just when the region does.
    """
    if truth.size == 1:
        return replace(fit, sigma2=fit.implied_sigma2())
    points, matrices = np.asarray(fit.point), np.asarray(fit.sigma2)
    regions, point = Ellipsoids(matrices / per_replication(fit.sample_size, like=matrices)), points.mean(axis=1)
    statistics = regions.statistics(truth - points)

    def bounds(level: float) -> tuple[Array, Array]:
        critical = fit.critical_or_nan(truth.size, level)
        radius, centre = regions.radii(critical), point
        if not np.isnan(truth).any():
            centre = truth.mean() + np.copysign(np.sqrt(statistics / critical) * radius, point - truth.mean())
        return centre - radius, centre + radius

    return replace(fit, point=point, sigma2=diagonals(matrices).mean(axis=1), bounds=bounds)


class Tally:
    """One cell's replications from `start` on, entered in order as their paths are drawn."""

    def __init__(self, cell: Cell, levels: int, start: int, count: int) -> None:
        self.cell, self.start = cell, start
        self.failure: Failure | None = None
        self._is_vector = bool(cell.process.observation_shape)
        self._is_procedure = isinstance(cell.estimator, Procedure)
        self._records = Records.blank(levels, count, self._is_vector)
        #: Where the interval is a plain t interval. Those are formed together at the end, which is quicker.
        self._plain = np.ones(count, bool)
        #: For conditional coverage, a row of the replications' GLS means, and one of their standard deviations.
        self._gls = np.full((2, count), np.nan)
        self._runs = cell.estimator.independent_runs
        self._has_conditional = has_conditional(cell)

    def estimate(self, paths: Paths | Runs, first: int) -> None:
        """Apply the estimator to the paths of the replications from `first` on."""
        at = slice(first - self.start, first - self.start + paths.replications)
        enter = self._enter_vectors if self._is_vector else self._enter
        if self._has_conditional and isinstance(paths, Paths):
            self._condition_on(paths, at)
        try:
            enter(self.cell.estimator.apply(paths) if isinstance(paths, Paths) else self._follow(paths, at), at)
        except Exception as error:
            self._raise_if_fatal(error)
            if paths.replications == 1:
                self.fail(first, error)
                return
            each: Iterator[Paths | Runs] = paths.each()
            for row, replication in enumerate(each):  # find out which replications it was
                self.estimate(replication, first + row)

    def _follow(self, runs: Runs, at: slice) -> Fit:
        assert isinstance(self.cell.estimator, Procedure)
        fit = self.cell.estimator.follow(runs)
        if self._has_conditional:
            # Where a rule stops depends on the residuals alone, and so does this length, which has the stop in it.
            totals = np.broadcast_to(fit.total_sample_size, runs.replications)
            lengths = np.array([drawn_length(int(total) // runs.chains, runs.budget) for total in totals])
            for length in np.unique(lengths).tolist():
                self._condition_on_first(length, runs, np.flatnonzero(lengths == length), at.start)
        return fit

    def _condition_on_first(self, length: int, runs: Runs, rows: Array, start: int) -> None:
        def look(part: Runs, places: list[int], length: int) -> tuple[Array, int]:
            self._condition_on(part.first(length).joined, start + rows[places])
            return np.zeros(len(places), bool), length

        runs.part(rows.tolist()).read_on(length, look)

    def _condition_on(self, paths: Paths, at: slice | Array) -> None:
        self._gls[:, at] = paths.shared(("gls", self._runs), lambda: _gls_means(self.cell.process, paths, self._runs))

    def _enter(self, fit: Fit, at: slice) -> None:
        out = self._records
        out.point[at], out.sigma2[at], out.df[at], out.sample_size[at] = fit.point, fit.sigma2, fit.df, fit.sample_size
        out.batch_size_used[at], out.warmup_cut[at], out.flags[at] = fit.batch_size, fit.warmup, fit.flags
        out.extra_draws[at] = self._extra_draws(fit)
        if fit.bounds or fit.error is not None:
            self._plain[at] = False
            for k, level in enumerate(self.cell.levels):
                out.low[k, at], out.high[k, at] = fit.interval_or_nan(level)

    def _extra_draws(self, fit: Fit) -> Values:
        if not self._is_procedure:
            return 0
        return fit.total_sample_size - np.nan_to_num(fit.sample_size) - fit.warmup

    @functools.cached_property
    def _truth(self) -> tuple[Array, Array]:
        return self.cell.process.mean, self.cell.process.sigma2

    def _enter_vectors(self, fit: Fit, at: slice) -> None:
        mean, sigma2 = self._truth
        self._enter(summed_up(fit, mean), at)
        matrices = np.reshape(fit.implied_sigma2(), (-1, mean.size**2))
        self._records.errors[0, at] = np.sum((matrices - sigma2.ravel()) ** 2, axis=1) / mean.size
        self._records.errors[1, at] = np.mean((np.reshape(fit.point, (-1, mean.size)) - mean) ** 2, axis=1)

    def _raise_if_fatal(self, error: Exception) -> None:
        if isinstance(error, RefusalError):
            raise error
        if fault := machine_fault(error):
            where = f"{self.cell.key.estimator} on {self.cell.key.process}"
            cause = "".join(traceback.format_exception_only(fault)).strip()
            raise RunError(f"{where} met a fault of this machine, not of the method: {cause}.") from error

    def fail(self, rep: int, error: Exception) -> None:
        self._raise_if_fatal(error)
        self._records.table[:, rep - self.start] = np.nan
        self._records.flags[rep - self.start], self._records.extra_draws[rep - self.start] = Flag.ERROR, 0
        self.failure = self.failure or Failure(rep, self.cell.key, _users_traceback(error))

    def finish(self, count: int) -> Records:
        """Return the first `count` replications, with their intervals."""
        out, plain = self._records[:count], self._plain[:count]
        error = standard_error(out.sigma2, out.sample_size)
        for k, level in enumerate(self.cell.levels):
            low, high = out.low[k], out.high[k]
            if plain.any():
                low[plain], high[plain] = t_interval(out.point[plain], error[plain], out.df[plain], level)
            void = ~(low <= high)
            low[void] = high[void] = np.nan
            if self._has_conditional:
                out.coverage_conditional[k] = self._chance(low, high)
        return out

    def _chance(self, low: Array, high: Array) -> Array:
        """Return the chance that each of the first intervals covers, given the residuals."""
        process, target = self.cell.process, self.cell.estimator.target(self.cell.process)
        means, sd = self._gls[:, : low.size]
        centre = means + target
        chances = ndtr((high - centre) / sd) - ndtr((low - centre) / sd)
        has_interval = ~np.isnan(low + high)
        # A replication that failed has no deviation of its own, so a short path shows whether the process gives one.
        short_sd = _gls(process, min(self.cell.n, _SHORT_PATH))[1]
        if np.isnan(short_sd + target) or np.isnan(sd[has_interval]).any():
            return np.full(low.size, np.nan)
        return np.nan_to_num(chances)  # no interval is a miss
