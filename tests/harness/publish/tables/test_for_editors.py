"""What an editor asks of a table."""

import pytest
from helpers import quiet

from sigmalab.harness import rank, table
from sigmalab.processes import process


def test_a_wide_page_needs_no_small_font(cli):
    quiet(processes="ar1", estimators="bm", n=[100, 200, 300, 400, 500], reps=50, exact=True, out="o", figures=False)
    assert r"\scriptsize\setlength{\tabcolsep}{2pt}" in table("o", "coverage", format="latex")
    wide = table("o", "coverage", format="latex", width=600)
    assert r"\footnotesize\setlength{\tabcolsep}{5pt}" in wide
    assert cli("table o --measure coverage --format latex --width 600").out == wide


def test_exact_values_have_four_digits_and_a_zero_is_zero():
    result = quiet(processes=["iid", "ar1"], estimators={"obm": {"batch_size": 7}}, n=[250, 1003], reps=0)
    assert result["bias_exact"][0].any()  # rounding has left something
    assert table(result, "bias", where={"process": "iid"}).splitlines()[-2].split()[1:] == ["0", "0"]
    mse = result["mse_exact"][1, 0, 0].item()
    assert f" {mse:.1f} " in table(result, "mse", where={"process": "ar1"})
    assert f"{mse:.7g}" in table(result, "mse", format="csv")


def test_an_estimated_truth_is_given():
    @process
    def unknown(n, rng):
        return rng.normal(3, 2, n)

    result = quiet(processes=unknown, estimators="bm", n=100, reps=20, reference=1e5)
    mean, error = result["true_mean"].item(), result["true_mean_mcse"].item()
    assert f"It gives mean {mean:.4f} $\\pm$ {error:.4f} and" in table(result, "coverage", format="latex")


def test_the_standings_show_the_columns_that_are_asked_for(cli):
    standings = rank("benchmark", columns=["coverage", "relative_length"])
    text = table(standings)
    assert text.splitlines()[1].split() == ["Rank", "Estimator", "Mean", "coverage", "Length"]
    assert "cost" not in text.lower()
    assert text == cli("rank benchmark --columns coverage,relative_length").out
    assert table(standings, columns="cost,worst_on", format="csv").startswith(
        "estimator,rank,tied,own,cost,cost_mcse,w"
    )
    with pytest.raises(ValueError, match="unknown column 'length'"):
        rank("benchmark", columns="length")


def test_a_heading_is_broken_to_fit_the_columns_that_it_spans():
    process = {"ar1": None, "arma": {"ar": [0.5, 0.3], "ma": [0.4]}}
    result = quiet(process=process, estimator="bm", n=100, level=[0.9, 0.95], reps=20)
    latex = table(result, "coverage", rows="estimator", columns=["process", "level"], format="latex", width=470)
    assert latex.count(r"\multicolumn{2}{c}{\shortstack[c]{ARMA") == 1
    assert latex.count(r"\multicolumn{2}{c}{AR(1)") == 1


def test_an_exact_value_beside_a_share_of_all_has_four_digits():
    result = quiet(process="iid", estimator="bm", n=100, level=0.999912, reps=5, exact=True)
    assert "[0.9999]" in table(result, "coverage")
