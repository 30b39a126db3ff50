"""Several runs of one output."""

import json

import numpy as np
import pytest
from output_files import NOISE, X, notes

from sigmalab.estimators import Estimate, estimate, estimator
from sigmalab.processes import MM1


def stacked(runs):
    return {"run": np.repeat(np.arange(len(runs)), [len(run) for run in runs]), "y": np.concatenate(runs)}


def test_stacked_runs_and_several_files(analyze, cli):
    runs = [X[:15], X[15:40], X[40:]]
    text = "run,wait\n" + "".join(f"r{r},{x}\n" for r, run in enumerate(runs) for x in run)
    assert "--by run" in analyze(text)[0]["notes"][0]
    expected = estimate([run.mean() for run in runs], "iid")
    (found,) = analyze(text, "--by run")
    assert found["mean"] == pytest.approx(expected.point)
    assert found["standard_error"] == pytest.approx(expected.standard_error)
    assert found["df"] == 2
    for r, run in enumerate(runs):
        np.savetxt(f"{r}.txt", run)
    assert json.loads(cli("analyze 0.txt 1.txt 2.txt --json").out)[0]["high"] == pytest.approx(found["high"])
    (pooled,) = analyze(text, "--by run --method iid")
    # Satterthwaite's sum of the runs' own errors, pooled by df with the spread of their means.
    parts = np.array([run.var(ddof=1) / run.size for run in runs]) / 9
    df = parts.sum() ** 2 / np.sum(parts**2 / [run.size - 1 for run in runs])
    variance = (df * parts.sum() + 2 * expected.standard_error**2) / (df + 2)
    assert pooled["standard_error"] == pytest.approx(np.sqrt(variance))
    assert pooled["df"] == pytest.approx(df + 2)
    assert analyze(text, "--by run --quantile 0.5")[0]["mean"] == np.sort(X)[29]


FAULTS = {
    "identical": NOISE[[0, 1, 0, 2]],
    "stuck: constant throughout": np.vstack([NOISE[:3], np.zeros(1000)]),
    "stuck: it is constant from value 601": np.vstack([NOISE[:3], np.append(NOISE[3, :600], np.zeros(400))]),
    "the runs disagree (R̂ = ": NOISE[:4] + np.arange(4)[:, None],
}


@pytest.mark.parametrize("said", FAULTS)
def test_faults_of_runs_are_noted_here_and_by_estimate(analyze, said):
    assert said in notes(analyze(stacked(FAULTS[said]), "--by run"))
    assert said in " ".join(estimate(FAULTS[said], "bm", chains=4).notes)
    assert said in " ".join(estimate(list(FAULTS[said]), "replications").notes)


def test_sound_runs_get_no_warning_and_a_steady_effective_size():
    for seed in range(40):
        found = estimate(list(np.random.default_rng(seed).normal(size=(4, 1000))), "replications")
        # ArviZ's estimator has a standard deviation of about 5% here.
        assert found.effective_sample_size == pytest.approx(4000, rel=0.2)
        # Only an error that is in truth far too small may be warned of.
        if found.notes:
            assert found.standard_error < 0.55 / np.sqrt(4000)
        of_a_queue = " ".join(estimate(MM1(0.3).sample(500, seed)).notes)
        assert "stuck" not in of_a_queue
        assert "interleaved" not in of_a_queue


def test_all_of_a_plugins_notes_are_shown_for_unequal_runs(analyze):
    said = ("run it for longer; or else thin it", "my sampler was stuck")

    @estimator
    def wordy(x):
        return Estimate(point=x.mean(), sigma2=x.var(ddof=1), df=len(x) - 1, notes=said)

    (found,) = analyze(stacked([X[:15], X[15:40], X[40:]]), "--by run --method wordy")
    assert set(said) <= set(found["notes"])
