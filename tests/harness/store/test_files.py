"""Nothing of the user's is lost, and awkward file systems and open files stop no run."""

import errno
import fcntl
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
import xarray as xr
from helpers import COMMAND, DATA, assert_same_numbers, contents, quiet
from matplotlib.figure import Figure

from sigmalab.harness import load, ownership, plot
from sigmalab.harness.errors import RunError
from sigmalab.harness.publish.tidy import summary_csv
from sigmalab.harness.store.results import read_results

BASE = {"processes": "ar1", "estimators": ["bm", "auto"], "n": 100, "reps": 5}
MORE = BASE | {"reps": 8}


def put(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)


@pytest.mark.slow
def test_a_users_files_outlive_every_kind_of_run():
    names = ["figures/bias.pdf", "figures/coverage.png", "report.html", "summary.csv", "config.yaml"]
    names += ["checkpoints/a.block", "checkpoints/model.partial", "checkpoints/.DS_Store", "checkpoints/.x.tmp"]
    theirs = {f"paper/{name}": b"mine" for name in names}
    put(theirs)
    with pytest.warns(UserWarning, match="is kept|left as they were"):
        quiet(**BASE, out="paper", overwrite=True, figures=True)
        assert Path("paper/figures/bias.sigmalab.pdf").read_bytes().startswith(b"%PDF")
        quiet(**MORE, out="paper")
    assert {name: Path(name).read_bytes() for name in theirs} == theirs
    assert sorted(path.name for path in Path("paper/figures").glob("[!.]*")) == ["bias.pdf", "coverage.png"]
    assert "reps: 8" in Path("paper/config.sigmalab.yaml").read_text()
    with warnings.catch_warnings(action="error"):  # nor is any of it taken for an unfinished run
        load("paper")


@pytest.mark.slow
def test_a_file_of_ours_that_was_edited_or_saved_from_python_is_the_users(cli):
    result = quiet(**BASE, out="o")
    assert cli("plot o coverage mse --format pdf").status == 0
    assert cli("plot o coverage --format pdf --x n").status == 0
    plot(result, "bias").savefig("o/figures/bias.pdf")
    put({"o/figures/mse.pdf": Path("o/figures/mse.pdf").read_bytes() + b"% touched up"})
    with pytest.warns(UserWarning, match="left as they were: bias.pdf, mse.pdf"):
        quiet(**MORE, out="o")


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_users_results_nc_is_refused(overwrite):
    for content in (b"notes", bytes(xr.Dataset({"a": 1}).to_netcdf(engine="h5netcdf"))):
        put({"o/results.nc": content})
        with pytest.raises(ValueError, match="would be lost"):
            quiet(**BASE, out="o", overwrite=overwrite)
        assert Path("o/results.nc").read_bytes() == content


def test_a_figure_that_only_looks_like_ours_is_the_users():
    figure = Figure(figsize=(7, 3))
    Path("paper/figures").mkdir(parents=True)
    figure.savefig("paper/figures/bias.pdf", metadata={"CreationDate": None})
    figure.savefig("paper/figures/bias.png", dpi=220)
    theirs = contents("paper/figures")
    with pytest.warns(UserWarning, match="left as they were: bias.pdf, bias.png"):
        quiet(**BASE, out="paper")
    assert contents("paper/figures") == theirs


def test_of_the_files_from_before_the_list_was_kept_only_those_that_the_result_gives_again_are_ours():
    shutil.copytree(DATA / "format1", "o")
    Path("o/summary.csv").write_text(summary_csv(read_results(Path("o/results.nc"))))
    annotated = b"<title>default: a coverage study</title><p>My own remarks.</p></html>\n"
    put({"o/report.html": annotated})
    with pytest.warns(UserWarning, match="the new one is report.sigmalab.html"):
        quiet("o/config.yaml", reps=8, out="o", refresh=True)
    assert Path("o/report.html").read_bytes() == annotated
    assert "reps: 8" in Path("o/config.yaml").read_text()
    assert not Path("o/summary.sigmalab.csv").exists()


@pytest.mark.parametrize("held", ["summary.csv", "results.nc", "replications.nc", "report.html"])
@pytest.mark.slow
def test_a_file_held_open_is_named_and_the_old_result_is_whole(monkeypatch, held):
    quiet(**BASE, out="o")
    before = contents("o")

    def as_on_windows(function):
        def guarded(*paths, **options):
            if Path("o", held) in map(Path, paths):
                raise PermissionError(errno.EACCES, "in use by another process")
            return function(*paths, **options)

        return guarded

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows(os.replace))
        patch.setattr(os, "unlink", as_on_windows(os.unlink))
        with pytest.raises(RunError, match=f"{held} cannot be replaced"):
            quiet(**MORE, out="o")
    assert all(contents("o")[name] == content for name, content in before.items() if name.name != ownership.LEDGER)
    assert_same_numbers(quiet(**MORE, out="o"), quiet(**MORE))


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
@pytest.mark.slow
def test_a_file_system_with_no_locks(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(UserWarning, match="no file locks"):
        quiet(**BASE, out="o")
        assert quiet(**MORE, out="o").equals(load("o"))
        Path("o/.running").touch()
        with pytest.raises(ValueError, match=r"delete o/\.running"):
            quiet(**MORE, out="o")


@pytest.mark.slow
def test_any_locale_gets_utf8_and_any_folder_name():
    bare = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = ["run", "process=ar1", "estimator=bm", "n=100", "reps=5", "figures=false", "out=résultats"]
    done = subprocess.run([*COMMAND, *words], env=bare, capture_output=True, check=True)
    assert done.stdout.decode().endswith("résultats\n")
    western = bare | {"PYTHONIOENCODING": "cp1252"}
    assert "σ²" in subprocess.check_output([*COMMAND, "table", "résultats"], env=western).decode()
