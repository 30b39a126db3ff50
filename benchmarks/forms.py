"""What quadratic forms cost: exact values, combinations, formulas, and the FFT behind the lag windows."""

import functools
import time
import tracemalloc
from unittest import mock

import numpy as np
from speed import fit_seconds, floor, show, study_seconds
from threadpoolctl import threadpool_limits

from sigmalab.conf.common.labels import read_label
from sigmalab.estimators import Estimator
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.numerics import Array, interleaved_fft
from sigmalab.harness.compute import exact as exact_values
from sigmalab.harness.study.config import compose
from sigmalab.processes import AR1

WITH_EXACT_VARIANCE = [
    "iid",
    "bm(batch_size=2)",
    "obm",
    "obm(lugsail=over)",
    "spectral",
    "spectral(window=quadratic_spectral)",
    "ewc",
    "area(weight=f2, overlap=true)",
    "bootstrap(batch_size=100)",
    "combination(of=obm, sizes=[1, 0.5], weights=[1.5, -0.5])",
]
#: The most seconds for one cell, by n.
EXACT_SECONDS = {100_000: 0.5, 1_000_000: 8}


def from_label(label: str) -> Estimator:
    name, options = read_label(label)
    return Estimator.create(name, **options)


def exact_variance(estimator: Estimator, n: int) -> float:
    covariance = Covariance(AR1(0.9).autocovariance(np.arange(n)))
    return estimator.form(estimator.size(n)).variance(covariance)


def exact() -> None:
    for label in WITH_EXACT_VARIANCE:
        estimator = from_label(label)
        exact_variance(estimator, 5000)  # compiles
        for n, most in EXACT_SECONDS.items():
            began = time.perf_counter()
            exact_variance(estimator, n)
            show(f"{label[:36]}, n = {n:,}", time.perf_counter() - began, "s", most=most)
        tracemalloc.start()
        exact_variance(estimator, 100_000)
        show("    its peak memory", tracemalloc.get_traced_memory()[1] / 100_000, "bytes × n")
        tracemalloc.stop()


def coverage_seconds(label: str, n: int) -> float:
    (cell,) = compose(None, {"process": "ar1", "estimator": [label], "n": n})[0].cells
    began = time.perf_counter()
    assert "coverage" in exact_values.exact_measures(cell, any_n=True)
    return time.perf_counter() - began


def coverage() -> None:
    """Show what exact coverage costs by products, beside the dense way."""
    coverage_seconds("obm", 1500)  # compiles
    with mock.patch.object(exact_values, "SMALL", exact_values.DENSE_LIMIT):
        dense = coverage_seconds("obm", 4000)
    show("obm by the dense way, n = 4,000", dense, "s")
    for m in (2, 5, 10, 20, 50, 200, 1000, 2000):
        seconds = min(coverage_seconds(f"obm(batch_size={m})", 4000) for _ in range(3))
        show(f"    by products, m = {m:,}", dense / seconds, "times as fast", least=20)
    for label in ("obm(batch_size=10)", "obm(batch_size=sqrt)", "obm", "spectral(lugsail=over)", "area(overlap=true)"):
        seconds = coverage_seconds(label, 100_000)
        show(f"{label}, n = 100,000", seconds, "s", most=10)
        show("    at four times that n", coverage_seconds(label, 400_000) / seconds, "times as long")
        tracemalloc.start()
        coverage_seconds(label, 100_000)
        show("    its peak memory", tracemalloc.get_traced_memory()[1] / 1e6, "MB", most=500)
        tracemalloc.stop()


def stated() -> None:
    n = 20_000
    terms = [from_label(f"area(weight=f2, overlap=true, batch_size={m})") for m in (200, 400, 600)]
    whole = Estimator.create("combination", of="area(weight=f2, overlap=true)", sizes=[1, 2, 3], batch_size=200)
    show("a combination of three", fit_seconds([whole], n, AR1()) / fit_seconds(terms, n, AR1()), "× its terms")
    formulas = [
        Estimator.create("area", weight="cos(4*pi*t)", overlap=True),
        Estimator.create("cvm", weight="t*(1-t)", overlap=True),
        Estimator.create("spectral", window="1-x^2"),
    ]
    for estimator in formulas:
        for n in (20_000, 1_000_000):
            show(f"{estimator.name} with a formula, n = {n:,}", fit_seconds([estimator], n, AR1()) / floor(), "× floor")


def plain_squared_transforms(x: Array, origins: Array, remainders: Array, length: int) -> Array:
    transforms = np.fft.rfft(x - origins[:, None] - remainders[:, None], length)
    return transforms.real**2 + transforms.imag**2


def fft() -> None:
    """Show the share of a study's time that the interleaved FFT saves. It is kept while that is a fifth or more."""
    windows = [from_label("spectral(window=quadratic_spectral)")]
    for n, reps in ((1000, 100_000), (20_000, 5000), (1_000_000, 60)):
        seconds = functools.partial(study_seconds, n, reps, estimators=windows)
        with mock.patch.object(interleaved_fft, "squared_transforms", plain_squared_transforms):
            plain = seconds()
        show(f"a study of one lag window, n = {n:,}", 100 * (1 - seconds() / plain), "% saved")


if __name__ == "__main__":
    with threadpool_limits(1):
        exact()
        coverage()
        stated()
        fft()
