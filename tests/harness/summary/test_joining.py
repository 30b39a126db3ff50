import functools
import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import quiet
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmalab.estimators import Estimator, estimator
from sigmalab.harness import compare, load, plot, rank, table
from sigmalab.harness.summary import versions
from sigmalab.harness.summary.loading import whole

GRID = {"processes": ["ar1", "mm1"], "n": [100, 200], "reps": 200}


@pytest.mark.slow
def test_joined_results_are_one_study(cli):
    quiet(**GRID, estimators=["bm", "iid"], out="a")
    quiet(**GRID, estimators=["iid", "obm"], out="b")
    together = quiet(**GRID, estimators=["bm", "iid", "obm"])
    for flags, options in (("--format latex", {"format": "latex"}), ("--relative-to obm", {"relative_to": "obm"})):
        assert cli(f"table a b {flags}").out == table(together, **options)
    for name, values in compare(together, "bm").items():
        np.testing.assert_array_equal(compare(["a", "b"], "bm")[name], values, name)
    assert cli("plot a b power --format png").out == f"{Path.cwd()}/a/figures/joined/power.png\n"


def test_results_of_other_sizes_pair_over_what_they_share():
    small = quiet(processes="ar1", estimators="obm", n=100, reps=50, level=0.9)
    large = quiet(**GRID, estimators="bm", level=[0.8, 0.9])
    both = quiet(processes="ar1", estimators=["obm", "bm"], n=100, reps=50, level=0.9)
    paired = compare([small, large], "bm").sel(process="ar1(phi=0.9)", n=100, level=0.9)
    for name in ("mse_ratio", "coverage_difference_mcse"):
        obm = {"estimator": "obm(batches=20)"}
        assert paired[name].sel(obm) == compare(both, "bm")[name].sel(obm).squeeze()
    text = table([small, large], "coverage", where={"level": 0.9})
    assert "from 50 to 200 replications" in text
    assert text.count("obm") == 1
    assert len(plot([small, large], where={"level": 0.9}).axes) == 2


def test_other_seeds_are_compared_as_independent():
    baseline = quiet(**GRID, estimators="bm")
    paired = compare([baseline, quiet(**GRID, estimators="obm")], "bm")
    with pytest.warns(UserWarning, match="another seed"):
        apart = compare([baseline, quiet(**GRID, estimators="obm", seed=2)], "bm")
    assert (
        (apart["half_length_ratio_mcse"] > 2 * paired["half_length_ratio_mcse"]).sel(estimator="obm(batches=20)").all()
    )


@pytest.fixture(scope="module")
def run_part():
    """Run, once each, parts of a study that has a plug-in and a built-in estimator."""

    def spread(x):
        return 10 * x.var(), 9

    estimators = {"spread": estimator(spread), "bm": "bm"}
    Estimator.registry.pop("spread")

    @functools.cache
    def run(level, n, names, seed):
        chosen = [estimators[name] for name in names]
        return quiet(processes="ar1", estimators=chosen, n=list(n), level=list(level), seed=seed, reps=20)

    return run


WHOLE = {"level": (0.9, 0.95), "n": (40, 60), "names": ("spread", "bm"), "seed": 1}


def in_order(result):
    return result.sortby("estimator").drop_vars(["reps", "held"], errors="ignore").reset_coords(drop=True)


@pytest.mark.slow
@settings(max_examples=12)
@given(axes=st.lists(st.sampled_from(["level", "n", "names"]), min_size=1, max_size=2, unique=True), data=st.data())
def test_the_parts_of_a_study_join_to_the_whole_in_any_order(run_part, axes, data):
    pieces = itertools.product(*([(value,) for value in WHOLE[axis]] for axis in axes))
    parts = [run_part(**WHOLE | dict(zip(axes, piece, strict=True))) for piece in pieces]
    shuffled = data.draw(st.permutations(parts))
    xr.testing.assert_equal(in_order(whole(shuffled)), in_order(run_part(**WHOLE)))
    xr.testing.assert_allclose(rank(shuffled), rank(run_part(**WHOLE)), rtol=1e-12)


@settings(max_examples=6)
@given(st.permutations([{"seed": 2}, {"seed": 1, "n": (40,)}, {"seed": 3, "names": ("bm",)}]))
@pytest.mark.slow
def test_parts_with_other_seeds_join_alike_in_any_order(run_part, changes):
    parts = [run_part(**WHOLE | change) for change in changes]
    joined = in_order(whole(parts))
    assert joined["estimator"].values.tolist() == ["bm(batches=20)", "spread"]
    # Of results with as many replications, that with the first seed gives a cell.
    xr.testing.assert_equal(joined.sel(n=[40]), in_order(run_part(**WHOLE)).sel(n=[40]))
    xr.testing.assert_equal(joined.sel(n=[60]), in_order(run_part(**WHOLE | {"seed": 2})).sel(n=[60]))
    xr.testing.assert_identical(rank(parts), rank(sorted(parts, key=lambda part: part.attrs["seed"])))


def test_each_result_is_read_a_fixed_number_of_times_however_many_are_joined(monkeypatch):
    quiet(process="iid", estimator=["bm", "obm"], n=40, reps=5, out="o")
    results, reads = [load("o")], []
    same_records = versions.same_records
    monkeypatch.setattr(versions, "same_records", lambda *pair: reads.append(1) or same_records(*pair))
    assert table(results * 12) == table(results)
    assert len(reads) == 2 * 11
