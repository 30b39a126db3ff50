import pickle

import numpy as np
import pytest
from helpers import composed, quiet

from sigmalab.conf.common.labels import read_label
from sigmalab.conf.common.nesting import any_method
from sigmalab.estimators import Area, BatchMeans, Estimator, InitialSequence, estimate
from sigmalab.harness import sample_path
from sigmalab.harness.study.overrides import parse_value, spells_sweep
from sigmalab.processes import AR1

read = any_method(Estimator, "obm").read


def test_a_label_is_read_into_its_values():
    name, options = read_label("mine(a=1, b=[0.5,-2e-3], c=true, d=null, e=min(auto,0.1*n), f=[bm,area(x=1,y=2)])")
    assert name == "mine"
    assert options == {
        "a": 1,
        "b": [0.5, -0.002],
        "c": True,
        "d": None,
        "e": "min(auto,0.1*n)",
        "f": ["bm", "area(x=1,y=2)"],
    }


@pytest.mark.parametrize("name", sorted(Estimator.registry))
def test_every_label_gives_its_method_back(name):
    method = Estimator.create(name, warmup=0.25)
    assert read(method.label).method == method
    assert read(str(read(method))).method == method


def test_a_label_works_wherever_a_name_does():
    x = sample_path("ar1(phi=0.5)", 200, seed=1, rep=0)
    np.testing.assert_array_equal(x, sample_path(AR1(0.5), 200, seed=1, rep=0))
    assert estimate(x, "initial_sequence(kind=positive)") == InitialSequence(kind="positive")(x)
    assert estimate(x, "bm(batches=4, warmup=8)", batches=6) == BatchMeans(batches=6, warmup=8)(x)
    result = quiet(processes="ar1(phi=0.5)", estimators="bm(batches=4, warmup=8),iid", n=200, reps=2)
    assert result["process"].values.tolist() == ["ar1(phi=0.5)"]
    assert result["estimator"].values.tolist() == ["bm(batches=4, warmup=8)", "iid"]


def test_keys_apply_to_a_method_that_a_label_selects():
    study = composed("estimator=bm(batches=4),combination(sizes=[1,0.5]) estimator.warmup=8 estimator.bm.lugsail=zero")
    assert list(study.estimators.values()) == [
        BatchMeans(batches=4, warmup=8, lugsail="zero"),
        Estimator.create("combination", sizes=[1, 0.5], warmup=8),
    ]


def test_a_method_has_one_spelling():
    given = [
        "area(overlap=true, weight=f2)",
        " area( weight=f2,overlap=True, batches=20)",
        Area(weight="f2", overlap=True),
    ]
    assert set(map(read, given)) == {"area(weight=f2,overlap=true)"}
    assert read(BatchMeans) == "bm"
    assert pickle.loads(pickle.dumps(read("bm(batch_size=7)"))).method == BatchMeans(batch_size=7)


@pytest.mark.parametrize(
    ("text", "words"), [("bm(7)", "NAME"), ("bm(", "NAME"), ("obn", "obm"), ("bm(batchs=3)", "batches")]
)
def test_a_bad_label_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("min(auto, 0.1*n)", "min(auto, 0.1*n)"),
        ("t*(1-t),1-x^2,t", ["t*(1-t)", "1-x^2", "t"]),
        ("[bm,area(weight=f2, overlap=true)]", ["bm", "area(weight=f2, overlap=true)"]),
        ("combination(of=[bm,obm],weights=[0.5,0.5])", "combination(of=[bm,obm],weights=[0.5,0.5])"),
    ],
)
def test_formulas_and_labels_need_no_quotes_on_the_command_line(typed, value):
    assert parse_value("key", typed) == value
    assert spells_sweep(typed) == isinstance(value, list)
