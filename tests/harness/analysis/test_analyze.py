"""Users' files, as they are really saved."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import estimate
from sigmalab.harness.analysis.reading.formats import read_table
from sigmalab.harness.analysis.reading.text import lines
from sigmalab.harness.analysis.reading.text.dialects import Hints
from sigmalab.harness.analysis.series_warnings import transient
from sigmalab.processes import AR1, MM1

X = np.round(1000 * AR1(0.5).sample(60, 1), 2)
ROWS = [f"{i},{x:.2f}" for i, x in enumerate(X, 1)]
CLEAN = "id,wait\n" + "\n".join(ROWS) + "\n"
FRAME = pd.DataFrame({"wait": X})
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def analyze(cli):
    def call(content, *flags):
        Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
        done = cli("analyze data --json", *flags)
        return json.loads(done.out) if done.status == 0 else (done.status, done.err)

    return call


def among(line, at=20):
    return "\n".join(["id,wait", *ROWS[:at], line, *ROWS[at:], ""])


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


FORMS = {
    "clean": CLEAN,
    "no header": "\n".join(ROWS),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "".join(f"  {line.replace(',', '   ')} \n" for line in CLEAN.splitlines()),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": SEMICOLONS,
    "decimal commas and spaces": SEMICOLONS.replace(";", " "),
    "sep line": "sep=;\n" + SEMICOLONS,
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.splitlines()),
    "thousands": "id,wait\n" + "".join(f'{i},"{x:,.2f}"\n' for i, x in enumerate(X, 1)),
    "true minus": CLEAN.replace("-", "−"),
    "accounts": "id,wait\n" + "".join(f"{i},{f'({-x})' if x < 0 else x}\n" for i, x in enumerate(X, 1)),
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "cp1252": ("Résumé – été\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "title": "Results of run 7\nseed,42\n\n" + CLEAN,
    "units": CLEAN.replace("wait\n", "wait\n(-),(min)\n"),
    "comments": "# a, b\n" + among('# 5" pipe') + "# end\n",
    "comment after a row": CLEAN.replace("\n3,", " # odd\n3,"),
    "commented header": "# made by a tool\n# " + CLEAN.replace(",", " "),
    "legends": '@ xaxis label "id"\n@ s0 legend "wait"\n' + "\n".join(ROWS).replace(",", " "),
    "text among and below": among("restarted at noon") + "Generated on Monday, by hand\n",
    "repeated header": among("id,wait"),
    "blank rows and columns": ",,,\n" + "".join(f",{line.replace(',', ',,')},\n\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + f"Total,{X.sum():.2f}\nMean,{X.mean():.2f}\n",
    "a footer as wide as a row": CLEAN.replace(",", " ") + "Elapsed 3.2\nAll done\n",
    "a labelled mean": CLEAN.replace("\n", "\np") + "61,\nAverage wait,3.2\n",
    "half-written": CLEAN + "61",
    "cut in a number": CLEAN + "61,123.",
    "a cell over two lines": "id,wait,remark\n" + "".join(f'{row},"two,\nlines"\n' for row in ROWS),
    "xlsx": workbook([["Title"], [], [None, "id", "wait"], *([None, i, x] for i, x in enumerate(X.tolist(), 1))]),
    "pandas' index": FRAME.to_csv(),
    "pandas' index and summary": pd.concat([FRAME, FRAME.describe()]).to_csv(),
    "npy": npy(np.column_stack([np.arange(60), X])),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(analyze, form):
    (found,) = analyze(FORMS[form], "--column", "2")
    e = estimate(X)
    assert (found["n"], found["mean"], found["low"], found["high"]) == pytest.approx(
        (60, e.point, *e.interval()), rel=1e-12
    )
    assert found["column"] == ("2" if form in ("no header", "npy") else "wait")


@pytest.mark.parametrize(
    "head", ["", "wait\n", "Run\n2024\nwait\n", "waiting time\n", "About\n  2 things: 1 and 3\n\nData: Y\n------\n"]
)
def test_one_number_a_line(analyze, head):
    assert analyze(head + "\n".join(map(str, X)))[0]["mean"] == pytest.approx(X.mean())


@pytest.mark.parametrize("names", [["1st", "95% CI"], ["a", "0.95"]])
def test_names_that_begin_as_numbers_do(analyze, names):
    found = analyze(pd.DataFrame(np.c_[X, -X], columns=names).to_csv(), "--column", "2,3")
    assert [(each["column"], each["n"]) for each in found] == [(name, 60) for name in names]


@pytest.mark.parametrize("steps", [range(10, 100, 10), np.arange(60) % 7 + 1])
def test_a_space_before_three_digits_parts_columns(analyze, steps):
    text = "Step Temp\n" + "".join(f"{step} {299.5 + i % 2}\n" for i, step in enumerate(steps))
    assert analyze(text, "--column", "Temp")[0]["mean"] == pytest.approx(300, abs=0.1)


def test_a_first_row_that_may_be_names_is_pointed_out(analyze):
    text = pd.DataFrame({"2020": X, "2021": -X}).to_csv(index=False)
    assert "give --header 1" in analyze(text)[0]["notes"][0]
    assert analyze(text, "--header", "1", "--column", "2020")[0]["mean"] == pytest.approx(X.mean())


def test_chunks_do_not_matter(analyze, monkeypatch):
    whole = analyze(FORMS["text among and below"])
    monkeypatch.setattr(lines, "CHUNK_BYTES", 50)
    assert analyze(FORMS["text among and below"]) == whole


@given(
    values=st.lists(st.floats(-1e30, 1e30), min_size=6, max_size=20),
    delimiter=st.sampled_from(",;\t |"),
    header=st.booleans(),
    style=st.sampled_from(["{!r}", "{:.17e}"]),
)
def test_numbers_come_back_to_the_last_bit(values, delimiter, header, style):
    rows = [delimiter.join([style.format(x), f"{i}.5", "text"]) for i, x in enumerate(values)]
    Path("data").write_text("".join(f"{row}\n" for row in [delimiter.join("abc")] * header + rows))
    table = read_table("data", Hints())
    assert table.columns[0].values.tolist() == values or "totals" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (among("21,NA"), "1 of 61 values are missing, and were left out: line 22"),
        (among("21,"), "line 22"),
        (among("21"), "line 22"),
        (among("21,#DIV/0!"), "line 22"),
        (among("21,inf"), "such as 'inf'"),
        (among("21,12 ms"), "such as '12 ms'"),
        (among("restarted"), "line 22 skipped as text"),
        (CLEAN.replace("\n", ",5%\n").replace("wait,5%", "wait,util"), "the column util was read as text"),
        (FORMS["totals"], "lines 62–63 left out as totals"),
        (CLEAN + f"{sum(range(61))},{X.sum():.2f}\n", "line 62 left out as totals"),
        (FORMS["half-written"], "line 62 left out as half-written"),
        (CLEAN.replace("\n", "\n0,9.5\n# Adaptation terminated\n", 1), "line 2 left out as warm-up"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_is_left_out_is_reported(analyze, content, said):
    (found,) = analyze(content, "--column", "wait")
    assert found["mean"] == pytest.approx(X.mean())
    assert said in found["notes"][0]


@pytest.mark.parametrize(
    ("content", "flags", "said"),
    [
        ("1,5\n2,25\n3,5\n4,75\n", [], "--decimal ,"),
        ('a,b\n"1,500",1\n"2,250",2\n"3,500",3\n"4,750",4\n', [], "--decimal"),
        (among("21,1,234.5"), [], "line 22, has 3 fields"),
        (among("21").replace(",", " "), [], "line 22"),
        (among("21.0-106.5").replace(",", " "), [], "line 22, has 1 fields"),
        (among("21,3.5,late").replace(",", " "), [], "line 22, has 3 fields"),
        (CLEAN, ["--column", "wiat"], "Did you mean wait"),
        (CLEAN, ["--level", "95"], "level=0.95"),
        (CLEAN, ["--method", "obm", "batchs=3"], "Did you mean batches"),
        ("", [], "no rows"),
        ("a,b\n", [], "no numbers"),
        ("1\n2\n", [], "at least 4"),
        (b"\x89PNG\0\0\0\r" + bytes(range(256)), [], "not a text file"),
        (gzip.compress(CLEAN.encode())[:-20], [], "gzip"),
        (npy(np.array([{}])), [], ".npy"),
        (npy(X)[:-8], [], ".npy"),
        (workbook([[1]], [[2]]), [], "--sheet"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_doubt_gets_a_message(analyze, content, flags, said):
    status, message = analyze(content, *flags)
    assert status == 2
    assert said in message


def test_flags_settle_doubt(analyze):
    text = "1,5\n2,25\n3,5\n4,75\n"
    assert [found["mean"] for found in analyze(text, "--decimal", ",")] == [3]
    assert [found["mean"] for found in analyze(text, "--delimiter", ",")] == [2.5, 27.5]
    assert analyze("2024\n1\n2\n3\n4\n", "--header", "1")[0]["column"] == "2024"


def test_json_keys_methods_and_standard_input(analyze, cli, monkeypatch):
    found = analyze(CLEAN, "--method", "obm", "batches=5", "--warmup", "10", "--level", "0.9")
    assert list(found[1]) == "column n mean standard_error sigma2 df low high level method warmup notes".split()  # noqa: SIM905
    assert (found[1]["low"], found[1]["high"]) == estimate(X[10:], "obm", batches=5).interval(0.9)
    assert (found[1]["n"], found[1]["warmup"], found[1]["method"]) == (50, 10, "obm(batches=5)")
    assert "counter" in found[0]["notes"][0]
    assert len(analyze(CLEAN, "--column", "wait", "--method", "all")) >= 10
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert "effective sample size" in cli("analyze - --column wait").out


def test_stacked_runs_and_several_files(analyze, cli):
    runs = [X[:15], X[15:40], X[40:]]
    text = "run,wait\n" + "".join(f"r{r},{x}\n" for r, run in enumerate(runs) for x in run)
    assert "--by run" in analyze(text)[0]["notes"][0]
    expected = estimate([run.mean() for run in runs], "iid")
    (found,) = analyze(text, "--by", "run")
    assert (found["mean"], found["standard_error"], found["df"]) == pytest.approx(
        (expected.point, expected.standard_error, 2)
    )
    for r, run in enumerate(runs):
        np.savetxt(f"{r}.txt", run)
    assert json.loads(cli("analyze 0.txt 1.txt 2.txt --json").out)[0]["high"] == pytest.approx(found["high"])
    (pooled,) = analyze(text, "--by", "run", "--method", "iid")
    # Satterthwaite's sum of the runs' own errors, pooled by df with the spread of their means.
    parts = np.array([run.var(ddof=1) / run.size for run in runs]) / 9
    df = parts.sum() ** 2 / np.sum(parts**2 / [run.size - 1 for run in runs])
    variance = (df * parts.sum() + 2 * expected.standard_error**2) / (df + 2)
    assert (pooled["standard_error"], pooled["df"]) == pytest.approx((np.sqrt(variance), df + 2))
    assert analyze(text, "--by", "run", "--quantile", "0.5")[0]["mean"] == np.sort(X)[29]


def test_time_weighting(analyze):
    rng = np.random.default_rng(1)
    times, states = np.cumsum(rng.exponential(size=200)), np.abs(np.cumsum(rng.choice([-1, 1], 200)))
    text = "time,queue\n" + "".join(f"{t},{q}\n" for t, q in zip(times, states, strict=True))
    assert "--time time" in analyze(text, "--column", "queue")[0]["notes"][0]
    assert analyze(text, "--time", "time")[0]["mean"] == pytest.approx(np.average(states[:-1], weights=np.diff(times)))
    late = np.diff(np.maximum(times, times[0] + 50))
    assert analyze(text, "--time", "time", "--warmup", "50")[0]["mean"] == pytest.approx(
        np.average(states[:-1], weights=late)
    )
    assert "line 202" in analyze(text + "0.5,1\n", "--time", "time")[1]


def test_quantile_half_width_and_plot(analyze):
    x = np.random.default_rng(1).permutation(1000) + 1
    (found,) = analyze(npy(x), "--quantile", "0.9", "--plot", "pictures")
    assert (found["mean"], found["low"], found["high"], found["sigma2"]) == (900, 881, 920, None)
    assert Path("pictures/1.png").exists()
    assert "batch" in analyze(npy(AR1().sample(2000, 1)), "--quantile", "0.9")[0]["method"]
    needed = next(r for r in range(3000, 9999) if stats.t.ppf(0.975, r - 1) * x.std(ddof=1) <= 10 * r**0.5)
    assert f"about {needed:,} observations" in analyze(npy(x), "--method", "iid", "--half-width", "10")[0]["notes"][-1]


def test_warnings_of_a_transient_and_a_short_run(analyze):
    assert "--warmup" in analyze(npy(AR1(0.95, start=20).sample(5000, 1)))[0]["notes"][0]
    assert "observations are needed" in analyze(npy(AR1(0.99).sample(1000, 1)), "--method", "bm")[0]["notes"][-1]
    for process in (AR1(0.9), MM1(0.5)):  # and stationary runs are seldom warned
        assert np.mean([transient(process.sample(5000, seed))[0] > 0 for seed in range(200)]) < 0.08
