"""Sequential procedures in a study: what is drawn for them, and what is kept."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from helpers import assert_mean, assert_same_numbers, assert_within_mcse, cell, quiet
from scipy.special import ndtri

from sigmalab.estimators import Estimator, Stopping, estimate, estimator
from sigmalab.harness import load_replications, sample_path
from sigmalab.harness.compute import draws
from sigmalab.harness.store.replication_file import stored_outcomes
from sigmalab.harness.study.streams import chain_seed
from sigmalab.processes import AR1, IID, MM1

QUEUE = MM1(rho=0.5, start="empty")


def replications(result):
    with load_replications(result) as stored:
        return stored.load()


def make_pilot():
    @estimator(sequential=True)
    def pilot(draw, level, more: int = 100):
        """It uses a tenth of what it draws."""
        return estimate(draw(int(1000 * level) + more)[-100:], "iid", warmup=10)

    return pilot


@pytest.mark.parametrize("rule", ["sequential", "batch_means", "auto", "regenerative(state=0)", "quantile(p=0.8)"])
def test_a_path_that_is_drawn_on_demand_gives_the_numbers_of_the_whole_path(rule):
    method = Stopping(rule, relative=0.08 if rule == "sequential" else 0.12, warmup=20)
    stored = replications(quiet(processes=QUEUE, estimators=method, n=9000, reps=8, seed=4)).squeeze()
    alone = [method(sample_path(QUEUE, 9000, seed=4, rep=rep)) for rep in range(8)]
    assert max(e.total_sample_size for e in alone) > 1024
    assert stored["sample_size"].values.tolist() == [e.sample_size for e in alone]
    assert stored["flags"].values.tolist() == [e.flags for e in alone]
    assert stored["high"].values.tolist() == pytest.approx([e.interval()[1] for e in alone], rel=1e-12)


def test_a_budget_that_is_not_reached_is_not_drawn_and_changes_nothing(monkeypatch):
    lengths, draw = [], draws.draw
    monkeypatch.setattr(draws, "draw", lambda p, out, *rest: lengths.append(out.shape[1]) or draw(p, out, *rest))
    rules = ["batch_means", "obm(batch_size=optimal)", "regenerative", "replications(runs=3)"]
    methods = [Stopping(rule, half_width=0.2, warmup="mser5") for rule in rules]
    processes = [QUEUE, AR1(0.5)]
    result = quiet(processes=processes, estimators=[*methods, make_pilot()], n=[100_000, 10_000_000], reps=6)
    small, large = (replications(result).isel(n=j, drop=True) for j in (0, 1))
    xr.testing.assert_equal(small, large)
    assert np.isfinite(small["low"].isel(process=0)).all()
    assert max(lengths) < 100_000


def test_each_chain_has_a_stream_of_its_own():
    method = Stopping("replications(runs=3)", half_width=0.1)
    stored = replications(quiet(processes=QUEUE, estimators=method, n=90_000, reps=3, seed=2))
    e = method([sample_path(QUEUE, 30_000, seed=chain_seed(2, chain), rep=2) for chain in range(3)])
    assert stored["point"].values.ravel()[2] == pytest.approx(e.point)
    assert stored["sample_size"].values.ravel()[2] == e.total_sample_size


def test_a_users_class_is_drawn_whole_as_its_paths_may_not_nest():
    @dataclass(frozen=True)
    class Backwards(IID):
        name = "backwards"

        def fill(self, out, rng):
            out[:] = rng.normal(size=out.size)[::-1]

    method = Stopping(half_width=0.04)
    stored = replications(quiet(processes=Backwards(), estimators=method, n=100_000, reps=2, seed=0))
    assert stored["point"].values.ravel()[1] == method(sample_path(Backwards(), 100_000, seed=0, rep=1)).point


def test_conditional_coverage_from_what_was_read_estimates_the_coverage_of_steins_rule():
    method = Stopping("two_stage", half_width=0.06, minimum=30, interval="t")
    result = quiet(processes=IID(), estimators=method, n=1_000_000, reps=2000)
    stored = replications(result).squeeze()
    covers = (stored["low"] <= 0) & (stored["high"] >= 0)
    assert_mean(stored["coverage_conditional"] - covers, 0)
    assert_within_mcse(cell(result), "coverage_conditional", 0.95)
    assert cell(result)["coverage_conditional_mcse"] < 0.7 * cell(result)["coverage_mcse"]


def test_a_rule_around_a_quantile_is_judged_by_that_quantile():
    result = quiet(processes=IID(), estimators=Stopping("quantile(p=0.9)", half_width=0.2), n=10_000, reps=20)
    assert result["true_value"].item() == pytest.approx(ndtri(0.9))
    assert math.isnan(result["relative_length"].item())


def test_the_total_counts_all_that_was_drawn():
    methods = [make_pilot(), Stopping(half_width=99, warmup=30), Estimator.create("bm", warmup=30)]
    result = quiet(processes=QUEUE, estimators=methods, n=[1000, 5000], level=0.95, reps=4)
    assert result["total_sample_size"].values[0].tolist() == [[1000, 1050], [130, 130], [1000, 5000]]
    assert result["sample_size"].values[0].tolist() == [[90, 90], [100, 100], [970, 4970]]
    assert result["budget_exhausted"].values[0, 0].tolist() == [1, 0]


def test_a_procedure_gets_each_level_in_turn():
    result = quiet(processes=QUEUE, estimators=make_pilot(), n=5000, level=[0.5, 0.95], reps=2)
    assert result["estimator"].values.tolist() == ["pilot(more=100, level=0.5)", "pilot(more=100)"]
    assert result["total_sample_size"].values.ravel().tolist() == [600, 1050]


def test_a_procedure_that_never_stops_fails_and_is_out_of_budget():
    @estimator(sequential=True)
    def endless(draw, level):
        while True:
            draw(10**9)

    result = quiet(processes=QUEUE, estimators=endless, n=500, reps=3)
    assert [cell(result)[name] for name in ("failures", "budget_exhausted", "total_sample_size")] == [3, 1, 500]
    assert "kept asking" in cell(result)["note"]


@pytest.mark.slow
def test_extra_draws_last_through_checkpoints_and_growth_and_are_under_the_checksum(interrupted, tmp_path):
    keys = {"processes": QUEUE, "estimators": [make_pilot(), "bm"], "n": 5000}
    interrupted(**keys, reps=20, out="grown")
    quiet(**keys, reps=20, out="grown")
    quiet(**keys, reps=30, out="grown")
    quiet(**keys, reps=30, out=tmp_path / "fresh")
    assert_same_numbers("grown", tmp_path / "fresh")

    path, damaged = tmp_path / "fresh" / "replications.nc", set()
    path.write_bytes(path.read_bytes().replace(np.full(30, 950.0).tobytes(), np.full(30, 951.0).tobytes()))
    list(stored_outcomes(path, damaged))
    assert [key.estimator for key in damaged] == ["pilot(more=100)"]


PLUGIN = """
from sigmalab.estimators import estimator

@estimator
def padded(x, factor: float = 2.0, df: int = 9):
    return FACTOR * factor * x.var(), df
"""


@pytest.mark.slow
def test_a_plugin_as_the_rule_goes_to_workers_and_an_edit_recomputes_it_alone(cli, computed, tmp_path):
    file = tmp_path / "mine.py"
    words = f"run plugins={file} process=mm1 process.mm1.rho=0.5 estimator=stopping n=1e6 reps=40 figures=false"
    words += " estimator.stopping.rule=obm,padded(factor=3,df=20) estimator.stopping.relative=15%"
    file.write_text(PLUGIN.replace("FACTOR", "1"))
    assert cli(words, "out=one", "jobs=1").status == 0
    assert cli(words, "out=two", "jobs=2").status == 0
    assert_same_numbers("one", "two")

    file.write_text(PLUGIN.replace("FACTOR", "2"))
    refused = cli(words, "out=two", "jobs=2")
    assert refused.status == 2
    assert "stopping with padded" in refused.err
    computed.clear()
    assert cli(words, "out=two", "jobs=1", "refresh=true").status == 0
    assert {key.estimator for key, _ in computed} == {"stopping(rule=padded(factor=3,df=20), relative=0.15)"}
    assert cli("table one two --measure total_sample_size").out.count("rule=padded") == 2
