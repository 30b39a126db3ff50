"""Tables whose rows are not observations."""

import numpy as np
import pandas as pd
import pytest
from output_files import NOISE, X, notes, npy

ACROSS = pd.DataFrame(NOISE[:3, :6], ["served", "mean wait", "Total cost"], [f"Rep {i}" for i in range(1, 7)])


def test_transposing_keeps_every_statistic_and_leaves_out_their_summary(analyze):
    found = analyze(ACROSS.assign(Average=ACROSS.mean(axis=1)).to_csv(), "--transpose")
    assert [record["column"] for record in found] == list(ACROSS.index)
    assert [record["standard_error"] for record in found] == pytest.approx(ACROSS.sem(axis=1).tolist())
    assert "the columns Average" in notes(found)


def test_a_series_along_a_line_or_along_an_array(analyze):
    assert analyze(",".join(map(str, X)) + "\n", "--transpose")[0]["mean"] == pytest.approx(X.mean())
    assert [record["mean"] for record in analyze(npy(NOISE), "--transpose")] == pytest.approx(NOISE.mean(axis=1))


def test_runs_side_by_side_are_still_series(analyze):
    frame = pd.DataFrame({"day": [f"day {i}" for i in range(50)], "run1": NOISE[0, :50], "run2": NOISE[1, :50]})
    assert [record["n"] for record in analyze(frame)] == [50, 50]


def test_a_histogram_is_refused_unless_its_counts_are_asked_for(analyze, refusal):
    columns = {"bin": np.arange(10), "count": [1, 4, 9, 20, 31, 28, 17, 8, 3, 2]}
    assert "summaries" in refusal(columns)
    assert analyze(columns, "--column count")[0]["mean"] == pytest.approx(12.3)
