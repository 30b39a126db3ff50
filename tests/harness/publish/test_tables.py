import csv
import io
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from helpers import LABEL, quiet
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.harness import load, table
from sigmalab.harness.publish.tables.latex import as_latex
from sigmalab.harness.publish.tables.markup import Number, Table, as_text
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
def test_latex_compiles(folder, failing):
    label = "".join(map(chr, [*range(0xA1, 0x180), *range(0x391, 0x3CA), *range(0x2070, 0x208A)])) + "σ̂² ≈ Σ ≠ 中 🙂"
    odd = quiet(processes="ar1", estimators={label: {"method": "bm"}, "x": {"method": "obm"}}, n=40, reps=9)
    body = table(folder, format="latex") + table(odd, "mse", format="latex") + table(failing[0], "mse", format="latex")
    body += table(
        folder,
        "coverage",
        format="latex",
        rows="batch_size,n",
        columns="level,measure",
        caption=r"5% & $x_1$ \emph{Σ}",
        label="tab:a_b",
    )
    Path("t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True, stdin=subprocess.DEVNULL)
    assert Path("t.pdf").stat().st_size


@pytest.mark.parametrize("form", ["text", "markdown", "latex", "csv"])
def test_every_format_marks_and_counts_the_failures(failing, form):
    result, count = failing
    lines = table(result, ["mse", "coverage"], format=form).splitlines()
    flaky, broken = ([line for line in lines if name in line] for name in ("flaky", "broken"))
    assert len(broken) == 4
    assert any(re.search(rf"(†|dagger}}|,){count}\b", line) for line in flaky)
    assert all("failed" in line and "*" not in re.sub(r"phantom{\S*", "", line) for line in broken)


def test_rows_columns_percent_and_digits(folder):
    result = load(folder)
    text = table(
        folder,
        "coverage",
        format="csv",
        rows="n,level",
        columns="batch_size",
        percent=True,
        digits=1,
        where={"estimator": "bm"},
    )
    rows = {row["n, level"]: row for row in csv.DictReader(io.StringIO(text))}
    value = result["coverage"].sel(estimator="bm(batch_size=20)", n=300, level=0.8).item()
    assert rows["300, level 0.8"]["batch_size = 20"] == f"{100 * value:.1f}"
    assert len(rows) == 4
    side_by_side = table(folder, ["bias", "rejection"], columns="measure", percent=True, where={"n": 300, "level": 0.8})
    assert side_by_side.splitlines()[1].split() == ["estimator", "bias", "rejection", "(%)"]


def test_a_power_of_ten_is_factored_out_where_it_is_shared():
    result = quiet(processes=["ar1", "mm1"], estimators=["bm", "obm"], n=[100, 200], reps=100)
    mse = result["mse"].values[1, 0, 0]
    lines = table(result, "mse").splitlines()
    assert (lines[3], lines[6]) == ("ar1(phi=0.9)", "mm1(rho=0.8) (×10⁶)")
    assert float(lines[7].split()[1]) == pytest.approx(mse / 1e6, abs=0.01)
    assert r"M/M/1, $\rho$ = 0.8 ($\times 10^{6}$)" in table(result, "mse", format="latex", where={"n": 100})
    assert "(×10⁶)" in table(result, "mse", where={"process": "mm1"}).splitlines()[0]


def test_numbers_line_up_on_the_decimal_point():
    numbers = [Number("1234.5", "1.2"), Number("0.012", "0.003", "0.011", True), Number("7.25", missing=3)]
    lined_up = Table("", ["", "x"], [("", [("", [number]) for number in numbers])])
    assert len({line.index(".") for line in as_text(lined_up).splitlines()[2:]}) == 1
    cells = re.findall(r"& \$\d+(.*)\$", as_latex(lined_up))
    assert len({"".join(sorted(re.sub(r"\d", "0", re.sub(r"\\phantom|[{}]", "", cell)))) for cell in cells}) == 1


def test_a_table_into_a_file(cli, folder):
    flags = ["--caption", "MSE at 95%", "--label", "tab:mse", "--out", "paper/mse.tex"]
    for _ in range(2):
        assert cli(f"table {folder} --measure mse", *flags).out == "paper/mse.tex\n"
    text = Path("paper/mse.tex").read_text("utf-8")
    assert all(part in text for part in (r"\caption{MSE at 95\%}", r"\label{tab:mse}", "NBM, $m$ = 5 &"))
    for flags in ("--rows nn", "--rows n --columns n", "--digits x", "--label a%b", "--out paper"):
        assert cli(f"table {folder} {flags}").status == 2
