from pathlib import Path

import pytest
from helpers import assert_same_numbers, composed

from sigmalab.harness import load

SMALL = "n=100 reps=20 jobs=1 figures=false"


def test_a_run_leaves_its_folder_and_its_config_reruns_it(cli):
    done = cli("run -m process=ar1 process.ar1.phi=0.5,0.9 estimator=iid,bm n=100 reps=200 jobs=1")
    (folder,) = Path("results").iterdir()
    assert done.status == 0
    assert folder.name.startswith("default-")
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.*")}
    kinds = ("sigma2", "coverage", "bias", "mse", "half_length")
    figures = {f"figures/{kind}.{suffix}" for kind in kinds for suffix in ("pdf", "png")}
    assert files == {"results.nc", "replications.nc", "config.yaml", "summary.csv", "report.html", *figures}
    assert "true σ² = 19" in done.out
    iid_lines = [line for line in done.out.splitlines() if line.startswith("  iid")]
    assert len(iid_lines) == 2
    assert all("*" in line for line in iid_lines)
    assert "100%" in done.err
    assert cli(f"run {folder}/config.yaml out=again figures=false jobs=1").status == 0
    assert_same_numbers(folder, "again")
    assert composed(study=folder / "config.yaml").default_folder == folder
    assert composed("seed=2", folder / "config.yaml").default_folder != folder


def test_dry_run_stores_nothing(cli):
    done = cli("run process=ar1 estimator=bm,obm n=1e3,1e7 reps=1e6 --dry-run")
    assert done.status == 0
    for part in ("obm(batches=20)", "1000, 10000000", "cells: 4", "estimated time"):
        assert part in done.out
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("process.ar1.phi=1", "process.ar1: phi=1 is not allowed: it must be a number in (-1, 1)"),
        ("process.mm1.rho=0.5,1.2", "rho=1.2"),
        ("n=0", "n=0 is not allowed"),
        ("n=1.5", "whole number"),
        ("n=1e13", "100,000,000"),
        ("n=range(1,1e9)", "too many values"),
        ("n=range(1,9,0)", "cannot read"),
        ("n=sort(range(1,1e9))", "cannot read"),
        ("n=range(1,9000) process.ar1.phi=range(0,0.9,0.01)", "cells: the limit"),
        ("n=[1,", "cannot read"),
        ("n=" + "[" * 500, "deeply nested"),
        ("reps=10,20", "reps=[10, 20]"),
        ("seed=-1", "seed=-1"),
        ("level=95", "level=0.95"),
        ("rep=5", "Did you mean reps"),
        ("phi=0.5", "process.ar1.phi"),
        ("process.pih=0.5", "Did you mean phi"),
        ("process.ar1.ph=0.5", "Did you mean phi"),
        ("process=ar1 process.mm1.rho=0.5", "process=mm1"),
        ("estimator=obn", "Did you mean obm"),
        ("estimator.spectral.window=parzan", "Did you mean parzen"),
        ("estimator.bm.batches=5 estimator.bm.batch_size=5", "only one"),
        ("estimator.bm._target_=os.system", "_target_ is not used here"),
        ("process.ar1.phi=${oc.env:HOME}", "${oc.env:HOME}"),
        ("backend=slurm", "local or dask"),
        ("jobs=0", "jobs=0"),
        ("out=file/below", "cannot be written"),
        ("stres", "Did you mean stress"),
        ("missing.yaml", "no study file"),
        ("--dry-rn", "Did you mean --dry-run"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    Path("file").touch()
    done = cli(f"run {arguments}")
    assert done.status == 2
    assert done.out == ""
    assert done.err.count("\n") == 1
    assert message in done.err
    assert not Path("results").exists()


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("process: [ar1\nn: 5", "line 2"),
        ("process:\n\tar1:", "tabs"),
        ("", "key: value"),
        ("n: 5\nn: 6", "appears twice"),
        ("proces: ar1", "Did you mean process"),
        ("process: {height: 0.5}", "an option of double_well"),
        ("estimator: {mine: {batches: 5}}", "method: NAME"),
        ("estimator: {a: {method: bm}, b: {method: bm}}", "are both"),
        ("n: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("level: '0.9'", "without quotes"),
        (BOMB, "too many values"),
        ("n: &a [*a]", "never ends"),
        ("n: " + "[" * 30 + "]" * 30, "too deeply"),
        ("n: " + "[" * 5000, "nest"),
        ("#" * 1_000_001, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files(cli, text, message):
    Path("bad.yaml").write_text(text)
    done = cli("run bad.yaml")
    assert done.status == 2
    assert message in done.err


@pytest.mark.slow
def test_another_study_is_never_overwritten_unasked(cli):
    assert cli(f"run process=ar1 estimator=bm {SMALL} out=o").status == 0
    before = Path("o/results.nc").read_bytes()
    refused = cli(f"run process=ar1 estimator=bm {SMALL} out=o seed=2")
    assert refused.status == 2
    assert "overwrite=true" in refused.err
    assert Path("o/results.nc").read_bytes() == before
    Path("o/notes.txt").write_text("mine")
    assert cli(f"run process=ar1 estimator=bm {SMALL} out=o seed=2 overwrite=true").status == 0
    assert load("o").attrs["seed"] == 2
    assert Path("o/notes.txt").read_text() == "mine"


def test_a_users_own_files_in_out_are_safe(cli):
    Path("config.yaml").write_text("process: ar1\n")
    assert cli(f"run config.yaml {SMALL} out=.").status == 2
    assert Path("config.yaml").read_text() == "process: ar1\n"
