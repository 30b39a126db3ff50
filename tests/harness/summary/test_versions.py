"""Two methods of one name share a row only if they are known to be the same."""

import json
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, quiet

from sigmalab.estimators import Estimate, estimator
from sigmalab.harness import compare, load, rank, table
from sigmalab.harness.study import streams
from sigmalab.harness.summary.loading import whole
from sigmalab.processes import process

GRID = {"processes": "ar1", "n": 100, "reps": 30}
ELSEWHERE = {"seed": {"seed": 2}, "n": {"n": 200}, "level": {"level": 0.9}, "process": {"processes": "ma1"}}
FILE = """
from sigmalab.estimators import estimator
from sigmalab.processes import process

@estimator
def mine(x):
    return x.var(), {df} if len(x) == 100 else 9

@process(mean=0, sigma2=1)
def noise(n, rng):
    return rng.normal(size=n)
"""


def labels(results, role="estimator"):
    """Return the labels of the joined results, which are the same in either order."""
    forwards, backwards = (set(whole(order)[role].values.tolist()) for order in (results, results[::-1]))
    assert forwards == backwards
    return forwards


def run_file(text, out, **keys):
    Path("mine.py").write_text(text)
    return quiet(**GRID | {"estimators": "mine", "plugins": "mine.py", "out": out} | keys)


@pytest.fixture
def scale():
    """A factor of the plug-in `mine` that no digest of code can see."""
    factor = [1]

    @estimator
    def mine(x):
        return factor[0] * x.var(), 9

    return factor


@pytest.mark.slow
def test_two_versions_of_an_estimator_are_compared_on_the_same_paths(scale):
    quiet(**GRID, estimators=["mine", "bm"], out="before")
    scale[0] = 4
    quiet(**GRID, estimators=["mine", "bm"], out="after")
    ratios = compare(["before", "after"], "mine [before]")["half_length_ratio"]
    assert ratios["estimator"].values.tolist() == ["mine [before]", "bm(batches=20)", "mine [after]"]
    assert ratios.sel(estimator="mine [after]").values == pytest.approx(2)


@pytest.mark.parametrize("change", ELSEWHERE.values(), ids=ELSEWHERE)
@pytest.mark.slow
def test_versions_that_share_no_cell_are_told_by_their_behaviour(scale, change):
    quiet(**GRID, estimators=["mine", "bm"], out="a")
    scale[0] = 1 + 1e-11  # as if on another CPU
    quiet(**GRID | change, estimators=["mine", "bm"], out="b")
    scale[0] = 1 + 1e-6
    quiet(**GRID | change, estimators=["mine", "bm"], out="c")
    assert labels(["a", "b"]) == {"mine", "bm(batches=20)"}
    assert labels(["a", "b", "c"]) == {"mine [a+b]", "mine [c]", "bm(batches=20)"}


@pytest.mark.parametrize("seed", [1, 2])
def test_versions_that_differ_only_in_their_bounds(seed):
    width = [1]

    @estimator
    def mine(x):
        return Estimate(point=0, sigma2=1, df=9, bounds=lambda level: (-width[0], width[0]))

    before = quiet(**GRID, estimators=mine)
    width[0] = 2
    after = quiet(**GRID, estimators=mine, seed=seed)
    for order in ([before, after], [after, before]):
        assert whole(order)["half_length"].sel(estimator=["mine [1]", "mine [2]"]).values.ravel().tolist() == [1, 2]


@pytest.mark.slow
def test_an_edit_that_no_fingerprint_shows_is_kept_apart_with_the_way_on():
    run_file(FILE.format(df=9), "a")
    run_file(FILE.format(df=3), "b", n=200)
    with pytest.warns(UserWarning, match="mine cannot be shown to be the same in a and b"):
        assert labels(["a", "b"]) == {"mine [a]", "mine [b]"}


@pytest.mark.slow
def test_a_comment_is_no_edit_and_a_repeated_run_clears_any_other_that_changes_nothing():
    run_file(FILE.format(df=9), "a")
    run_file(FILE.format(df=9) + "# a comment\n", "b", n=200)
    assert labels(["a", "b"]) == {"mine"}
    longer = FILE.format(df=9) + "UNUSED = 1\n"
    run_file(longer, "c", n=300)
    with pytest.warns(UserWarning, match="repeat the earlier run"):
        assert labels(["a", "c"]) == {"mine [a]", "mine [c]"}
    run_file(longer, "a")
    assert labels(["a", "c"]) == {"mine"}


@pytest.mark.slow
def test_a_process_whose_paths_are_all_the_same_is_one_process_though_its_file_was_edited():
    run_file(FILE.format(df=9), "a", processes="noise")
    run_file(FILE.format(df=3), "b", processes="noise")
    assert labels(["a", "b"], "process") == {"noise"}
    assert labels(["a", "b"]) == {"mine [a]", "mine [b]"}


@pytest.mark.parametrize("second", ["bm", "obm"])
@pytest.mark.slow
def test_an_edited_process_that_declares_the_same_truth_is_neither_joined_nor_paired(second):
    sd = [1]

    @process(mean=0, sigma2=1)
    def noise(n, rng):
        return sd[0] * rng.normal(size=n)

    quiet(**GRID | {"processes": noise}, estimators="bm", out="a")
    sd[0] = 10
    quiet(**GRID | {"processes": noise}, estimators=second, out="b")
    assert labels(["a", "b"], "process") == {"noise [a]", "noise [b]"}
    ratios = compare(["a", "b"], "bm")["half_length_ratio"].values
    assert set(ratios[~np.isnan(ratios)]) == {1}


def test_one_key_for_two_processes_is_refused():
    results = [quiet(processes={"p": {"method": "ar1", "phi": phi}}, estimators="bm", n=40, reps=2) for phi in (0, 0.5)]
    with pytest.raises(ValueError, match="not the same one"):
        table(results)


@pytest.mark.slow
def test_folders_of_one_name_are_told_by_their_parents(scale):
    quiet(**GRID, estimators="mine", out="x/out")
    scale[0] = 2
    quiet(**GRID, estimators="mine", out="y/out")
    assert labels(["x/out", "y/out"]) == {"mine [x/out]", "mine [y/out]"}


@pytest.mark.slow
def test_of_format_1_only_the_estimator_that_was_corrected_is_kept_apart():
    old = DATA / "format1"
    assert {"auto [format1]", "auto [benchmark]", "bm(batches=20)"} <= labels([old, "benchmark"])
    quiet(**GRID, estimators=["bm", "auto"], seed=2, out="new")
    assert labels([old, "new"]) == {"auto [format1]", "auto [new]", "bm(batches=20)"}
    assert labels([old, "new"], "process") == {"ar1(phi=0.9)"}
    assert rank(old, "new")["rank"].notnull().all()


@pytest.mark.parametrize("seed", [1, 2])
def test_format_2_joins_todays_results(seed):
    new = quiet(DATA / "format2" / "config.yaml", seed=seed, reps=6, exact=False)
    for role in ("process", "estimator"):
        assert labels([DATA / "format2", new], role) == set(new[role].values)


def test_a_sampler_that_a_process_does_not_use_may_change(monkeypatch):
    monkeypatch.setattr(streams, "library_digest", lambda: "0" * 12)
    new = quiet(**GRID, estimators="bm", seed=2)
    assert labels([DATA / "format1", new], "process") == {"ar1(phi=0.9)"}


def as_released(folder):
    """Take from a result what version 0.1.0 did not store."""
    with h5py.File(Path(folder, "results.nc"), "r+") as file:
        del file.attrs["fingerprints"]
        identity = json.loads(file.attrs["identity"])
        for entry in identity["estimator"].values():
            for key in ("text", "imports", "definition"):
                del entry[key]
        file.attrs["identity"] = json.dumps(identity)


@pytest.mark.slow
def test_a_released_result_of_a_plugin_joins_if_its_file_is_the_same_and_imports_no_other(module):
    module("aid", "K = 1")
    for head, expected in (("", {"mine"}), ("import aid\n", {"mine [old]", "mine [new]"})):
        run_file(head + FILE.format(df=9), "old")
        as_released("old")
        run_file(head + FILE.format(df=9), "new", n=200)
        with warnings.catch_warnings(action="ignore"):
            assert labels([load("old"), "new"]) == expected
        shutil.rmtree("old")
        shutil.rmtree("new")
