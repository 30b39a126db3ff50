from pathlib import Path

from helpers import ROOT


def test_a_claim_of_ones_own(cli):
    text = (ROOT / "docs" / "examples" / "my_claim.yaml").read_text()
    Path("mine.yaml").write_text(text)
    done = cli("claims mine.yaml --quick jobs=1")
    (folder,) = Path("results").iterdir()
    assert done.status == 0
    assert done.out.startswith("mine: holds\n")
    assert folder.name.startswith("claims-")
    assert "![mine](mine.png)" in (folder / "README.md").read_text("utf-8")
    Path("mine.yaml").write_text(text.replace("below: nominal", "above: nominal"))
    assert cli("claims mine.yaml --quick jobs=1").status == 1


def test_a_readme_that_is_no_report_is_kept(cli):
    Path("README.md").write_text("mine")
    assert cli("claims t_versus_z --out .").status == 2
    assert Path("README.md").read_text() == "mine"


def test_a_copy_of_a_report_that_was_edited_is_kept(cli):
    mine = "# The textbook's claims, checked\n\nMy remarks.\n\n![t_versus_z](t_versus_z.png)\n"
    Path("README.md").write_text(mine)
    Path("t_versus_z.png").write_text("retouched")
    cli("claims t_versus_z --quick reps=100 jobs=1 --out .")
    assert Path("README.md").read_text() == mine
    assert Path("t_versus_z.png").read_text() == "retouched"
    assert "(t_versus_z.sigmalab.png)" in Path("README.sigmalab.md").read_text("utf-8")


def test_bad_input(cli):
    assert "Did you mean obm_two_thirds" in cli("claims obm_two_third").err
    assert "needs the estimator" in cli("claims bm_bias --quick estimator=iid n=100 reps=5 jobs=1").err
