"""What each kind of edit to a plug-in means for growing its result, and for joining that with a new one."""

import shutil
import warnings
from pathlib import Path

import pytest
from helpers import quiet

from sigmalab.harness import table

FILE = """
import numpy as np
from sigmalab.estimators import estimator
from sigmalab.processes import process

@process(mean=0, sigma2=1)
def noise(n, rng):
    return rng.normal(size=n)

@estimator
def mine(x):
    return np.loadtxt("factor.txt") * x.var(), 9
"""
STUDY = {"process": "noise", "estimator": ["mine", "bm"], "n": 40, "reps": 30, "plugins": "mine.py"}
#: The second study of a join holds the first, has other replications, or shares some of them.
SECONDS = {"larger": {"reps": 40}, "other seed": {"seed": 2}, "other n": {"n": 60}}

#: What is replaced in the file, and by what; the methods that growing refuses; and those that each join keeps apart.
EDITS = {
    "nothing": ("", "", "", ["", "", ""]),
    "a comment": ("@estimator", "# mine\n@estimator", "", ["", "", ""]),
    "the same in other words": ("x.var()", "np.var(x)", "", ["", "noise? mine?", "noise? mine?"]),
    "the estimate": ("x.var()", "x.var(ddof=1)", "mine", ["mine", "noise? mine", "noise? mine"]),
    "a rare branch": (", 9", ", 8 if len(x) == 40 else 9", "mine", ["mine", "noise? mine?", "noise? mine?"]),
    "the paths": ("rng.normal(size=n)", "-rng.normal(size=n)", "noise", ["noise mine?"] * 3),
    "the truth": ("mean=0", "mean=0.1", "", ["noise mine?"] * 3),
    "a data file": (None, None, "mine", ["mine", "mine", "mine"]),
}
QUICK = ("a comment", "the estimate")


def refused():
    shutil.copytree("old", "grown")
    try:
        quiet(**STUDY | {"reps": 35}, out="grown")
    except ValueError as error:
        return " ".join(name for name in ("noise", "mine") if f" {name} " in str(error))
    return ""


def kept_apart(second):
    """Return the methods that have two rows. A question mark says that they could not be told either way."""
    quiet(**STUDY | second, out="new", overwrite=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        text = table(["old", "new"], "coverage")
    unknown = " ".join(str(each.message) for each in caught)
    names = [name for name in ("noise", "mine") if f"{name} [old]" in text]
    return " ".join(f"{name}?" if f"{name} cannot be shown" in unknown else name for name in names)


@pytest.mark.parametrize(
    "edit", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in EDITS]
)
def test_the_verdicts(edit):
    before, after, on_growing, on_joining = EDITS[edit]
    Path("factor.txt").write_text("1")
    Path("mine.py").write_text(FILE)
    quiet(**STUDY, out="old")
    if before is None:
        Path("factor.txt").write_text("2")
    else:
        Path("mine.py").write_text(FILE.replace(before, after))
    assert (refused(), [kept_apart(second) for second in SECONDS.values()]) == (on_growing, on_joining)
