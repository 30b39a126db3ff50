import json
from pathlib import Path

import hydra
import pytest
from helpers import composed, quiet
from hydra.core.utils import JobRuntime

from sigmalab.harness.study.config import compose
from sigmalab.harness.study.hydra_calls import composed_defaults
from sigmalab.harness.study.overrides import parse_overrides
from sigmalab.harness.study.shelf import bundled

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
    assert list(study.estimators) == ["bm(batches=10)", "bm(batches=20)", "bm(batches=30)"]
    assert study.n == (10, 20, 30)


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


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(0.1,0.8,0.1)", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("range(0.9,0,-0.3)", [0.9, 0.6, 0.3]),
        ("range(0.7,1,0.1)", [0.7, 0.8, 0.9]),
    ],
)
def test_a_range_gives_its_values_as_typed(text, values):
    Path("s.yaml").write_text(f"process:\n  ar1:\n    phi: {text}\n")
    for study in (composed(f"process=ar1 process.ar1.phi={text}"), composed(study="s.yaml")):
        assert [process.phi for process in study.processes.values()] == values


@pytest.mark.slow
def test_a_result_stored_under_a_binary_range_grows(computed):
    stored = [0.1, 0.2, 0.30000000000000004, 0.4, 0.5, 0.6, 0.7000000000000001, 0.8]
    keys = {"estimators": "bm", "n": 40, "out": "o"}
    quiet(processes={"ar1": {"phi": stored}}, reps=2, **keys)
    with pytest.warns(UserWarning, match="stepped in binary"):
        grown = quiet(processes={"ar1": {"phi": "range(0.1,0.8,0.1)"}}, reps=3, **keys)
    assert grown["phi"].values.tolist() == stored
    assert len(computed) == 3 * len(stored)


def test_a_calling_programs_hydra_is_left_as_it_was():
    composed_defaults.cache_clear()
    with hydra.initialize_config_dir(str(Path.cwd()), job_name="theirs", version_base="1.2"):
        composed()
        assert JobRuntime().get("name") == "theirs"
        assert str(hydra.version.getbase()) == "1.2"
        assert hydra.compose(overrides=["+a=1"]) == {"a": 1}


@pytest.mark.parametrize("text", ["n^(2/3),0.1*n,sqrt,7", "[n**(2/3), 0.1n, sqrt, 7]", "'n^(2/3)',0.1*n,sqrt,7"])
def test_formulas_on_the_command_line_and_in_a_file(text):
    Path("s.yaml").write_text(f"estimator:\n  bm:\n    batch_size: [{text.strip('[]')}]\n")
    typed = compose(None, parse_overrides(["estimator=bm", f"estimator.bm.batch_size={text}"]))[0]
    for study in (typed, composed(study="s.yaml")):
        assert [method.batch_size for method in study.estimators.values()] == ["n^(2/3)", "0.1*n", "sqrt", 7]


def test_a_sweep_keeps_its_released_order_however_it_is_typed():
    study = composed("estimator=bm estimator.bm.interval=t,z estimator.bm.lugsail=none,over estimator.bm.warmup=0,5")
    found = [(each.warmup, each.lugsail, each.interval) for each in study.estimators.values()]
    assert found == [(cut, lugsail, interval) for cut in (0, 5) for lugsail in ("none", "over") for interval in "tz"]
