"""What a Hydra user types either works, or says what to type in its place."""

import shutil
import time
from pathlib import Path

import pytest
import yaml
from helpers import assert_same_numbers, composed
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.harness import load, run
from sigmalab.harness.study.config import compose

SMALL = "n=100 reps=10 jobs=1 figures=false"
DEFAULT = {"iid": "iid", "bm": "bm(batches=20)", "obm": "obm(batches=20)"}
DEFAULT["spectral"] = "spectral(batches=20, window=bartlett)"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.fixture
def lab():
    write("lab/process/busy.yaml", "busy: {method: mm1, rho: 0.95}\n")
    write("lab/estimator/ten.yml", "# @package estimator\nmethod: obm\nbatches: 10\n")
    write("lab/estimator/classics.yaml", "iid:\nbm: {batches: [5, 10]}\n")
    write("lab/study/ours.yaml", "process: busy\nestimator: ten\nn: 300\n")


def test_cfg_job_prints_a_study_file_and_runs_nothing(cli):
    keys = "process=ar1 process.ar1.phi=0.5,0.9 estimator=bm reps=7 jobs=1 out=there"
    done = cli(f"run {keys} --cfg job --resolve")
    assert (done.status, done.err) == (0, "")
    assert not list(Path().iterdir())
    printed = yaml.safe_load(done.out)
    assert (printed["reps"], printed["jobs"], printed["out"]) == (7, 1, "there")
    write("printed.yaml", done.out)
    assert composed(study="printed.yaml") == composed(keys)
    assert yaml.safe_load(cli(f"run {keys} -c job -p reps").out) == 7


@given(st.sets(st.sampled_from(list(DEFAULT)), max_size=3))
def test_a_tilde_removes_just_those_entries(names):
    kept = [label for name, label in DEFAULT.items() if name not in names]
    assert list(composed(" ".join(f"~estimator.{name}" for name in names)).estimators) == kept
    if names:
        assert list(composed(f"~estimator={','.join(names)}").estimators) == kept


def test_a_tilde_gives_an_option_or_a_key_its_default_again():
    write("s.yaml", "estimator:\n  bm: {batch_size: 7, lugsail: over}\n  obm: {batch_size: 9}\nreps: 5\n")
    assert list(composed("~estimator.bm.lugsail", "s.yaml").estimators) == ["bm(batch_size=7)", "obm(batch_size=9)"]
    assert list(composed("~estimator.batch_size", "s.yaml").estimators) == [
        "bm(batches=20, lugsail=over)",
        "obm(batches=20)",
    ]
    assert composed("~reps", "s.yaml").reps == 2000


def test_a_tilde_is_still_the_home_folder(cli, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    write("s.yaml", "reps: 3\n")
    assert cli("run ~/s.yaml ~estimator.iid --cfg job -p reps").out == "3\n"


@pytest.mark.parametrize("words", ["table ~nobody_", "rank ~nobody_", "analyze ~nobody_/x.csv", "run plugins=~nobody_"])
def test_the_home_of_a_user_who_does_not_exist_is_a_missing_file(cli, words):
    done = cli(words)
    assert done.status == 2
    assert "~nobody_" in done.err


@pytest.mark.slow
def test_hydras_output_folder_is_out(cli):
    assert cli(f"run process=ar1 estimator=bm {SMALL} hydra.run.dir=there").status == 0
    assert load("there").attrs["reps"] == 10
    write("s.yaml", "hydra:\n  run:\n    dir: outputs/${now:%Y}\n")
    assert compose("s.yaml")[1].out == Path("outputs", time.strftime("%Y"))
    assert compose("s.yaml", {"out": "later"})[1].out == Path("later")


@pytest.mark.slow
def test_a_labs_folder_adds_names_and_the_stored_config_does_without_it(cli, lab):
    assert cli(f"run --config-dir lab process=busy estimator=ten,classics {SMALL} out=first").status == 0
    result = load("first")
    assert result["process"].values.tolist() == ["busy"]
    assert result["true_mean"].item() == pytest.approx(0.95 / (1 - 0.95))
    assert result["estimator"].values.tolist() == ["ten", "iid", "bm(batches=5)", "bm(batches=10)"]
    shutil.rmtree("lab")
    assert cli("run first/config.yaml out=again jobs=1 figures=false").status == 0
    assert_same_numbers("first", "again")


@pytest.mark.parametrize(
    "words", ["ours --config-dir lab", "study=ours -cd lab", "-cn ours -cp lab", "ours config_dir=lab"]
)
def test_a_labs_study_uses_its_options(cli, lab, words):
    printed = yaml.safe_load(cli(f"run {words} process.busy.rho=0.5 --cfg job").out)
    assert printed["n"] == [300]
    assert printed["process"][0]["busy"]["rho"] == 0.5
    assert printed["estimator"][0]["ten"]["batches"] == 10


def test_a_labs_folder_from_a_study_file_from_python_and_in_the_list(cli, lab):
    write("papers/s.yaml", "config_dir: ../lab\nprocess:\n  busy: {service_rate: 2}\n")
    busy = composed(study="papers/s.yaml").processes["busy"]
    assert (busy.rho, busy.service_rate) == (0.95, 2)
    assert run("ours", config_dir="lab", reps=2, progress=False)["estimator"].item() == "ten"
    assert "lab/process/busy.yaml" in cli("list processes --config-dir lab").out


def test_a_labs_name_comes_before_a_built_in_one_except_in_a_bundled_study():
    write("lab/process/mm1.yaml", "rho: 0.5\n")
    assert list(composed("config_dir=lab process=mm1").processes) == ["mm1(rho=0.5)"]
    assert "mm1(rho=0.8)" in composed("config_dir=lab").processes


def test_an_option_goes_to_every_method_that_has_it():
    study = composed("estimator=iid,bm,obm estimator.batch_size=10,30 process=ar1,ma1,ear1 process.phi=0.5")
    assert list(study.estimators) == ["iid", *(f"{name}(batch_size={m})" for name in ("bm", "obm") for m in (10, 30))]
    assert list(study.processes) == ["ar1(phi=0.5)", "ma1(theta=0.9)", "ear1(phi=0.5)"]


@pytest.mark.parametrize(
    "text",
    [
        "estimator:\n  batch_size: 10\n  iid:\n  bm: {batches: 5}\n  obm:\n",
        "estimator: [iid, {bm: {batches: 5}}, obm]\nestimator.batch_size: 10\n",
        "estimator: [iid, bm, obm, {batch_size: 10}]\nestimator.bm.batches: 5\n",
    ],
)
def test_in_one_source_a_methods_own_option_wins_and_a_later_source_beats_both(text):
    write("s.yaml", text)
    assert list(composed(study="s.yaml").estimators) == ["iid", "bm(batches=5)", "obm(batch_size=10)"]
    assert list(composed("estimator.batches=8", "s.yaml").estimators) == ["iid", "bm(batches=8)", "obm(batches=8)"]


@given(st.permutations(["estimator=bm,obm,iid", "estimator.batch_size=10", "estimator.bm.batches=5", "~estimator.iid"]))
def test_the_order_of_the_keys_does_not_matter(keys):
    assert list(composed(" ".join(keys)).estimators) == ["bm(batches=5)", "obm(batch_size=10)"]


def test_options_alone_change_the_methods_that_are_already_selected():
    write("s.yaml", "process: {phi: 0.5}\n")
    assert list(composed(study="s.yaml").processes) == ["ar1(phi=0.5)", "ma1(theta=0.9)", "mm1(rho=0.8)"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run hydra/launcher=joblib", "jobs=N"),
        ("run hydra.launcher.n_jobs=4", "backend=dask"),
        ("run hydra/sweeper=optuna", "any list is a sweep"),
        ("run hydra.job.name=x", "name=NAME"),
        ("run ~hydra/launcher", "jobs=N"),
        ("run hydra.callbacks.x=1", "only hydra.run.dir"),
        ("run hydra.run.dir=a out=b", "give only one"),
        ("run hydra.run.dir=${oc.env:HOME}", "only interpolation"),
        ("run --info", "--cfg job"),
        ("run -sc install=bash", "sigmalab completion"),
        ("run -p n", "--cfg job"),
        ("process=ar1", "sigmalab run process=ar1"),
        ("--cfg job", "sigmalab run --cfg"),
        ("run ~estimator.idd", "Did you mean iid"),
        ("run ~estimator", "remove one by name"),
        ("run ~estimator=iid,bm,obm,spectral", "estimator is empty"),
        ("run ~estimator.bm.batchs", "Did you mean batches"),
        ("run ~reps=5", "takes no value"),
        ("run ~rep", "Did you mean reps"),
        ("run estimator.batchsize=3", "Did you mean batch_size"),
        ("run estimator.bm=3", "needs an option"),
        ("run process.height=3", "an option of double_well"),
        ("run estimator=mine", "plugins="),
        ("run process=bussy -cd lab", "Did you mean busy"),
        ("analyze x.csv --method mine", "plugins="),
        ("run --config-dir missing", "is not a folder"),
        ("run --config-dir lab/process", "holds no process/"),
        ("run process=wrong -cd lab", "lab/process/wrong.yaml: unknown key under process.wrong: 'ro'"),
        ("run process=target -cd lab", "lab/process/target.yaml: Hydra's _target_ is not used here: write `method"),
        ("run process._target_=my.Queue", "plugins=FILE.py"),
        ("run +experiment=long", "`sigmalab run experiment/long.yaml`"),
        ("run -m seed=1,2", "raise reps"),
    ],
)
def test_what_cannot_work_says_what_to_do(cli, lab, words, message):
    write("lab/process/wrong.yaml", "wrong: {method: mm1, ro: 0.5}\n")
    write("lab/process/target.yaml", "_target_: my.Queue\nrho: 0.5\n")
    done = cli(words)
    assert done.status == 2
    assert done.err.count("\n") == 1
    assert message in done.err
