"""Made-up files in the shapes that simulators and samplers write, each with its known answer."""

import json

import pytest
from helpers import DATA

OUTPUTS = DATA / "outputs"


@pytest.fixture
def call(cli):
    def call(words):
        name, *flags = words.split()
        return cli("analyze", str(OUTPUTS / name), *flags)

    return call


MEANS = {
    "thousandfold.csv --column wait": {"wait": 5.2158},
    "comma_space.csv": {"wait": 5.1237, "cost": 1548.9558},
    "units_row.csv": {"wait": 5.1237, "cost": 1548.9558},
    "lammps_one.log --column Temp,Press": {"Temp": 299.976, "Press": 0.9269},
    "lammps_swapped.log --column Temp --block 2": {"Temp": 299.144},
    "COLVAR_set --column p*": {"phi": -1.184571, "psi": 0.998215},
    "r_table_tab.txt --column alpha --column beta": {"alpha": 0.001423, "beta": 4.721148},
    "reps_summary.dat --column Util": {"Util": 0.5130302},
    "busy_log.csv --column busy --time time": {"busy": 0.0911805},
    "qlog_omnet.csv --column 2 --time 1": {"2": 0.3847193},
    "two_resources.csv --column queue --time time --group resource": {
        "resource=doctor": 5.929,
        "resource=nurse": 0.955,
    },
    "scenarios.csv --column wait --group scenario": {"scenario=base": 10.43915, "scenario=extra": 4.08725},
    "scenarios.csv --column wait --where scenario=base": {"wait": 10.43915},
    "CODAchain1.txt": {"alpha": 0.0398315, "beta": 2.947553},
    "emcee3d.npy --axes draw,chain,column": {"1": -0.1403631, "2": 9.84445865},
    "late_start.csv --column q --time time --warmup 120": {"q": 5.5},
    "prose_row.log --column PotEng": {"PotEng": -1299.88},
    "sweep_shuffled.csv --column width --group q": {"q=0.2": 10.418, "q=0.5": 19.566, "q=0.8": 40.122},
    "two_stages.log --column Temp --group stretch": {"stretch=1": 300.67, "stretch=2": 349.94},
    "two_stages.log --column Temp --where stretch=2": {"Temp": 349.94},
    "two_clocks.csv --column queue --time t_queue": {"queue": 0.931},
    "reps_across.csv --transpose --column wait": {"wait": 5.00375},
    "requoted.csv --column wait": {"wait": 4.92},
}


@pytest.mark.parametrize("words", MEANS)
def test_means_to_the_digits_that_are_known(call, words):
    done = call(f"{words} --json")
    found = {record.get("group", record["column"]): record["mean"] for record in json.loads(done.out)}
    places = {key: len(str(value).partition(".")[2]) for key, value in MEANS[words].items()}
    assert found == {key: pytest.approx(value, abs=0.51 * 10 ** -places[key]) for key, value in MEANS[words].items()}
    assert done.err.startswith("Read ")


SAID = {
    "comma_space.csv": "60 rows of 2 columns; lines 2–61, split at commas, with decimal points, names from line 1",
    "lammps_one.log": "100 rows of 3 columns; table 1 of 2",
    "COLVAR_set": "left out as clocks or counters, unless --column asks for them: time",
    "reps_summary.dat --column Util": "line 12 left out as totals",
    "reps10.csv --column wait": "one row for each replication",
    "reps10.csv --column wait --level 0.95": "[0.4628, 0.5632]",
    "reps10.csv --column wait --half-width 0.025": "needs about 33 replications",
    "busy_log.csv --column busy": "event log, whose row mean is no time average: give --time time",
    "qlog_omnet.csv --column 2": "event log, whose row mean is no time average: give --time 1",
    "restart.xvg --column Temp": "goes back at line 603",
    "two_resources.csv --column queue --time time": "give --group resource",
    "scenarios.csv --column wait": "give --group scenario",
    "two_modes.csv --by run --method auto": "the runs disagree (R̂ = 1.73)",
    "stuck_one_chain.csv --by run": "run 4 is stuck",
    "late_start.csv --column q --time time --warmup 120": "first row, 100, so the average starts at 220",
    "two_chains.csv --by chain": "2 independent runs is under half the truth 38% of the time",
    "two_chains.csv --by chain --half-width 0.01": "by the error within the runs, a half-length of 0.01 needs",
    "ar09.txt --method iid": "the values are correlated",
    "prose_row.log --column PotEng": "PotEng: 60 values",
    "sweep_shuffled.csv --column width": "give --group q",
    "sweep_sorted.csv --column width": "give --group q",
    "two_stages.log --column Temp": "2 stretches, from lines 5, 41",
    "two_clocks.csv --column queue": "These columns rise: t_delay, t_queue",
    "reps_across.csv --transpose --column wait": "[4.543, 5.464]",
}


@pytest.mark.parametrize("words", SAID)
def test_what_is_said(call, words):
    assert SAID[words] in call(words).out


REFUSED = {
    "lammps_swapped.log --column Temp": "two tables, which are not joined: choose one with --block",
    "lammps_swapped.log --block 3": "has no table 3",
    "stan_killed.csv --column theta": "no draws yet",
    "emcee3d.npy": "say what its axes are",
    "emcee3d.npy --axes draw,chain": "does not fit the shape (500, 8, 2)",
    "scenarios.csv --where scenario=bsae": "base",
    "scenarios.csv --where scenario": "is not COLUMN=VALUE",
    "simplex.csv --joint": "column p.3 is a linear combination",
    "histogram.sca": "summaries, and an interval needs the observations",
    "reps_across.csv": "has its replications across",
    "key_value.out": "holds `name = value` records",
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_is_refused(call, words):
    done = call(words)
    assert done.status == 2
    assert REFUSED[words] in done.err
    assert not done.out


NOT_SAID = {
    "two_chains.csv --by chain --half-width 0.01": "already within",
    "sweep_sorted.csv": "too short",
    "two_stages.log --column Temp": "trend",
    "two_clocks.csv --column queue": "--time t_",
    "prose_row.log --column PotEng": "all together",
}


@pytest.mark.parametrize("words", NOT_SAID)
def test_what_is_not_said(call, words):
    done = call(words)
    assert done.status == 0
    assert NOT_SAID[words] not in done.out


def test_independent_rows_are_worth_about_their_number(call):
    *_, joint = json.loads(call("iid12.csv --joint --json").out)
    assert joint["effective_sample_size"] == pytest.approx(100, rel=0.1)


def test_no_flag_is_advised_that_would_average_different_things(call):
    said = call("scenarios.csv --column wait").out
    assert "--by" not in said
    assert "interleaved" not in said


@pytest.mark.parametrize(
    "method", ["auto", "bm", "iid", "initial_sequence", "split_ess", "blocking", "heidelberger_welch"]
)
def test_chains_at_two_modes_give_an_interval_that_holds_both(call, method):
    (found,) = json.loads(call(f"two_modes.csv --by run --method {method} --json").out)
    assert found["low"] < -5
    assert found["high"] > 5
