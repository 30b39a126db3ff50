"""sigmalab inside a user's own Hydra app."""

import shutil
import subprocess
import sys
from pathlib import Path

import drawn
import hydra
import pytest
from helpers import ROOT, assert_same_numbers, quiet
from omegaconf import OmegaConf

from sigmalab.estimators import BatchMeans
from sigmalab.harness import load, plot, run, table
from sigmalab.harness.study.hydra_calls import composed_defaults
from sigmalab.processes import ARMA

STUDY = {"process": {"arma": {"ar": [0.5, 0.2]}}, "estimator": ["bm", "obm"], "n": [100, 200], "reps": 20}
QUIET = {"jobs": 1, "figures": False}


def test_a_config_is_a_study_and_so_are_its_keys():
    config = OmegaConf.create(STUDY | QUIET | {"seed": "${reps}"})
    expected = quiet(**STUDY, seed=20)
    for result in (run(config), run(**config), run(STUDY, seed=20, **QUIET)):
        assert_same_numbers(result, expected)


def test_omegaconfs_containers_are_taken_wherever_ours_are():
    result, config = quiet(**STUDY), OmegaConf.create({"measures": ["bias", "mse"], "where": {"n": [100]}})
    assert table(result, **config) == table(result, ["bias", "mse"], where={"n": [100]})
    assert len(plot(result, config.measures, where=config.where).axes) == 2
    assert ARMA(ar=OmegaConf.create([0.5, 0.2])) == ARMA(ar=[0.5, 0.2])
    assert list(quiet(**STUDY | {"estimator": {"bm": {"batches": OmegaConf.create([5])}}})["estimator"]) == [
        BatchMeans(batches=5).label
    ]


def test_the_apps_own_resolvers_stand():
    composed_defaults.cache_clear()
    with hydra.initialize_config_dir(str(Path.cwd()), version_base="1.3"):
        OmegaConf.register_new_resolver("now", lambda _: "theirs", replace=True)
        try:
            assert run(OmegaConf.create(STUDY | QUIET | {"name": "${now:%Y}"})).attrs["study"] == "theirs"
            assert OmegaConf.create({"when": "${now:%Y}"}).when == "theirs"
        finally:
            OmegaConf.clear_resolver("now")


def test_a_folder_of_results_stands_for_them_all():
    parts = [quiet(**STUDY | {"n": n}, out=f"sweep/{job}") for job, n in enumerate([100, 200])]
    assert table("sweep") == table(load("sweep")) == table(load(["sweep/0", "sweep/1"])) == table(parts)
    Path("sweep/2/.hydra").mkdir(parents=True)
    with pytest.warns(UserWarning, match="sweep/2 left no result"):
        load("sweep")


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_the_example_sweeps_under_a_launcher_and_gives_one_table_and_one_figure(cli, launcher):
    shutil.copytree(ROOT / "docs" / "examples" / "hydra_app", ".", dirs_exist_ok=True)
    words = ["-m", f"hydra/launcher={launcher}", "hydra.sweep.dir=sweep", "vars.d=0,1,3"]
    subprocess.run([sys.executable, "app.py", *words], check=True, capture_output=True)
    process = {"ar1": {"phi": 0.5, "transient": "d*exp(-i/100)"}}
    whole = quiet(process=process, vars={"d": [0, 1, 3]}, estimator=["bm", "obm"], n=[500, 2000], reps=200)
    assert cli("table sweep --measure coverage --rows d").out.strip() == table(whole, "coverage", rows="d").strip()
    assert cli("plot sweep mse --x d").status == 0
    assert Path("sweep/figures/mse.pdf").exists()
    (ax,) = plot("sweep", "mse", x="d", where={"n": 500}).axes
    drawn.assert_points(drawn.markers(ax), whole["d"].values[:, None], whole["mse"].sel(n=500))
