from pathlib import Path

import numpy as np
import pytest
from helpers import quiet

from sigmalab.estimators import estimator
from sigmalab.harness import compare, plot, table

GRID = {"processes": ["ar1", "mm1"], "n": [100, 200], "reps": 200}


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
        assert paired[name][0] == compare(both, "bm")[name].squeeze()[0]
    text = table([small, large], "coverage", where={"level": 0.9})
    assert ("from 50 to 200 replications" in text, text.count("obm")) == (True, 1)
    assert len(plot([small, large], where={"level": 0.9}).axes) == 2


def test_other_seeds_are_compared_as_independent():
    baseline = quiet(**GRID, estimators="bm")
    paired = compare([baseline, quiet(**GRID, estimators="obm")], "bm")
    with pytest.warns(UserWarning, match="another seed"):
        apart = compare([baseline, quiet(**GRID, estimators="obm", seed=2)], "bm")
    assert (apart["half_length_ratio_mcse"] > 2 * paired["half_length_ratio_mcse"])[:, 1].all()


def test_two_versions_of_an_estimator_are_told_apart():
    scale = [1]

    @estimator
    def mine(x):
        return scale[0] * x.var(), 9

    quiet(**GRID, estimators=[mine, "bm"], out="before")
    scale[0] = 4
    quiet(**GRID, estimators=[mine, "bm"], out="after")
    ratios = compare(["before", "after"], "mine [before]")["half_length_ratio"]
    assert ratios["estimator"].values.tolist() == ["mine [before]", "bm(batches=20)", "mine [after]"]
    assert ratios[:, 2].values == pytest.approx(2)


def test_one_label_for_two_processes_is_refused():
    results = [quiet(processes={"p": {"method": "ar1", "phi": phi}}, estimators="bm", n=40, reps=2) for phi in (0, 0.5)]
    with pytest.raises(ValueError, match="not the same one"):
        table(results)
