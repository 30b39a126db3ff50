"""The command gives the warnings that `estimate` does."""

import numpy as np
import pytest
from output_files import NOISE, notes, npy

from sigmalab.estimators import estimate
from sigmalab.processes import AR1

SERIES = {
    "--warmup": AR1(0.95, start=20).sample(5000, 1),
    "observations are needed": AR1(0.99).sample(1000, 1),
    "4 chains are interleaved": np.array([AR1(0.9).sample(500, seed) for seed in range(4)]).T.ravel(),
    "from value 1,001": np.append(NOISE[0], np.ones(300)),
    "a counter": np.cumsum(NOISE[0] ** 2),
}


@pytest.mark.parametrize("method", ["auto", "bm", "iid"])
@pytest.mark.parametrize("said", SERIES)
def test_one_series(analyze, said, method):
    found = analyze(npy(SERIES[said]), f"--method {method}")
    assert said in notes(found)
    assert sorted(found[0]["notes"]) == sorted(estimate(SERIES[said], method).notes)


@pytest.mark.parametrize(("method", "options"), [("replications", {}), ("iid", {"chains": 2}), ("obm", {"chains": 2})])
def test_several_runs(analyze, method, options):
    runs = np.array([AR1(0.95).sample(400, seed) for seed in range(2)])
    runs -= runs.mean(axis=1, keepdims=True)
    (found,) = analyze(npy(runs), f"--axes chain,draw --method {method}")
    assert found["notes"]
    assert sorted(found["notes"]) == sorted(estimate(runs, method, **options).notes)


def test_an_interval_with_a_warning_is_never_called_precise_enough(analyze):
    assert "already within" in notes(analyze(npy(NOISE[0]), "--half-width 100"))
    for x in SERIES.values():
        assert "cannot be told" in notes(analyze(npy(x), "--half-width 1e6"))
