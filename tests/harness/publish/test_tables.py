import csv
import io
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import LABEL
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.harness import load, table
from sigmalab.harness.publish.tidy import digits, off_nominal


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.94712, 0.00354, ("0.9471", "0.0035")),
        (123456, 2345, ("123500", "2300")),
        (-0.0001, 0.0996, ("0.00", "0.10")),
        (3.79e9, 2.1e8, ("3.79e9", "0.21e9")),
        (5.0, 0, ("5", "")),
    ],
)
def test_digits(value, error, shown):
    assert digits(value, error) == shown


@given(st.floats(-1e15, 1e15), st.floats(1e-9, 10))
def test_digits_never_lose_more_than_a_twentieth_of_the_error(value, share):
    error = share * max(abs(value), 1e-9)
    assert [float(text) for text in digits(value, error)] == pytest.approx(
        [value, error], abs=0.0501 * error, rel=1e-15
    )


def test_coverage_is_marked_beyond_three_standard_errors():
    assert [off_nominal(c, 0.95, 10_000) for c in (0.943, 0.944, 0.956, 0.957)] == [True, False, False, True]


def test_tables_hold_the_results_numbers(folder):
    result = load(folder)
    rows = list(csv.DictReader(io.StringIO(table(folder, "mse", format="csv"))))
    assert [row["estimator"] for row in rows] == [*result["estimator"].values[:3], f"'{LABEL}"]
    for row, mse, error in zip(rows, result["mse"].values[0, :, 1], result["mse_mcse"].values[0, :, 1], strict=True):
        assert (float(row["n = 300"]), float(row["n = 300 mcse"])) == pytest.approx((mse, error), abs=error / 20)
    assert "no result: bm(batch_size=80) needs at least 160" in table(folder)
    assert "Variance ratio against obm" in table(folder, "variance", relative_to="obm")
    assert f"'{LABEL}" in (folder / "summary.csv").read_text("utf-8")


def test_labels_stay_text(folder):
    markdown = table(folder, "mse", format="markdown")
    assert {len(re.findall(r"(?<!\\)\|", line)) for line in markdown.splitlines() if line.startswith("|")} == {4}
    assert "<b>" not in markdown
    latex = table(folder, "mse", format="latex")
    assert r"=\textless{}b\textgreater{}\_a\$x\textasciicircum{}\$ 5\% \& c/d\textbar{}\textbackslash{} &" in latex

    class Page(HTMLParser):
        def handle_starttag(self, tag, attrs):
            assert tag not in ("b", "script", "link")
            assert all(value.startswith("data:") for name, value in attrs if name in ("src", "href"))

        def handle_data(self, data):
            seen.append(data)

    seen = []
    Page().feed((folder / "report.html").read_text("utf-8"))
    assert {LABEL, f"sigmalab run {folder}/config.yaml"} <= set(seen)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_latex_compiles(folder):
    body = table(folder, format="latex")
    Path("t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True, stdin=subprocess.DEVNULL)
    assert Path("t.pdf").stat().st_size
