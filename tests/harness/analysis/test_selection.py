"""Choosing rows, and weighting them by time."""

import numpy as np
import pandas as pd
import pytest
from output_files import CLEAN
from scipy import stats


def test_where_and_group_combine_with_by_and_time(analyze):
    rng, parts, expected = np.random.default_rng(1), [], {}
    for site, desk, rep in np.ndindex(2, 2, 3):
        t, q = np.cumsum(rng.exponential(size=50)), rng.poisson(1 + 3 * desk, 50)
        parts.append(pd.DataFrame({"site": "AB"[site], "desk": desk, "rep": rep, "t": t, "q": q}))
        expected.setdefault((site, desk), []).append(np.average(q[:-1], weights=np.diff(t)))
    found = analyze(pd.concat(parts).sort_values("t"), "--where site=B --group desk --by rep --time t")
    assert [record["group"] for record in found] == ["desk=0", "desk=1"]
    for desk, record in enumerate(found):
        means = expected[1, desk]
        assert record["mean"] == pytest.approx(np.mean(means))
        assert record["standard_error"] == pytest.approx(stats.sem(means))


def test_time_weighting(analyze, refusal):
    rng = np.random.default_rng(1)
    times, states = np.cumsum(rng.exponential(size=200)), np.abs(np.cumsum(rng.choice([-1, 1], 200)))
    text = "time,queue\n" + "".join(f"{t},{q}\n" for t, q in zip(times, states, strict=True))
    assert "--time time" in analyze(text, "--column queue")[0]["notes"][0]
    assert analyze(text, "--time time")[0]["mean"] == pytest.approx(np.average(states[:-1], weights=np.diff(times)))
    late = np.diff(np.maximum(times, times[0] + 50))
    assert analyze(text, "--time time --warmup 50")[0]["mean"] == pytest.approx(np.average(states[:-1], weights=late))
    assert "line 202" in refusal(text + "0.5,1\n", "--time time")


def test_a_misspelt_column_gets_the_nearest_name(refusal):
    assert "Did you mean wait" in refusal(CLEAN, "--column wiat")
