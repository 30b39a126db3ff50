import csv
import io

import pytest
from helpers import LABEL, quiet

from sigmalab.harness import load, rank, table


def csv_rows(result, *measures, **options):
    return list(csv.DictReader(io.StringIO(table(result, *measures, format="csv", **options))))


def test_tables_hold_the_results_numbers(swept_folder):
    cells = load(swept_folder).sel(n=300).squeeze()
    rows = csv_rows(swept_folder, "mse")
    labels = ["bm(batch_size=5)", "bm(batch_size=20)", "bm(batch_size=80)", f"'{LABEL}"]
    assert [row["estimator"] for row in rows] == labels
    for row, mse, error in zip(rows, cells["mse"].values, cells["mse_mcse"].values, strict=True):
        assert float(row["n = 300"]) == pytest.approx(mse, abs=error / 20)
        assert float(row["n = 300 mcse"]) == pytest.approx(error, abs=error / 20)


def test_text_says_why_a_cell_is_empty(swept_folder):
    assert "no result: bm(batch_size=80) needs at least 160" in table(swept_folder)


def test_a_comparison_names_its_baseline(swept_folder):
    assert "Variance ratio against obm" in table(swept_folder, "variance", relative_to="obm")


def test_rows_columns_percent_and_digits(swept_folder):
    layout = {"rows": "n,level", "columns": "batch_size", "where": {"estimator": "bm"}}
    rows = {row["n, level"]: row for row in csv_rows(swept_folder, "coverage", percent=True, digits=1, **layout)}
    coverage = load(swept_folder)["coverage"].sel(estimator="bm(batch_size=20)", n=300, level=0.8).item()
    assert len(rows) == 4
    assert rows["300, level 0.8"]["batch_size = 20"] == f"{100 * coverage:.1f}"


@pytest.mark.parametrize(
    ("markup", "headings"),
    [
        ("text", ["bias", "rejection (%)", "SD of the half-length", "mean of σ̂²"]),
        ("markdown", ["Bias of σ̂²", "Rejection rate (%)", "SD of the half-length", "Mean of σ̂²"]),
        ("csv", ["bias", "rejection (%)", "half length sd", "sigma2 mean"]),
    ],
)
def test_measures_side_by_side_are_headed_in_words_except_for_a_program(swept_folder, markup, headings):
    measures, cells = "bias,rejection,half_length_sd,sigma2_mean", {"n": 300, "level": 0.8}
    text = table(swept_folder, measures, columns="measure", percent=True, where=cells, format=markup)
    head = next(line for line in text.splitlines() if "estimator" in line.lower())
    assert [heading for heading in headings if heading not in head] == []


def test_a_power_of_ten_is_factored_out_where_it_is_shared():
    result = quiet(processes=["ar1", "mm1"], estimators=["bm", "obm"], n=[100, 200], reps=100)
    lines = table(result, "mse").splitlines()
    assert "ar1(phi=0.9)" in lines
    _, first_number, *_ = lines[lines.index("mm1(rho=0.8) (×10⁶)") + 1].split()
    mse = result["mse"].sel(process="mm1(rho=0.8)", estimator="bm(batches=20)", n=100).item()
    assert float(first_number) == pytest.approx(mse / 1e6, abs=0.01)
    assert r"M/M/1, $\rho$ = 0.8 ($\times 10^{6}$)" in table(result, "mse", format="latex", where={"n": 100})
    assert "(×10⁶)" in table(result, "mse", where={"process": "mm1"}).splitlines()[0]


@pytest.mark.parametrize(
    ("markup", "sign"), [("text", "†"), ("markdown", "†"), ("latex", r"{\dagger}"), ("csv", ",")], ids=lambda x: x
)
def test_every_format_counts_the_failures(failing, markup, sign):
    cell = {"process": "ar1(phi=0.1)", "n": 40}
    count = failing["failures"].sel(cell).sel(estimator="flaky").item()
    lines = table(failing, "coverage", format=markup, where=cell | {"estimator": ["flaky", "broken"]}).splitlines()
    (flaky,) = (line for line in lines if "flaky" in line)
    (broken,) = (line for line in lines if "broken" in line)
    assert f"{sign}{count}" in flaky
    assert "failed" in broken


def test_a_method_that_failed_is_not_also_marked_as_off_nominal(failing):
    assert "*" not in table(failing, "coverage", where={"estimator": "broken"})


@pytest.mark.parametrize(
    ("options", "all_", "none"),
    [
        ({"format": "text"}, "1 (≥ 0.91)", "0 (≤ 0.09)"),
        ({"format": "markdown", "percent": True}, "100 (≥ 91)", "0 (≤ 9)"),
        ({"format": "latex"}, r"1\,({\ge}0.91)", r"0\,({\le}0.09)"),
        ({"format": "csv"}, "1,,0.91", "0,,0.09"),
    ],
)
def test_40_in_40_and_0_in_40_have_their_exact_bounds(all_and_none, options, all_, none):
    for measure in ("coverage", "rejection"):
        text = table(all_and_none, measure, **options)
        assert all_ in text
        assert none in text


def test_a_bound_is_explained_and_goes_when_the_errors_do(all_and_none):
    assert "exact 95% bound" in table(all_and_none, "coverage")
    assert "0 (≤ 0.09)" in table(rank(all_and_none))
    assert "≥" not in table(all_and_none, "coverage", mcse=False)
