"""Rows of customers, logs that are aligned by time, and rows that are no observations."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.harness.analysis.event_logs import EventLog, on_one_grid


def sample(name):
    return (DATA / "outputs" / name).read_bytes()


@pytest.mark.parametrize(
    ("name", "flags", "interval"),
    [
        ("scenario_means.dat", "--group Scenario --column 3", (0.9960, 4.8527)),
        ("customers.csv", "--column wait --by run --where arrival_time>=40", (1.2605, 4.2939)),
        ("scalars.csv", "--column value --where name=delay:mean", (1.4012, 2.0935)),
        ("restarts.csv", "--column busy --time time --by stretch", (1.9909, 5.0223)),
    ],
)
def test_the_right_interval(analyze, name, flags, interval):
    first = analyze(sample(name), flags)[0]
    assert (first["low"], first["high"]) == pytest.approx(interval, abs=5e-5)


def test_a_row_with_no_label_of_a_run_is_left_out_and_that_is_said(printed):
    assert "lines 7, 13, 19 left out" in printed(sample("scenario_means.dat"), "--group Scenario --column 3")


def test_what_to_give_is_named(refusal, printed):
    assert "give --by stretch" in refusal(sample("restarts.csv"), "--column busy --time time --by replication")
    assert "--transpose" in refusal(sample("one_row.txt"))
    assert "--method iid" in printed("3.2\n4.3\n5.1\n4.2\n4.6\n")


def test_a_run_that_stays_at_zero_is_not_stuck(printed):
    waits = np.random.default_rng(1).exponential(size=(4, 60))
    for level, is_stuck in ((0, False), (2, True)):
        waits[1] = level
        assert ("stuck" in printed({"run": np.repeat(range(4), 60), "wait": waits.ravel()}, "--by run")) == is_stuck


@pytest.mark.parametrize("sign", ["<", "<=", ">", ">=", "!="])
def test_where_compares(analyze, sign):
    rows = pd.DataFrame({"t": np.arange(40) // 2, "y": np.random.default_rng(2).normal(size=40)})
    (found,) = analyze(rows, f"--column y --method iid --where t{sign}9 --where t>1")
    assert found["mean"] == pytest.approx(rows.query(f"t {sign} 9 and t > 1")["y"].mean())


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--where t>big", "takes one number"), ("--where t>99", "no row"), ("--time t --where y>0", "would leave gaps")],
)
def test_a_bad_comparison(refusal, flags, message):
    assert message in refusal({"t": range(20), "y": np.sin(np.arange(20))}, f"--column y {flags}")


def test_runs_share_one_grid_in_time(cli):
    Path("step.csv").write_bytes(sample("step.csv"))
    done = cli("analyze step.csv --by run --time time --warmup mser5 --json --plot p --window 3 --scale linear")
    (found,) = json.loads(done.out)
    assert found["mean"] == pytest.approx(10, abs=0.005)
    assert 100 <= found["warmup"] <= 100 + 2 * 5 * 3.2  # MSER-5 cuts whole batches of five intervals
    assert "Schruben's test" in done.err
    assert Path("p/level.pdf").exists()


@given(st.lists(st.lists(st.floats(0.1, 9), min_size=1, max_size=30), min_size=1, max_size=4))
def test_on_the_grid_each_run_keeps_its_time_average(gaps):
    logs = [EventLog(np.cumsum([0, *each]), np.cos(np.arange(len(each) + 1)), 0, np.cumsum(each)[-1]) for each in gaps]
    runs, length = on_one_grid(logs, instants=False)
    for run, log, each in zip(runs, logs, gaps, strict=True):
        assert run.mean() == pytest.approx(np.average(log.values[:-1], weights=each), abs=1e-9)
        assert run.size == 1 or abs(run.size * length - log.end) <= length / 2 + 1e-9


def test_several_runs_get_both_ways_on(analyze):
    rows = {"run": np.repeat(range(5), 200), "y": np.random.default_rng(3).normal(size=1000)}
    (first,) = analyze(rows, "--by run --warmup 20")
    (found,) = analyze(rows, f"--by run --warmup 20 --half-width {(first['high'] - first['low']) / 4}")
    both = r"\d+ runs of this length, \d+ more; or 5 runs that are 4 times as long, 80[01] observations each, less a"
    assert re.search(both, found["notes"][-1])
