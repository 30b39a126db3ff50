from helpers import LABEL


def test_a_label_in_the_summary_is_not_run_as_a_formula(swept_folder):
    assert f"'{LABEL}" in (swept_folder / "summary.csv").read_text("utf-8")
