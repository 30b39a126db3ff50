import numpy as np
import pytest
from helpers import quiet

from sigmalab.harness import load_replications, table
from sigmalab.harness.publish.report.overview import overview


@pytest.fixture(scope="module")
def negatives():
    return quiet(processes="iid", estimators={"bm": {"lugsail": "over", "batches": 3}}, n=60, reps=100)


def test_negative_estimates_are_said_to_be_in_the_mean_and_are(negatives):
    estimates = load_replications(negatives)["sigma2"].values
    assert np.sum(estimates < 0) == negatives["failures"].item() > 0
    assert negatives["sigma2_mean"].item() == pytest.approx(estimates.mean())
    for text in (table(negatives, "coverage,sigma2_mean,half_length", columns="measure"), overview(negatives)):
        assert "no interval, which are misses in the coverage, and are left out in the mean half-length." in text
        assert "A negative estimate gives no interval, but is included in the mean" in text
    assert "†" not in table(negatives, "sigma2_mean")


@pytest.mark.parametrize(
    ("measure", "said"),
    [
        ("coverage", "no interval, which are misses."),
        ("half_length", "no interval, which are left out."),
        ("miss_low", "no interval, which are neither below nor above."),
        ("mse", "no estimate, which are left out."),
        ("too_short", "no estimate, which stay in the total."),
    ],
)
def test_each_measure_says_what_became_of_the_failures(failing, measure, said):
    text = table(failing, measure)
    assert f"† counts the replications with {said}" in text
    assert "negative" not in text
