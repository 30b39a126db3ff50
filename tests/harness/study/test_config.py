import json
from pathlib import Path

import pytest
from helpers import composed

from sigmalab.harness.study.config import bundled

STUDY = """# étude
process:
  ar1: {phi: [-0.5, 0.9]}
  mm1:
estimator:
  obm: {batches: 10}
  plain: {method: obm, scaling: plain}
n: [1e2, 200]
"""


@pytest.mark.parametrize("spelling", ["10,20,30", "[10,20,30]", "range(10,40,10)", "choice(10,20,30)", "1e1,2e1,30.0"])
def test_every_spelling_of_a_list(spelling):
    study = composed(f"estimator=bm estimator.bm.batches={spelling} +n={spelling}")
    assert (list(study.estimators), study.n) == ([f"bm(batches={b})" for b in (10, 20, 30)], (10, 20, 30))


def test_a_selection_replaces_the_studys_and_keeps_its_options():
    Path("s.yaml").write_text(STUDY, "utf-8")
    study = composed("process=ar1 estimator=plain,bm estimator.plain.batches=5,6", "s.yaml")
    assert list(study.processes) == ["ar1(phi=-0.5)", "ar1(phi=0.9)"]
    assert list(study.estimators) == ["plain(batches=5)", "plain(batches=6)", "bm(batches=20)"]
    assert study.estimators["plain(batches=5)"].scaling == "plain"


def test_one_sizing_replaces_the_other():
    Path("s.yaml").write_text(STUDY, "utf-8")
    assert list(composed("estimator=obm estimator.obm.batch_size=sqrt,7", "s.yaml").estimators) == [
        "obm(batch_size=sqrt)",
        "obm(batch_size=7)",
    ]


def test_a_vector_or_matrix_is_one_value():
    study = composed("process=markov,arma process.markov.transition=[[0.5,0.5],[0.1,0.9]] process.arma.ar=[0.5,0.2],[]")
    assert list(study.processes) == [
        "markov(transition=[[0.5,0.5],[0.1,0.9]])",
        "arma(ar=[0.5,0.2], ma=[0.4])",
        "arma(ar=[], ma=[0.4])",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_study_files_as_people_save_them(encoding, newline):
    Path("s.yaml").write_text(STUDY, "utf-8")
    expected = composed(study="s.yaml")
    Path("s.yaml").write_bytes(STUDY.replace("\n", newline).encode(encoding))
    assert composed(study="s.yaml") == expected


def test_a_users_file_beats_a_bundled_study_of_its_name():
    Path("stress.yaml").write_text("process: ma1\n")
    assert list(composed(study="stress.yaml").processes) == ["ma1(theta=0.9)"]


@pytest.mark.parametrize("name", [*bundled("study"), *bundled("claim")])
def test_bundled_studies_compose_and_their_configs_give_them_again(name):
    study = composed(study=name)
    Path("again.yaml").write_text(json.dumps(study.config))
    assert composed(study="again.yaml") == study
    assert any(cell.levels for cell in study.cells)
