import pickle

import pytest

from sigmalab.conf.labels import read_label
from sigmalab.conf.nesting import any_method
from sigmalab.estimators import Area, BatchMeans, Estimator
from sigmalab.harness.study.overrides import parse_value, spells_sweep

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
