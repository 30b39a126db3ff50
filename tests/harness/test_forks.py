import os
import threading
from pathlib import Path

import pytest
from helpers import contents, quiet

from sigmalab.harness import forks
from sigmalab.harness.publish.figures import plot as kinds

STUDY = {"processes": "ar1", "estimators": "bm", "n": 50, "reps": 20, "figures": True}


@pytest.fixture(autouse=True)
def _despite_the_test_runners_threads(monkeypatch):
    monkeypatch.setattr(forks, "_HARMLESS", forks._HARMLESS | {thread.name for thread in threading.enumerate()})


def test_calls_are_made_in_copies_and_here_if_a_copy_dies():
    here = os.getpid()
    with forks.started([os.getpid, lambda: int("x")], 2) as (pid, failing):
        assert pid() != here
        with pytest.raises(ValueError, match="invalid literal"):
            failing()
    with forks.started([lambda: os.getpid() == here or os._exit(1)] * 2, 2) as values:
        assert [value() for value in values] == [True, True]


def test_a_program_with_threads_of_its_own_is_not_copied():
    done = threading.Event()
    threading.Thread(target=done.wait, name="theirs").start()
    with forks.started([os.getpid] * 2, 2) as values:
        assert {value() for value in values} == {os.getpid()}
    done.set()


def test_figures_are_the_same_from_copies_and_only_missing_ones_are_drawn_again(monkeypatch):
    quiet(**STUDY, jobs=None, out="o")
    before, drawn, plot = contents("o"), [], kinds.plot
    Path("o/figures/mse.png").unlink()
    monkeypatch.setattr(kinds, "plot", lambda result, kind: drawn.append(kind) or plot(result, kind))
    quiet(**STUDY, out="o")
    assert drawn == ["mse"]
    assert contents("o") == before
