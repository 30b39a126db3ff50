"""Compile the kernels of every estimator, or of every process, into the cache.

`make test` runs both halves before pytest. Its workers would otherwise compile the same kernels at the same time.
"""

import contextlib
import sys

import numpy as np


def compile_estimators():
    from sigmalab.estimators import Estimator

    x = np.random.default_rng(0).standard_normal(2000)
    for method in Estimator.registry.values():
        with contextlib.suppress(ValueError):  # a few need more than plain data
            str(method()(x))  # which also makes the checks behind its notes


def compile_processes():
    from sigmalab.harness import sample_path
    from sigmalab.processes import Process

    for method in Process.registry.values():
        sample_path(method(), 10, seed=0, rep=0)


if __name__ == "__main__":
    {"estimators": compile_estimators, "processes": compile_processes}[sys.argv[1]]()
