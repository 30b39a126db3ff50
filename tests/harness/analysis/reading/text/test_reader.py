"""Users' tables, as they are really saved."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from output_files import CLEAN, ROWS, X, npy, workbook

from sigmalab.estimators import estimate
from sigmalab.harness.analysis.reading.formats import read_table
from sigmalab.harness.analysis.reading.text import lines
from sigmalab.harness.analysis.reading.text.dialects import Hints

FRAME = pd.DataFrame({"wait": X})
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def among(line, at=20):
    return "\n".join(["id,wait", *ROWS[:at], line, *ROWS[at:], ""])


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
    (found,) = analyze(FORMS[form], "--column 2")
    e = estimate(X)
    assert found["n"] == 60
    assert found["mean"] == pytest.approx(e.point, rel=1e-12)
    assert [found["low"], found["high"]] == pytest.approx(e.interval(), rel=1e-12)
    assert found["column"] == ("2" if form in ("no header", "npy") else "wait")


@pytest.mark.parametrize(
    "head", ["", "wait\n", "Run\n2024\nwait\n", "waiting time\n", "About\n  2 things: 1 and 3\n\nData: Y\n------\n"]
)
def test_one_number_a_line(analyze, head):
    assert analyze(head + "\n".join(map(str, X)))[0]["mean"] == pytest.approx(X.mean())


@pytest.mark.parametrize("names", [["1st", "95% CI"], ["a", "0.95"]])
def test_names_that_begin_as_numbers_do(analyze, names):
    found = analyze(pd.DataFrame(np.c_[X, -X], columns=names).to_csv(), "--column 2,3")
    assert [each["column"] for each in found] == names
    assert [each["n"] for each in found] == [60, 60]


@pytest.mark.parametrize("steps", [range(10, 100, 10), np.arange(60) % 7 + 1])
def test_a_space_before_three_digits_parts_columns(analyze, steps):
    text = "Step Temp\n" + "".join(f"{step} {299.5 + i % 2}\n" for i, step in enumerate(steps))
    assert analyze(text, "--column Temp")[0]["mean"] == pytest.approx(300, abs=0.1)


def test_a_first_row_that_may_be_names_is_pointed_out(analyze):
    text = pd.DataFrame({"2020": X, "2021": -X}).to_csv(index=False)
    assert "give --header 1" in analyze(text)[0]["notes"][0]
    assert analyze(text, "--header 1 --column 2020")[0]["mean"] == pytest.approx(X.mean())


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
    # The second column swings ever wider, so that no row can pass for a total or a mean of those above it.
    rows = [[style.format(x), str((-1) ** i * (i + 0.5)), "text"] for i, x in enumerate(values)]
    if header:
        rows.insert(0, ["a", "b", "c"])
    Path("data").write_text("".join(delimiter.join(row) + "\n" for row in rows))
    assert read_table("data", Hints()).columns[0].values.tolist() == values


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
    ids=lambda value: "" if "\n" in value else value,
)
def test_what_is_left_out_is_reported(analyze, content, said):
    (found,) = analyze(content, "--column wait")
    assert found["mean"] == pytest.approx(X.mean())
    assert said in found["notes"][0]


DOUBTS = {
    "a bare comma": ("1,5\n2,25\n3,5\n4,75\n", "--decimal ,"),
    "quoted commas": ('a,b\n"1,500",1\n"2,250",2\n"3,500",3\n"4,750",4\n', "--decimal"),
    "a field too many": (among("21,1,234.5"), "line 22, has 3 fields"),
    "a field too few between spaces": (among("21").replace(",", " "), "line 22"),
    "numbers run together": (among("21.0-106.5").replace(",", " "), "line 22, has 1 fields"),
    "a word after a row": (among("21,3.5,late").replace(",", " "), "line 22, has 3 fields"),
    "empty": ("", "no rows"),
    "only a header": ("a,b\n", "no numbers"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_doubt_gets_a_message(refusal, doubt):
    content, said = DOUBTS[doubt]
    assert said in refusal(content)


def test_flags_settle_doubt(analyze):
    text = "1,5\n2,25\n3,5\n4,75\n"
    assert [found["mean"] for found in analyze(text, "--decimal ,")] == [3]
    assert [found["mean"] for found in analyze(text, "--delimiter ,")] == [2.5, 27.5]
    assert analyze("2024\n1\n2\n3\n4\n", "--header 1")[0]["column"] == "2024"


def test_only_tables_are_offered_for_block(refusal):
    prose = "Summary of the work that was done\n" + "".join(f"it took {i} seconds to build part\n" for i in range(3))
    said = refusal(f"{prose}\nSeed\n42\n\n" + CLEAN.replace(",", " "), "--block 9")
    assert said.endswith("It holds:\n  1: lines 10–69, 60 rows (id, wait)\n")


def test_a_quoted_number_on_each_line_keeps_its_comma(analyze):
    assert analyze('"wait, min"\n"1,5"\n"2,25"\n"3,5"\n"4,75"\n', "--decimal ,")[0]["mean"] == 3


def test_a_sentence_that_begins_with_a_number_is_neither_a_row_nor_a_header(analyze):
    rows = [f"{i} {x} {-x} {2 * x}" for i, x in enumerate(X)]
    (found,) = analyze("\n".join(["id a b c", *rows[:30], "4 workers just started", *rows[30:], ""]), "--column a")
    assert found["n"] == 60
    assert "line 32 skipped as text" in found["notes"][0]


def test_a_preamble_whose_lines_begin_with_numbers_is_no_table(refusal):
    preamble = "Setup\n  2 servers in all\n  1 waiting line\n  60 customers\n\nwait\n"
    assert refusal(preamble + "\n".join(map(str, X)), "--block 9").endswith("holds:\n  1: lines 7–66, 60 rows (wait)\n")
