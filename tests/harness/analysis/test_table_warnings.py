"""What a table's other columns give away about its rows."""

import false_alarms
import numpy as np
import pandas as pd
import pytest
from output_files import NOISE, notes
from scipy import stats

from sigmalab.processes import MM1


def test_an_event_log_is_known_by_its_shape(analyze):
    rng = np.random.default_rng(2)
    times, walk = np.cumsum(rng.exponential(size=500)), np.abs(np.cumsum(rng.choice([-1, 1], 500)))
    assert "give --time a" in notes(analyze({"a": times, "b": walk}, "--column b"))
    assert "--time" not in notes(analyze({"time": np.arange(500) / 2, "b": walk}, "--column b"))
    assert "--time" not in notes(analyze({"time": times, "wait": MM1(0.5).sample(500, 1)}, "--column wait"))


def test_rows_out_of_order(analyze):
    shuffled = np.random.default_rng(3).permutation(1000) / 2
    assert "not in time order" in notes(analyze({"time": shuffled, "y": NOISE[0]}, "--column y"))


def test_the_steps_of_interleaved_runs_are_not_different_systems(analyze):
    columns = {"[run number]": np.arange(160) % 4, "[step]": np.arange(160) // 4, "y": NOISE[0, :160]}
    said = notes(analyze(columns, "--column y"))
    assert "4 interleaved runs" in said
    assert "--group" not in said


def test_a_setting_is_seen_though_a_run_of_it_failed(analyze):
    q = np.tile([0.2, 0.5, 0.8], 10)[:-1]
    assert "give --group q" in notes(analyze({"q": q, "y": 50 * q + NOISE[0, :29]}, "--column y"))


def test_a_count_that_goes_with_an_output_is_no_setting(analyze):
    wait = MM1(0.5).sample(1000, 1)
    assert "--group" not in notes(analyze({"ahead": wait.round(), "late": 1 * (wait > 0), "wait": wait}))


@pytest.mark.parametrize("title", ["Bernoulli(0.1), 1,000", "AR(1), φ = 0.9, 5,000"])
def test_sound_tables_are_seldom_warned_of(title):
    found = false_alarms.counts(title, 60, false_alarms.table_alarms)
    assert max(found.values(), default=0) <= stats.binom.isf(1e-4, 60, 0.02), found


def test_the_files_of_runs_end_to_end_are_not_different_systems(analyze):
    parts = [pd.DataFrame({"run": run, "t": np.arange(200) / 2, "y": NOISE[run, :200] + run}) for run in range(3)]
    text = "".join(part.to_csv(index=False) for part in parts)
    assert "give --by run" in notes(analyze(text, "--column y"))
    assert "all together" not in notes(analyze(text, "--column y --by run --time t"))
