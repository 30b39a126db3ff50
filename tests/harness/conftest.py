"""Results for the tests of figures and tables, and of their commands."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import LABEL, quiet

from sigmalab.estimators import OverlappingBatchMeans, estimator


@pytest.fixture(scope="session")
def swept_folder(tmp_path_factory):
    """The folder of a result with a swept size, a user's label, exact values and missing cells."""
    out = tmp_path_factory.mktemp("result")
    estimators = {"bm": {"batch_size": [5, 20, 80]}, LABEL: OverlappingBatchMeans()}
    quiet(
        processes={"ar1": None}, estimators=estimators, n=[100, 300], level=[0.8, 0.95], reps=300, exact=True, out=out
    )
    return out


@pytest.fixture
def failing():
    """A result in which `flaky` has no answer in some replications, and `broken` in all."""

    @estimator
    def flaky(x):
        return (x.var() if x[0] < 0 else np.nan), 9

    @estimator
    def broken(x):
        raise ValueError("never")

    with pytest.warns(UserWarning, match="raised errors"):
        return quiet(processes={"ar1": {"phi": [0.1, 0.5]}}, estimators=[flaky, broken, "bm"], n=[40, 80], reps=100)


@pytest.fixture
def all_and_none():
    """A result in which `wide` covers in 40 replications of 40, and `narrow` in none."""

    @estimator
    def wide(x):
        return 1e6, 9

    @estimator
    def narrow(x):
        return 1e-20, 9

    return quiet(processes={"ar1": {"phi": [0.1, 0.5]}}, estimators=[wide, narrow], n=[40, 80], reps=40)


@pytest.fixture
def pdflatex():
    """A function that compiles LaTeX in an article and returns the log. Without TeX the test is skipped."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compile_(body):
        document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
        Path("test.tex").write_text(document, "utf-8")
        command = ["pdflatex", "-halt-on-error", "test.tex"]
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL)
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log
        return log

    return compile_
