"""Install sigmalab as a user would, in clean environments outside the checkout, and run it there.

By default: the built wheel, read-only, on this Python, with a small study and one claim. With --full: from the wheel
and from this repository's git URL, on every Python named (python3.11 to python3.13), with the default study and all
the quick claims. With --lowest: beside the lowest version of each dependency that is allowed, under the tests.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def call(*command, **options):
    print("+", *command, flush=True)
    return subprocess.run(
        [str(word) for word in command], check=True, text=True, stdout=subprocess.PIPE, **options
    ).stdout


def build_wheel(folder):
    # From a copy, so that nothing left in build/ can get into the wheel.
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "results", "__pycache__", "*.egg-info"))
    call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, source, stderr=subprocess.STDOUT)
    return next(folder.glob("*.whl"))


#: Each line but the imports has one mistake, which a type checker can find only if it sees the signatures.
MISTAKES = """from sigmalab.estimators import BatchMeans, estimate
from sigmalab.harness import run
from sigmalab.processes import AR1
BatchMeans(batches="many")
AR1(phi=0.5).sigma2.upper()
run(repetitions=5)
estimate([1.0, 2.0]).intervals()
"""


def check_types(python, work):
    (work / "script.py").write_text(MISTAKES)
    mypy = [sys.executable, "-m", "mypy", "--python-executable", python, "script.py"]
    said = subprocess.run(mypy, cwd=work, text=True, capture_output=True).stdout
    assert re.findall(r"script.py:(\d+): error", said) == ["4", "5", "6", "7"], said


def check(python, requirement, folder, full, read_only):
    venv, work = folder / "venv", folder / "work"
    work.mkdir(parents=True)
    call(python, "-m", "venv", "--without-pip", venv)
    pins = [] if full else ["-c", ROOT / "constraints.txt", "--no-compile"]
    call(sys.executable, "-m", "pip", "--python", venv / "bin" / "python", "install", "--quiet", *pins, requirement)
    site = next(venv.glob("lib/*/site-packages"))
    assert not [name for name in ("conf", "estimators", "harness", "processes") if (site / name).exists()]
    check_types(venv / "bin" / "python", work)
    environment = {"PATH": os.defpath, "HOME": str(work)}
    if read_only:
        # Permissions do not bind root, so files also take the places of the cache folders.
        for package in {path.parent for path in (site / "sigmalab").rglob("*.py")}:
            shutil.rmtree(package / "__pycache__", ignore_errors=True)
            (package / "__pycache__").touch()
        (work / "home").touch()
        environment["HOME"] = str(work / "home")
        call("chmod", "-R", "a-w", site / "sigmalab")
    try:
        sigmalab, options = venv / "bin" / "sigmalab", {"cwd": work, "env": environment}
        small = [] if full else ["process=ar1", "estimator=obm", "n=200", "reps=100", "figures=false"]
        assert "Results are in" in call(sigmalab, "run", *small, **options)
        assert "holds: " in call(sigmalab, "claims", "--quick", *([] if full else ["t_versus_z"]), **options)
    finally:
        call("chmod", "-R", "u+w", site / "sigmalab")


def check_lowest(wheel, folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    ranges = [*project["dependencies"], *extras["excel"], *extras["arrow"]]
    pins = [requirement.split(",")[0].replace(">=", "==") for requirement in ranges]
    python = folder / "bin" / "python"
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    call(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", wheel, *pins, *extras["dev"])
    without_extras = "not dask and not scheduler and not running_notebook"
    pytest = [python, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal", "-k", without_extras]
    subprocess.run(pytest, cwd=ROOT, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", nargs="*", metavar="PYTHON")
    parser.add_argument("--lowest", action="store_true")
    arguments = parser.parse_args()
    pythons = arguments.full
    with tempfile.TemporaryDirectory() as scratch:
        wheel = build_wheel(Path(scratch))
        if arguments.lowest:
            check_lowest(wheel, Path(scratch, "lowest"))
        elif pythons is None:
            check(sys.executable, wheel, Path(scratch, "wheel"), full=False, read_only=True)
        for i, python in enumerate([] if pythons is None else pythons or ["python3.11", "python3.12", "python3.13"]):
            check(python, wheel, Path(scratch, f"wheel{i}"), full=True, read_only=True)
            check(python, f"git+{ROOT.as_uri()}", Path(scratch, f"git{i}"), full=True, read_only=False)
    print("The installed package works.")
