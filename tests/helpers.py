import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from sigmalab.harness import load, load_replications, run
from sigmalab.harness.study.config import compose
from sigmalab.harness.study.overrides import parse_overrides

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "sigmalab.harness.cli"]
#: Statistical tests allow this many Monte Carlo standard errors: 7 in a million by chance, for each comparison.
Z = 4.5
ESTIMATORS = ["bm", "obm", {"spectral": {"window": "tukey_hanning"}}, "auto", "regenerative", "replications"]
GRID = {"processes": ["ar1", "mm1"], "estimators": ESTIMATORS, "n": [101, 400], "reps": 60, "level": [0.9, 0.95]}
#: A user's label with all that a markup could trip on.
LABEL = "=<b>_a$x^$ 5% & c/d|\\"


def reference(name):
    with (DATA / name).open() as file:
        return [row | {"options": json.loads(row["options"])} for row in csv.DictReader(file)]


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel)


def quiet(study=None, **keys):
    return run(study, **{"jobs": 1, "figures": False, "progress": False} | keys)


def cell(result, **place):
    """The one cell at a place, as a dict of numbers."""
    return {name: variable.item() for name, variable in result.sel(place).squeeze().data_vars.items()}


def assert_within_mcse(values, measure, expected, z=Z):
    assert abs(values[measure] - expected) <= z * values[f"{measure}_mcse"], (measure, values[measure], expected)


def assert_mean(samples, expected):
    """The mean of independent samples, along the first axis."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    assert np.all(np.abs(samples.mean(axis=0) - expected) <= Z * error + 1e-12), (samples.mean(axis=0), expected)


def assert_same_numbers(first, second):
    """Every measure and every replication, to the last bit."""
    xr.testing.assert_equal(load(first), load(second))
    with load_replications(first) as one, load_replications(second) as other:
        xr.testing.assert_equal(one, other)


def composed(arguments="", study=None):
    return compose(study, parse_overrides(arguments.split()))[0]


def contents(folder):
    """Every file under a folder, with its bytes."""
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def output_and_imports(*words, stdin=""):
    """Run a command in a new Python, and return what it prints and the packages that it imports."""
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *words]
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=True)
    return done.stdout, set(re.findall(r"(?m)\| +(\w+)$", done.stderr))
