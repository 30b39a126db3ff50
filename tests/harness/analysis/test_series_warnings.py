"""What one series gives away about itself."""

import numpy as np
import pytest
from output_files import NOISE, notes, npy

from sigmalab.estimators import estimate
from sigmalab.harness.analysis.series_warnings import transient
from sigmalab.processes import AR1, MM1


def test_warnings_of_a_transient_and_a_short_run(analyze):
    assert "--warmup" in analyze(npy(AR1(0.95, start=20).sample(5000, 1)))[0]["notes"][0]
    assert "observations are needed" in analyze(npy(AR1(0.99).sample(1000, 1)), "--method bm")[0]["notes"][-1]


@pytest.mark.parametrize("process", [AR1(0.9), MM1(0.5)], ids=lambda process: process.name)
def test_a_stationary_run_is_seldom_said_to_have_a_transient(process):
    assert np.mean([transient(process.sample(5000, seed)).cut > 0 for seed in range(200)]) < 0.08


def test_faults_of_one_series(analyze):
    woven = np.array([AR1(0.9).sample(500, seed) for seed in range(4)]).T.ravel()
    for x, said in (woven, "4 chains are interleaved"), (np.append(NOISE[0], np.ones(300)), "from value 1,001"):
        assert said in notes(analyze({"y": x}))
        assert said in " ".join(estimate(x).notes)
