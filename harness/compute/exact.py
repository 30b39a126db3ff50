"""The measures of a cell from theory, where the estimator is a quadratic form."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.estimators.quadratic import Covariance, Quadratic
from sigmalab.estimators.result import critical_value
from sigmalab.estimators.warmup import fixed_cut
from sigmalab.harness.compute.blocks import CellTask
from sigmalab.harness.compute.records import Solved, Theory
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process

#: The largest matrix whose eigenvalues we take: n, or for `bm` the number of batches.
DENSE_LIMIT = 4000


def _log_grid(step: float, reach: float) -> Array:
    """Nodes for the trapezoid rule in log u, which converges geometrically on these smooth integrands."""
    return np.exp(np.arange(-reach, reach, step))


def chance_negative(eigenvalues: Array) -> float:
    """P(Σ λ_j Z_j² ≤ 0), by Imhof's integral."""
    scaled, step = eigenvalues / np.linalg.norm(eigenvalues), 0.02
    scaled = scaled[np.abs(scaled) > 1e-15]
    total = 0.0
    for u in np.array_split(_log_grid(step, 36), 16):
        products = np.outer(u, scaled)
        total += np.sum(np.sin(np.arctan(products).sum(axis=1) / 2) * np.exp(-np.log1p(products**2).sum(axis=1) / 4))
    return float(np.clip(0.5 - total * step / math.pi, 0, 1))


def mean_root(eigenvalues: Array) -> float:
    """E√Q for Q = Σ λ_j Z_j² with no λ below 0, from √q = ∫ (1 − exp(−sq)) s^(−3/2) ds / (2√π)."""
    total, step = eigenvalues.sum(), 0.25
    s = _log_grid(step, 60)
    laplace = -np.log1p(2 * np.outer(s, np.maximum(eigenvalues, 0) / total)).sum(axis=1) / 2
    return float(math.sqrt(total / math.pi) / 2 * step * np.sum(-np.expm1(laplace) / np.sqrt(s)))


@functools.lru_cache(maxsize=2)
def _covariance(process: Process, n: int) -> Covariance:
    return Covariance(process.autocovariance(np.arange(n)))


def _kept(cell: Cell) -> tuple[int, int]:
    """The warm-up cut from each run, and the observations that remain in it."""
    length = cell.n // cell.estimator.independent_runs
    cut = fixed_cut(cell.estimator.warmup, length)
    return cut, length - cut


def is_quadratic(cell: Cell) -> bool:
    return isinstance(cell.estimator, Quadratic) and cell.estimator.is_quadratic


def dense_size(cell: Cell) -> int:
    """The size of the matrix behind a Gaussian cell's exact variance and coverage; 0 for any other cell."""
    estimator = cell.estimator
    if not (isinstance(estimator, Quadratic) and cell.process.stationary and cell.process.arma_form is not None):
        return 0
    return (estimator.edges(_kept(cell)[1]).size - 1) * estimator.independent_runs


def limitation(cell: Cell) -> str:
    """Why a Gaussian cell has an exact mean but no exact variance or coverage."""
    if is_quadratic(cell) and dense_size(cell) > DENSE_LIMIT + 1:  # one more, for what is left after the last batch
        return f"exact variance and coverage stop at n = {DENSE_LIMIT:,} (for bm, as many batches)"
    return ""


def _gaussian(estimator: Quadratic, cov: Covariance, levels: tuple[float, ...]) -> dict[str, Any]:
    n, runs = cov.n, estimator.independent_runs
    blocks = np.kron(np.eye(runs), cov.of_blocks(estimator.edges(n)))
    try:
        root = np.linalg.cholesky(blocks)
    except np.linalg.LinAlgError:  # singular to working precision
        values, vectors = np.linalg.eigh(blocks)
        root = vectors * np.sqrt(np.maximum(values, 0))
    # In terms of independent normals Z, σ̂² = Z' form Z and n × mean² = (total'Z)².
    form, total = root.T @ estimator.matrix(n) @ root, root.sum(axis=0) / math.sqrt(n * runs)
    t = np.array([critical_value(estimator.df(n), level) for level in levels])
    coverage = [chance_negative(np.linalg.eigvalsh(np.outer(total, total) - c * c * form)) for c in t]
    found: dict[str, Any] = {"variance": 2 * float(np.sum(form * form))}
    found["coverage"] = found["coverage_conditional"] = coverage
    eigenvalues = np.linalg.eigvalsh(form)
    if eigenvalues[0] > -1e-9 * eigenvalues[-1]:  # else some replications have no interval
        average, scale = mean_root(eigenvalues), t / math.sqrt(n * runs)
        found["half_length"] = list(scale * average)
        found["half_length_sd"] = list(scale * math.sqrt(max(eigenvalues.sum() - average**2, 0)))
    return found


def exact_measures(cell: Cell, dense: bool = True) -> dict[str, Any]:
    """Without `dense`, only those that need no eigenvalues."""
    process, estimator = cell.process, cell.estimator
    assert isinstance(estimator, Quadratic)
    (cut, n), runs = _kept(cell), estimator.independent_runs
    found: dict[str, Any] = {"sample_size": n * runs, "warmup_cut": cut}
    if not process.stationary:
        return found | {"point_bias": float(process.expected_path(cut + n)[cut:].mean()) - process.mean}
    cov = _covariance(process, n)
    if math.isnan(cov.r[0]):
        return found
    average = estimator.expectation(cov)
    bias = average - process.sigma2
    found |= {
        "sigma2_mean": average,
        "bias": bias,
        "point_bias": 0 * process.mean,
        "point_mse": cov.v[-1] / n**2 / runs,
    }
    if dense and process.arma_form is not None and not limitation(cell):
        found |= _gaussian(estimator, cov, cell.levels)
        found["mse"] = found["variance"] + bias**2
    return found


@dataclass(frozen=True)
class ExactTask(CellTask):
    dense: bool = True

    def __call__(self) -> Solved:
        return Solved({cell.key: self._theory(cell) for cell in self.cells})

    def _theory(self, cell: Cell) -> Theory:
        return {
            name: np.full(len(self.levels), value, float) for name, value in exact_measures(cell, self.dense).items()
        }
