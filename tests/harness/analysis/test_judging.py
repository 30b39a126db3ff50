"""Choosing rows and columns, the warnings about them, and how many answers are shown."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sigmalab.estimators import estimate
from sigmalab.processes import AR1, MM1

NOISE = np.random.default_rng(16).normal(size=(8, 1000))


@pytest.fixture
def analyze(cli):
    def call(columns, flags="", text=False):
        pd.DataFrame(columns).to_csv("data.csv", index=False)
        return cli(f"analyze data.csv {flags}").out if text else json.loads(cli(f"analyze data.csv {flags} --json").out)

    return call


def stacked(runs):
    return {"run": np.repeat(np.arange(len(runs)), [len(run) for run in runs]), "y": np.concatenate(runs)}


def notes(found):
    return " | ".join(note for record in found for note in record["notes"])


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
        assert (record["mean"], record["standard_error"]) == pytest.approx((np.mean(means), stats.sem(means)))


def test_joint_is_hotellings_region(analyze):
    columns = dict(zip(["b.1", "b.2", "b.3", "other"], NOISE, strict=False))
    *each, joint = analyze(columns, "--column b.* --joint --method iid")
    assert [record["column"] for record in each] == ["b.1", "b.2", "b.3"]
    assert np.array(joint["sigma2"]) == pytest.approx(np.cov(NOISE[:3]))
    assert joint["critical_value"] == pytest.approx(3 * 999 / 997 * stats.f.ppf(0.95, 3, 997))
    assert joint["effective_sample_size"] == pytest.approx(1000)
    assert "multivariate" in analyze(columns, "--column b.1,other --joint", text=True)


def test_percentages(analyze):
    x = NOISE[0] + 2
    (found,) = analyze({"y": x}, "--warmup 10% --half-width 1% --method iid")
    assert (found["warmup"], found["mean"]) == (100, pytest.approx(x[100:].mean()))
    assert f"1% of the mean, {x[100:].mean() / 100:.3g}, needs" in notes([found])


def test_an_event_log_is_known_by_its_shape(analyze):
    rng = np.random.default_rng(2)
    times, walk = np.cumsum(rng.exponential(size=500)), np.abs(np.cumsum(rng.choice([-1, 1], 500)))
    assert "give --time a" in notes(analyze({"a": times, "b": walk}, "--column b"))
    assert "--time" not in notes(analyze({"time": np.arange(500) / 2, "b": walk}, "--column b"))
    assert "--time" not in notes(analyze({"time": times, "wait": MM1(0.5).sample(500, 1)}, "--column wait"))


def test_rows_out_of_order(analyze):
    shuffled = np.random.default_rng(3).permutation(1000) / 2
    assert "not in time order" in notes(analyze({"time": shuffled, "y": NOISE[0]}, "--column y"))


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


def test_faults_of_one_series(analyze):
    woven = np.array([AR1(0.9).sample(500, seed) for seed in range(4)]).T.ravel()
    for x, said in (woven, "4 chains are interleaved"), (np.append(NOISE[0], np.ones(300)), "from value 1,001"):
        assert said in notes(analyze({"y": x}))
        assert said in " ".join(estimate(x).notes)


def test_sound_runs_get_no_warning_and_a_steady_effective_size():
    for seed in range(40):
        found = estimate(list(np.random.default_rng(seed).normal(size=(4, 1000))), "replications")
        # ArviZ's estimator has a standard deviation of about 5% here.
        assert found.effective_sample_size == pytest.approx(4000, rel=0.2) and not found.notes
        assert not any("stuck" in note or "interleaved" in note for note in estimate(MM1(0.3).sample(500, seed)).notes)


def test_many_columns_make_one_table_with_one_cut(analyze):
    starts = 30 * np.exp(-np.arange(1000) / np.array([[5], [20]]))
    columns = {"step": np.arange(1000), **{f"x{i}": x for i, x in enumerate([*(NOISE[:2] + starts), *NOISE[2:]])}}
    text = analyze(columns, text=True)
    assert len(text.splitlines()) < 20 and all(f"\nx{i} " in text for i in range(8)) and "\nstep" not in text
    found = analyze(columns)
    cuts = [int(note.split()[-1]) for record in found for note in record["notes"] if "--warmup" in note]
    assert len(set(cuts)) == 2 and text.count("--warmup") == 1 and f"--warmup {max(cuts)}" in text
    assert "step: 1,000 values" in analyze(columns, "--column step", text=True)


def test_the_steps_of_interleaved_runs_are_not_different_systems(analyze):
    columns = {"[run number]": np.arange(160) % 4, "[step]": np.arange(160) // 4, "y": NOISE[0, :160]}
    said = notes(analyze(columns, "--column y"))
    assert "4 interleaved runs" in said and "--group" not in said
