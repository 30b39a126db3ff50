import contextlib
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ESTIMATORS, GRID, assert_same_numbers, assert_within_mcse, cell, quiet

from sigmalab.estimators import Estimator, estimate
from sigmalab.harness import load_replications, sample_path
from sigmalab.harness.compute import blocks
from sigmalab.harness.running import schedule
from sigmalab.harness.running.pool import Pool, local_workers
from sigmalab.processes import MM1, Markov


@pytest.mark.slow
def test_numbers_do_not_depend_on_workers_blocks_order_or_the_rest_of_the_grid(monkeypatch):
    first = quiet(**GRID, exact=True)
    for jobs in (2, 3):
        assert_same_numbers(first, quiet(**GRID, exact=True, jobs=jobs))
    monkeypatch.setattr(blocks, "CHUNK", 900)
    monkeypatch.setattr(schedule, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(schedule, "WORTH_STORING", 1)
    larger = {"processes": ["ma1", "mm1", "ar1"], "estimators": ["cvm", *ESTIMATORS[::-1]], "n": [1000, 400, 101]}
    other = quiet(**GRID | larger | {"level": [0.95, 0.5, 0.9]}, exact=True)
    other = other.sel({dim: first[dim].values for dim in first.dims})
    for name in first.data_vars:
        np.testing.assert_array_equal(first[name], other[name], name)


def test_each_replication_is_the_estimator_on_its_path():
    names = sorted(Estimator.registry)
    result = quiet(processes=MM1(0.5), estimators=names, n=[1300], reps=3, seed=5)
    with load_replications(result) as stored:
        for name, label in zip(names, result["estimator"].values, strict=True):
            x = sample_path(MM1(0.5), 1300, seed=5, rep=2, runs=Estimator.create(name).independent_runs)
            # In a study, the process marks the cycles and gives σ².
            options = {"regenerative": {"state": 0}, "known_variance": {"sigma2": 29}}.get(name, {})
            e = estimate(x, name, **options)
            got = stored.sel(estimator=label, rep=2).squeeze()
            expected = (e.point, e.sigma2, e.df, e.sample_size, *e.interval())
            fields = ("point", "sigma2", "df", "sample_size", "low", "high")
            assert [got[field].item() for field in fields] == pytest.approx(expected, rel=1e-12, nan_ok=True)


def test_run_without_out_leaves_nothing():
    quiet(processes="ar1", estimators="bm", n=100, reps=5)
    assert not list(Path.cwd().iterdir())


def test_a_chain_regenerates_though_its_states_share_a_reward():
    chain = Markov(((0.5, 0.5, 0, 0), (0, 0.5, 0.5, 0), (0, 0, 0.5, 0.5), (0.5, 0, 0, 0.5)), (0, 0, 1, 1))
    values = cell(quiet(processes=chain, estimators="regenerative", n=5000, reps=500))
    assert_within_mcse(values, "sigma2_mean", chain.sigma2)


def test_jobs_respects_a_batch_systems_grant(monkeypatch):
    assert local_workers(3) == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert local_workers(None) == local_workers(8) == 1


@pytest.mark.slow
def test_workers_are_told_to_use_one_thread_of_apples_accelerate(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    pool = Pool(SimpleNamespace(backend="local", jobs=2), contextlib.ExitStack())

    def task():
        return os.environ["VECLIB_MAXIMUM_THREADS"]

    task.methods = []
    assert list(pool.run([task])) == ["1"]
