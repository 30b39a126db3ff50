import os
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, quiet

from sigmalab.harness.ownership import write_ours

STUDY = {"processes": "ar1", "estimators": "bm", "n": 50, "reps": 20, "figures": True, "out": "o"}


@pytest.mark.slow
def test_a_figure_from_another_release_is_drawn_again():
    quiet(**STUDY)
    picture = Path("o/figures/mse.png")
    todays = picture.read_bytes()
    write_ours(picture, todays.replace(b"Drawn by sigmalab", b"Drawn by an older"))
    quiet(**STUDY)
    assert picture.read_bytes() == todays


@pytest.mark.slow
@pytest.mark.parametrize(
    ("latex", "reason"),
    [(None, "latex could not be found"), ("echo '! LaTeX Error: File type1ec.sty not found.'; exit 1", "type1ec.sty")],
    ids=["missing", "incomplete"],
)
def test_a_latex_that_fails_costs_only_the_figures(latex, reason):
    Path("matplotlibrc").write_text("text.usetex: True")
    if latex:
        Path("latex").write_text(f"#!/bin/sh\n{latex}")
        Path("latex").chmod(0o755)
    environment = os.environ | dict.fromkeys(["PATH", "MPLCONFIGDIR"], str(Path.cwd()))

    def command(words):
        done = subprocess.run([*COMMAND, *words.split()], env=environment, capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        (line,) = [line for line in done.stderr.splitlines() if "text.usetex" in line]
        assert reason in line
        return done

    ran = command("run process=ar1 estimator=bm n=50 reps=20 out=o")
    assert ran.returncode == 0
    assert "coverage" in ran.stdout.lower()
    assert "<h2>Tables</h2>" in Path("o/report.html").read_text("utf-8")
    assert command("plot o coverage").returncode == 2
