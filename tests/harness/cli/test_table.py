from pathlib import Path

import pytest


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
