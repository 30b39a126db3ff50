"""The measures of a cell from theory, where the estimator is a quadratic form or knows σ²."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from sigmalab.conf.common.component import is_plugin
from sigmalab.estimators import KnownVariance
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.forms import spectrum
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form
from sigmalab.estimators.forms.spectrum import Spectrum
from sigmalab.estimators.forms.traces import LARGEST_MATRIX
from sigmalab.estimators.numerics.form_tail import chance_above
from sigmalab.estimators.numerics.imhof import Pivot, solve_for_level
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.steps.targets import is_for_the_mean
from sigmalab.estimators.steps.warmup import is_from_data
from sigmalab.harness.compute.blocks import CellTask
from sigmalab.harness.compute.measures import chi_squared_limits
from sigmalab.harness.compute.records import Solved, Theory
from sigmalab.harness.study.study import Cell
from sigmalab.processes import Process

#: The size of a form's matrix is n, or for `bm` the number of batches. Up to the first size we take its eigenvalues.
#: Above it products are quicker, but up to the second we take the eigenvalues if they fail.
SMALL, DENSE_LIMIT = 1200, 4000
#: Products take as long for each observation as eigenvalues do for so many of the size's cube.
_COST_OF_PRODUCTS = 1e5
#: What comes from products is right to this. It has settled when half as many again move it a quarter as far.
ACCURACY = 2e-4
_SETTLED = ACCURACY / 4
#: The measures that are held to that: chances, and the half-length as a share of itself.
_CHANCES = ("coverage", "coverage_conditional", "miss_low", "miss_high", "sigma2_coverage", "failure_rate", "replaced")
FROM_PRODUCTS = frozenset([*_CHANCES, "half_length", "half_length_sd", "critical_value"])
#: A chance of a negative estimate that is lost in the error of the integrals.
NEGLIGIBLE = 1e-10


def mean_root(eigenvalues: Array) -> float:
    """Return E√Q for Q = Σ λ_j Z_j² with no λ below 0, from √q = ∫ (1 − exp(−sq)) s^(−3/2) ds / (2√π)."""
    total, step = eigenvalues.sum(), 0.25
    s = np.exp(np.arange(-60, 60, step))  # the trapezoid rule in log s converges geometrically
    laplace = -np.log1p(2 * np.outer(s, np.maximum(eigenvalues, 0) / total)).sum(axis=1) / 2
    return float(math.sqrt(total / math.pi) / 2 * step * np.sum(-np.expm1(laplace) / np.sqrt(s)))


@functools.lru_cache(maxsize=2)
def _covariance(process: Process, n: int) -> Covariance:
    return Covariance(process.autocovariance(np.arange(n)))


def _kept(cell: Cell) -> tuple[int, int]:
    """Return the warm-up cut from each run, and the observations that remain in it."""
    kept = cell.estimator.kept_of(cell.n)
    return cell.n // cell.estimator.independent_runs - kept, kept


def _has_several_series(cell: Cell) -> bool:
    """Return whether the cell is of vectors or of several chains, which have no exact values."""
    chains = cell.estimator.chains if isinstance(cell.estimator, VarianceEstimator) else 1
    return not has_theory(cell) and (bool(cell.process.observation_shape) or chains > 1)


def is_quadratic(cell: Cell) -> bool:
    return isinstance(cell.estimator, Quadratic) and cell.estimator.is_quadratic and not cell.process.observation_shape


def has_theory(cell: Cell) -> bool:
    """Return whether `exact_measures` takes the cell."""
    knows_variance = isinstance(cell.estimator, KnownVariance) and not is_from_data(cell.estimator.warmup)
    return (knows_variance or is_quadratic(cell)) and is_for_the_mean(cell.estimator)


def dense_size(cell: Cell) -> int:
    """Return the size of the matrix behind a Gaussian cell's exact coverage, or 0 for any other cell."""
    if not (is_quadratic(cell) and cell.process.stationary and cell.process.is_gaussian):
        return 0
    return (_form(cell).edges().size - 1) * cell.estimator.independent_runs


def has_eigenvalues(cell: Cell) -> bool:
    return 0 < dense_size(cell) <= DENSE_LIMIT + 1  # one more, for what is left after the last batch


def takes_products(cell: Cell, any_n: bool) -> bool:
    """Return whether the cell's coverage is sought by products. With `any_n`, it is above `DENSE_LIMIT` too."""
    size = dense_size(cell)
    if size <= SMALL or _form(cell).largest_matrix > LARGEST_MATRIX:
        return False
    if not has_eigenvalues(cell):
        return any_n
    # Where negative estimates are replaced, even the mean needs the law, and products would cost it its digits.
    return _is_the_form(cell) and size**3 > _COST_OF_PRODUCTS * cell.n


def _form(cell: Cell) -> Form:
    assert isinstance(cell.estimator, Quadratic)
    return cell.estimator.form(cell.estimator.size(_kept(cell)[1]))


def _is_the_form(cell: Cell) -> bool:
    """Return whether the estimate is always the form's value, and never one that replaces a negative value."""
    assert isinstance(cell.estimator, Quadratic)
    return cell.estimator.negative == "keep" or _form(cell).definite


def has_variance_by_traces(cell: Cell) -> bool:
    """Return whether a cell that is too large for eigenvalues still has an exact variance."""
    is_large = dense_size(cell) > 0 and not has_eigenvalues(cell)
    return is_large and _is_the_form(cell) and _form(cell).largest_matrix <= LARGEST_MATRIX


def why_none(cell: Cell) -> str:
    """Return why a cell has no exact values at all, where a user might expect some; or else ""."""
    if _has_several_series(cell):
        return "vectors and several chains have no exact values"
    if is_plugin(type(cell.estimator)) and not isinstance(cell.estimator, Quadratic):
        return (
            "a function of the data has no exact values: a quadratic estimator gets them if it is stated by "
            "@estimator(form=True), as a combination, or as a formula for the weight of area or cvm or the window of "
            "spectral"
        )
    return ""


def limitation(cell: Cell, theory: Theory, any_n: bool) -> str:
    """Return why a quadratic form lacks some of the exact values that such a process usually allows."""
    if not is_quadratic(cell):
        return ""
    if cell.process.stationary and math.isnan(cell.process.autocovariance(1)):
        return "the process's autocovariances are unknown, so the exact values that need them are NaN"
    if not cell.process.stationary and math.isnan(cell.process.expected_path(2)[1]):
        return "the process's expected path is unknown, so the exact bias of the point is NaN"
    if not dense_size(cell) or has_eigenvalues(cell):
        return ""
    limit = f"n = {DENSE_LIMIT:,} (for bm, as many batches)"
    if _form(cell).largest_matrix > LARGEST_MATRIX:
        return f"above {limit}, the exact variance and coverage of this form stop at m = {LARGEST_MATRIX:,}"
    notes = []
    if not _is_the_form(cell):
        notes.append(f"where negative estimates are replaced, the exact mean and variance stop at {limit}")
    if not any_n:
        notes.append(f"exact coverage and half-lengths stop at {limit}, unless exact=all")
    elif not has_law(theory):
        notes.append(f"exact coverage and half-lengths could not be had to within {ACCURACY:g}")
    return "; ".join(notes)


def _sigma2_coverage(law: Spectrum, sigma2: float, df: float, level: float, absolute: bool) -> float:
    """Return the chance that the interval df σ̂²/χ² holds σ². With `absolute`, a negative σ̂² changes its sign."""
    if not (math.isfinite(df) and math.isfinite(sigma2)):
        return math.nan
    if sigma2 <= 0:
        return 0.0
    low, high = (sigma2 * float(limit) for limit in chi_squared_limits(df, level))
    forms = [law.eigenvalues, -law.eigenvalues] if absolute else [law.eigenvalues]
    return max(sum(chance_above(form, low, law.counts) - chance_above(form, high, law.counts) for form in forms), 0.0)


def _of_law(cell: Cell, law: Spectrum, average: float) -> dict[str, Any]:
    """Return what needs the whole law. `average` is the mean of the form, before any rule for negative estimates."""
    estimator, n = cell.estimator, _kept(cell)[1]
    assert isinstance(estimator, Quadratic)
    pivot = Pivot(law.eigenvalues, law.loadings, counts=law.counts)
    variance = 2 * float((law.counts * law.eigenvalues) @ law.eigenvalues)
    rule = estimator.negative if law.may_be_negative and pivot.negative > NEGLIGIBLE else None
    failed = pivot.negative if rule == "keep" else 0.0
    found: dict[str, Any] = {"failure_rate": failed, "replaced": pivot.negative if rule and not failed else 0.0}
    if rule == "fallback":  # which needs the joint law of two forms
        return found
    if rule == "absolute":
        second, average = variance + average**2, pivot.absolute_moment(1)
        variance = second - average**2
    bias = average - cell.process.sigma2
    found |= {"sigma2_mean": average, "bias": bias, "variance": variance, "mse": variance + bias**2}

    coverage = functools.partial(pivot.coverage, absolute=rule == "absolute")
    t = np.array([estimator.critical(n, level) for level in cell.levels])
    found["coverage"] = found["coverage_conditional"] = np.array([coverage(c) for c in t])
    found["miss_low"] = found["miss_high"] = (1 - found["coverage"] - failed) / 2
    found["critical_value"] = np.array([solve_for_level(coverage, level) for level in cell.levels])
    df = math.inf if estimator.interval == "z" else estimator.df(n)
    found["sigma2_coverage"] = np.array(
        [_sigma2_coverage(law, cell.process.sigma2, df, level, rule == "absolute") for level in cell.levels]
    )
    if rule == "absolute" or not law.may_be_negative:  # else some replications have no interval
        root = pivot.absolute_moment(0.5) if rule or np.ndim(law.counts) else mean_root(law.eigenvalues)
        scale = t / math.sqrt(n * estimator.independent_runs)
        found |= {"half_length": scale * root, "half_length_sd": scale * math.sqrt(max(average - root**2, 0))}
    return found


def agree(one: dict[str, Any], other: dict[str, Any], within: float) -> bool:
    """Return whether the chances and the half-length that both have are so near each other."""
    pairs = [(one[name], other[name]) for name in _CHANCES if name in one and name in other]
    if "half_length" in one and "half_length" in other:
        pairs.append((np.log(one["half_length"]), np.log(other["half_length"])))
    return all(np.allclose(*pair, rtol=0, atol=within, equal_nan=True) for pair in pairs)


def _by_products(cell: Cell, cov: Covariance, average: float, variance: float) -> dict[str, Any]:
    """Return what needs the whole law but for the moments, or nothing if those answers do not settle."""
    if cell.estimator.independent_runs > 1:
        return _of_law(cell, spectrum.of_run_means(cov, cell.estimator.independent_runs), average)
    earlier = None
    for law in spectrum.by_products(_form(cell), cov, average, variance):
        found = _of_law(cell, law, average)
        if earlier and law.is_precise and agree(found, earlier, _SETTLED):
            return {name: value for name, value in found.items() if name in FROM_PRODUCTS}
        earlier = found
    return {}


def _gaussian(cell: Cell, cov: Covariance, average: float, any_n: bool) -> dict[str, Any]:
    """Return what a Gaussian process adds: by products if they are quicker and settle, and else by eigenvalues."""
    form, has_products = _form(cell), takes_products(cell, any_n)
    found: dict[str, Any] = {}
    if has_products or has_variance_by_traces(cell):
        variance = form.variance(cov)
        if has_products:
            found = _by_products(cell, cov, average, variance)
        if _is_the_form(cell):
            found |= {"variance": variance, "mse": variance + (average - cell.process.sigma2) ** 2}
    if "failure_rate" not in found and has_eigenvalues(cell):
        return _of_law(cell, spectrum.dense(form, cov, cell.estimator.independent_runs), average)
    return found


def has_law(theory: Theory) -> bool:
    """Return whether a Gaussian cell's exact values are those of its whole law, and not only its moments."""
    return not np.isnan(theory.get("failure_rate", np.nan)).all()


def _from_a_start(cell: Cell) -> dict[str, float]:
    """Return the exact measures of a process that is not stationary."""
    process, estimator = cell.process, cell.estimator
    assert isinstance(estimator, Quadratic)
    (cut, n), runs = _kept(cell), estimator.independent_runs
    expected = process.expected_path(cut + n)
    point_bias = float(expected[cut:].mean()) - process.mean
    if not process.has_steady_covariances or np.isnan(process.autocovariance(n - 1) + point_bias):
        return {"point_bias": point_bias}
    cov = _covariance(process, n)
    found = {"point_bias": point_bias, "point_mse": cov.v[-1] / n**2 / runs + point_bias**2}
    if _is_the_form(cell):
        # For x with the mean μ, E x'Ax = tr AΣ + μ'Aμ, and the last is the estimate from the expected path.
        of_transient = np.ravel(estimator.apply(Paths(np.tile(expected, runs)[None])).sigma2)[0]
        average = estimator.expectation(cov) + float(of_transient)
        found |= {"sigma2_mean": average, "bias": average - process.sigma2}
    return found


def _knowing_sigma2(estimator: KnownVariance, process: Process, cut: int, n: int, levels: Array) -> dict[str, Any]:
    """Return the measures for chains that each keep n observations. They need only the variance of the mean."""
    total = n * estimator.chains
    found: dict[str, Any] = {"sample_size": total, "warmup_cut": cut, "failure_rate": 0.0, "variance": 0.0}
    found["sigma2_coverage"] = math.nan  # it has no finite df; stored values without this entry count as incomplete
    if estimator.matrix.size > 1:
        return found | _of_region(estimator.matrix, process, n, levels)

    sigma2, z = estimator.matrix.item(), -ndtri((1 - levels) / 2)
    bias = sigma2 - np.asarray(process.sigma2).item()
    found |= {"sigma2_mean": sigma2, "bias": bias, "mse": bias**2}
    found |= {"half_length": z * math.sqrt(sigma2 / total), "half_length_sd": 0 * z}
    mean = np.asarray(process.mean).item()
    if not process.stationary:
        return found | {"point_bias": float(process.expected_path(cut + n)[cut:].mean()) - mean}

    sigma2_n = np.asarray(process.sigma2_n(n)).item()
    found |= {"point_bias": 0 * mean, "point_mse": sigma2_n / total}
    if process.is_gaussian and sigma2_n > 0:
        tail = ndtr(-z * math.sqrt(sigma2 / sigma2_n))
        found |= {"coverage": 1 - 2 * tail, "coverage_conditional": 1 - 2 * tail, "miss_low": tail, "miss_high": tail}
        found["critical_value"] = z * (math.sqrt(sigma2_n / sigma2) if sigma2 else math.inf)
    return found


def _of_region(matrix: Array, process: Process, n: int, levels: Array) -> dict[str, Any]:
    """T² is a sum of χ² variables, weighted by the eigenvalues of Σ⁻¹ n Cov(mean)."""
    from scipy.linalg import eigvalsh

    if not (process.stationary and process.is_gaussian):
        return {}
    weights = eigvalsh(process.sigma2_n(n), matrix)
    return {"coverage": np.array([1 - chance_above(weights, chdtri(len(matrix), 1 - level)) for level in levels])}


def exact_measures(cell: Cell, cheap: bool = False, any_n: bool = False) -> dict[str, Any]:
    """Return the cell's exact measures. With `cheap`, return only those that need just the mean."""
    process, estimator = cell.process, cell.estimator
    if isinstance(estimator, KnownVariance):
        return _knowing_sigma2(estimator, process, *_kept(cell), np.array(cell.levels))
    assert isinstance(estimator, Quadratic)
    (cut, n), runs = _kept(cell), estimator.independent_runs
    found: dict[str, Any] = {"sample_size": n * runs, "warmup_cut": cut}
    if estimator.sizing.has_size:
        found["batch_size_used"] = estimator.size(n).m
    if not process.stationary:
        return found | _from_a_start(cell)
    cov = _covariance(process, n)
    if math.isnan(cov.v[-1]):
        return found
    average = estimator.expectation(cov)
    found |= {"point_bias": 0 * process.mean, "point_mse": cov.v[-1] / n**2 / runs}
    if _is_the_form(cell):
        found |= {"sigma2_mean": average, "bias": average - process.sigma2}
    return found if cheap else found | _gaussian(cell, cov, average, any_n)


@dataclass(frozen=True)
class ExactTask(CellTask):
    cheap: bool = False
    any_n: bool = False

    def __call__(self) -> Solved:
        return Solved({cell.key: self._theory(cell) for cell in self.cells})

    def _theory(self, cell: Cell) -> Theory:
        theory = {}
        for name, value in exact_measures(cell, self.cheap, self.any_n).items():
            if name in ("bias", "mse") and np.isinf(cell.process.sigma2):
                continue
            theory[name] = np.full(len(self.levels), np.nan)
            theory[name][: len(cell.levels) if np.ndim(value) else None] = value
        return theory
