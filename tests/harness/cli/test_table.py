from pathlib import Path

import pytest
from helpers import output_and_imports, quiet

from sigmalab.harness import table


def test_a_table_goes_into_a_file_and_replaces_its_own(cli, swept_folder):
    flags = ["--caption", "MSE at 95%", "--label", "tab:mse", "--out", "paper/mse.tex"]
    for _ in range(2):
        assert cli(f"table {swept_folder} --measure mse", *flags).out == "paper/mse.tex\n"
    text = Path("paper/mse.tex").read_text("utf-8")
    assert r"\caption{MSE at 95\%}" in text
    assert r"\label{tab:mse}" in text
    assert "NBM, $m$ = 5 &" in text


@pytest.mark.parametrize("flags", ["--rows nn", "--rows n --columns n", "--digits x", "--label a%b", "--out ."])
def test_bad_input(cli, swept_folder, flags):
    assert cli(f"table {swept_folder} {flags}").status == 2


def test_where_compares(cli):
    result = quiet(process=["ar1(phi=0.2)", "ar1", "mm1"], estimator="bm", n=[100, 200, 400], reps=5, out="o")
    picked = table(result, "bias", where={"n": [200, 400], "phi": 0.2})
    assert cli("table o --measure bias --where n>=200 --where phi<0.5").out.strip() == picked.strip()
    assert table(result, "bias", where={"n!=": 100, "phi<=": 0.2}) == picked
    assert "no cell has n>400: the values are 100, 200, 400" in cli("plot o bias --where n>400").err


@pytest.mark.slow
def test_a_table_waits_for_neither_hydra_nor_matplotlib():
    _, imported = output_and_imports("table", "benchmark", "--where", "n=2000", "--digits", "2")
    assert "xarray" in imported
    assert not imported & {"hydra", "matplotlib"}
