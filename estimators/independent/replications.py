"""Independent replications."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import AtLeastTwo
from sigmalab.estimators.diagnostics import checks, faults
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form, Size, centre
from sigmalab.estimators.inputs.arrays import has_rows
from sigmalab.estimators.paths import Array, Paths, runs_of, unit_of
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import Estimate, Fit, UndefinedError, as_estimate
from sigmalab.estimators.result.pending import defer
from sigmalab.estimators.result.student import too_few_df
from sigmalab.estimators.steps.warmup import (
    LEAST_ERROR,
    cut_of,
    fixed_cut,
    is_from_data,
    least_error_cuts,
    shortest_run,
)


@dataclass(frozen=True)
class Replications(Quadratic):
    """The t interval from the means of independent runs. With a warm-up, this is replication/deletion.

    The data are a list of runs of any lengths, or one series that holds `runs` equal runs end to end. Vectors of p
    columns come as (runs, n, p). A study splits its n among the runs. The estimate is

        σ̂² = (length of a run after its warm-up) × (sample variance of the runs' means),

    with runs − 1 df. The warm-up is cut from each run. A rule for it finds one cut for all the runs, and MSER does so
    from their average at each position.

    Parameters
    ----------
    runs
        The number of runs that a study's n, or a single series, is split into.
    chains, pooling
        These must stay at their defaults.

    References
    ----------
    - Rossetti (2023): independent replications, and replication/deletion.
    - Alexopoulos and Goldsman (2004): replications compared with one long run.

    Examples
    --------
    >>> Replications(warmup=1)([[9, 1, 3], [9, 2, 4], [9, 3, 5]]).point
    3.0
    """

    name = "replications"
    display_name = "Replications"
    shown = ("runs",)
    is_student = True

    runs: Annotated[AtLeastTwo, Wording(number="{} runs")] = 10

    def _settle(self) -> None:
        if self.chains > 1:
            raise ValueError(f"its chains are its runs: give runs={self.chains} in place of chains.")

    @property
    def _chain_count(self) -> int:
        return self.runs

    def form(self, size: Size) -> Form:
        return RunMeans(size, self.runs)

    def form_df(self, size: Size) -> float:
        return self.runs - 1

    def fit_chains(self, paths: Paths) -> Fit:
        runs, length = paths.chains, paths.n
        return Fit(paths.grand_mean, paths.between, runs - 1, runs * length, batch_size=length, batches=runs)

    @property
    def error_basis(self) -> Basis:
        return Basis.RUNS

    def least(self) -> int:
        return 1

    def _obstacle(self, n: int, columns: int) -> str:
        return too_few_df(self.runs - 1, columns, "take more runs")

    def __call__(self, x: Any) -> Estimate:
        is_table = getattr(x, "columns", None) is not None
        if not is_table and has_rows(x) and len(x) > 1 and has_rows(x[0]):  # runs of vectors
            return super().__call__(x) if len(x) == self.runs else replace(self, runs=len(x))(x)
        return self._of_any_lengths(runs_of(x, self._split))

    def _split(self, values: Array) -> list[Array]:
        self.require(values.size)
        if values.size % self.runs:
            raise ValueError(f"{values.size:,} values are not {self.runs} equal runs: pass a list of runs.")
        return np.split(values, self.runs)

    def _of_any_lengths(self, runs: list[Array]) -> Estimate:
        """Return the estimate from runs that need not be equally long, and so cannot be one block."""
        shortest, needed = min(run.size for run in runs), shortest_run(self.warmup, 1)
        if len(runs) < 2 or shortest < needed:
            raise UndefinedError(
                f"replications needs at least 2 runs of at least {needed:,} observations, "
                f"and has {len(runs):,}, the shortest of {shortest:,}."
            )
        unit = unit_of(np.concatenate(runs))
        runs = [run / unit for run in runs]
        if self.warmup == LEAST_ERROR:
            (cut,) = least_error_cuts(shortest, lambda length: [_spread_of_means(runs, length)])
        else:
            cut = cut_of(self.warmup, np.mean([run[:shortest] for run in runs], axis=0))
        kept = [run[cut.length if is_from_data(self.warmup) else fixed_cut(self.warmup, run.size) :] for run in runs]

        origin, used = kept[0][0], np.concatenate(kept)
        means = Paths(np.array([[np.mean(run - origin) for run in kept]]))
        sigma2 = means.first_autocovariances(1)[:, 0] * (used.size / (len(runs) - 1))
        df = math.inf if self.interval == "z" else len(runs) - 1
        fit = Fit(means.mean + origin, sigma2, df, used.size, batches=len(runs), warmup=cut.length, flags=cut.flags)
        estimate = as_estimate(fit, Paths(used[None], unit))
        if (size := faults.effective_size(kept)) > 0:  # a few run means alone give it only to a factor of ten
            estimate = replace(estimate, effective_sample_size=size)
        defer(estimate, functools.partial(checks.of_column, [run * unit for run in kept], Basis.RUNS), used.nbytes)
        return estimate


def _spread_of_means(runs: list[Array], cut: int) -> float:
    return float(np.std([np.mean(run[cut:] - runs[0][-1]) for run in runs]))


@dataclass(frozen=True)
class RunMeans(Form):
    """n S² of the means of independent runs of n. Its matrix has a row for the sum of each run."""

    runs: int

    def expectation(self, cov: Covariance) -> float:
        return cov.n * cov.of_mean

    def variance(self, cov: Covariance) -> float:
        return 2 * self.expectation(cov) ** 2 / (self.runs - 1)

    def edges(self) -> Edges:
        return np.array([0, self.size.n])

    def matrix(self, edges: Edges) -> Array:
        return centre(np.eye(self.runs)) / (self.size.n * (self.runs - 1))
