"""What a table's other columns give away about its rows."""

import numpy as np
from output_files import NOISE, notes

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
