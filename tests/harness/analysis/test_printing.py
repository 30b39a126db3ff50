"""Answers as text and as JSON."""

import io

import numpy as np
from output_files import CLEAN, NOISE, X

from sigmalab.estimators import Estimate, estimate, estimator

KEYS = ["column", "n", "mean", "standard_error", "sigma2", "df", "low", "high", "level", "method", "warmup", "notes"]


def test_a_json_record_has_its_keys_in_order_and_the_estimators_answer(analyze):
    counter, wait = analyze(CLEAN, "--method obm batches=5 --warmup 10 --level 0.9")
    low, high = estimate(X[10:], "obm", batches=5).interval(0.9)
    assert list(wait) == KEYS
    assert wait["low"] == low
    assert wait["high"] == high
    assert wait["n"] == 50
    assert wait["warmup"] == 10
    assert wait["method"] == "obm(batches=5)"
    assert "counter" in counter["notes"][0]


def test_all_methods_give_a_record_each(analyze):
    assert len(analyze(CLEAN, "--column wait --method all")) >= 10


def test_standard_input_is_shown_in_full(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert "effective sample size" in cli("analyze - --column wait").out


def test_many_columns_make_one_table_with_one_cut(analyze, printed):
    starts = 30 * np.exp(-np.arange(1000) / np.array([[5], [20]]))
    columns = {"step": np.arange(1000), **{f"x{i}": x for i, x in enumerate([*(NOISE[:2] + starts), *NOISE[2:]])}}
    text = printed(columns)
    assert len(text.splitlines()) < 20
    assert all(f"\nx{i} " in text for i in range(8))
    assert "\nstep" not in text
    found = analyze(columns)
    cuts = [int(note.split()[-1]) for record in found for note in record["notes"] if "--warmup" in note]
    assert len(set(cuts)) == 2
    assert text.count("--warmup") == 1
    assert f"--warmup {max(cuts)}" in text
    assert "step: 1,000 values" in printed(columns, "--column step")


def test_notes_with_no_kind_are_each_shown_in_one_table(printed):
    @estimator
    def wordy(x):
        return Estimate(point=x.mean(), sigma2=1, df=9, notes=(f"it begins at {x[0]:.3f}",))

    text = printed({f"x{i}": x for i, x in enumerate(NOISE)}, "--method wordy")
    assert all(f"! x{i}: it begins at {x[0]:.3f}\n" in text for i, x in enumerate(NOISE))
