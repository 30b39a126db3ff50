"""A day's average and longest wait, against a plain event simulation."""

import heapq
import math
from collections import deque

import numpy as np
import pytest
from helpers import Z, assert_within_mcse, cell, composed, quiet
from scipy import stats

from sigmalab.harness import load, table
from sigmalab.processes import Bank, MM1Transient, process


def waits_by_events(rng, arrival_rate, service_rate, servers, hours=math.inf, customers=math.inf):
    events, line, waits, arrived, idle = [(rng.exponential(1 / arrival_rate), "arrival")], deque(), [], 0, servers
    while events:
        now, kind = heapq.heappop(events)
        if kind == "departure":
            idle += 1
        elif now < hours and arrived < customers:
            arrived += 1
            line.append(now)
            heapq.heappush(events, (now + rng.exponential(1 / arrival_rate), "arrival"))
        if line and idle:
            idle -= 1
            waits.append(now - line.popleft())
            heapq.heappush(events, (now + rng.exponential(1 / service_rate), "departure"))
    return waits or [0]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        (Bank("mean_wait", 15, 6, 3, 2), (15, 6, 3, 2)),
        (Bank("max_wait", 15, 6, 3, 2), (15, 6, 3, 2)),
        (Bank("mean_wait", 2, 1, 1, 1), (2, 1, 1, 1)),  # nobody comes on one day in seven
        (MM1Transient(0.9, 12, 2, output="max_wait"), (1.8, 2, 1, math.inf, 12)),
    ],
)
def test_the_law_is_that_of_an_event_simulation(model, settings):
    rng, summary = np.random.default_rng(1), np.mean if model.output == "mean_wait" else np.max
    theirs = np.array([summary(waits_by_events(rng, *settings)) for _ in range(6000)])
    ours = model.sample(100_000, 2)
    assert abs(ours.mean() - theirs.mean()) < Z * math.hypot(stats.sem(ours), stats.sem(theirs))
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-5


def test_a_study_that_lacks_the_truth_names_reference():
    result = quiet(process="mm1_transient(output=max_wait)", estimator=["iid", "quantile"], n=50, reps=5)
    assert result["coverage"].isnull().all()
    assert all("reference" in note for note in result["note"].values.ravel())


def test_the_banks_outputs_do_not_reach_the_queue():
    study = composed("process=bank,mm1_transient process.output=still_open")
    assert [each.output for each in study.processes.values()] == ["still_open", "mean_wait"]


def test_an_estimated_quantile_has_the_error_that_it_states():
    @process(mean=1, sigma2=1)
    def waiting(n, rng):
        return rng.exponential(size=n)

    keys = {"process": waiting, "estimator": "quantile(p=0.9)", "n": 100, "reps": 2, "reference": 2e4}
    found = [cell(quiet(**keys, seed=seed)) for seed in range(12)]
    error = math.sqrt(0.9 * 0.1 / 2e4) / 0.1  # the density there is 0.1
    assert [each["true_value"] for each in found] == pytest.approx([math.log(10)] * 12, abs=Z * error)
    assert np.mean([each["true_quantile_mcse"] for each in found]) == pytest.approx(error, rel=0.15)


def test_it_scores_a_quantile_and_is_stored_and_joined():
    keys = {"process": "mm1_transient(output=max_wait)", "estimator": "quantile(p=0.9)", "reps": 2000}
    result = quiet(**keys, n=1000, reference=1e6, out="o")
    assert_within_mcse(cell(result), "coverage", 0.96039)
    assert "0.9-quantile is estimated as" in cell(load("o"))["note"]
    joined = load([result, quiet(**keys, n=300, reference=1e6)])
    assert joined["true_value"].item() == result["true_value"].item()
    assert "quantile that is not known is estimated" in table(joined, "coverage")
