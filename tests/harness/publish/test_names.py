import re

import pytest

from sigmalab.estimators import Estimator
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.names import full_names, tell_apart
from sigmalab.harness.publish.typeset import for_latex, for_text
from sigmalab.harness.study.config import BASES, compose
from sigmalab.harness.study.shelf import bundled


def typed(labels, role):
    return [Method.typed(role, label) for label in labels]


@pytest.mark.parametrize(
    ("role", "label", "name"),
    [
        ("estimator", "bm(batch_size=cbrt)", "NBM, $m$ = $n^{1/3}$"),
        (
            "estimator",
            "spectral(batch_size=1.3*n^0.5, window=bartlett, interval=z)",
            "Bartlett, $m$ = $1.3n^{0.5}$, $z$ interval",
        ),
        ("estimator", "obm(batch_size=4*(n/100)^(2/9), warmup=0.1)", r"OBM, $m$ = $4(n/100)^{2/9}$, first 10\% cut"),
        ("estimator", "my_own(k=-2, window=x$)", r"my\_own, k = $-$2, window = x\$"),
        ("process", "mm1_transient(rho=0.9, customers=25)", r"M/M/1, first 25 customers, $\rho$ = 0.9"),
    ],
)
def test_a_label_is_named_as_a_paper_would(role, label, name):
    assert for_latex(full_names(typed([label], role))[label]) == name


@pytest.mark.parametrize("role", BASES)
@pytest.mark.slow
def test_all_bundled_methods_have_distinct_names_with_no_code_in_them(role):
    labels = {method().label for method in BASES[role].registry.values()}
    for name in bundled("study") | bundled("claim"):
        study = compose(name)[0]
        labels |= set(study.processes if role == "process" else study.estimators)
    for names in (full_names(typed(labels, role)), tell_apart(typed(labels, role)).of):
        texts = [for_text(name) for name in names.values()]
        assert len(set(texts)) == len(labels)
        assert [text for text in texts if re.search(r"[_#\\]|\w=|none|true", text)] == []


@pytest.mark.parametrize(
    ("labels", "names", "shared"),
    [
        (["bm(batch_size=sqrt)", "bm(batch_size=sqrt, lugsail=over)"], ["no lugsail", "over lugsail"], "NBM, m = √n"),
        (["iid", "bm(batches=20)", "obm(batches=20)"], ["IID", "NBM", "OBM"], "b = 20"),
        (["bm(batches=10)", "bm(batches=20)"], ["b = 10", "b = 20"], "NBM"),
        (["arma", "arma(p=2)"], ["AR fit", "AR fit, p = 2"], ""),
    ],
)
def test_what_is_shared_is_left_out(labels, names, shared):
    found = tell_apart(typed(labels, "estimator"))
    assert [for_text(name) for name in found.of.values()] == names
    assert for_text(found.shared) == shared


def test_large_chains_are_lettered():
    labels = ["markov(transition=#791d791d79)", "markov(transition=#0123456789)"]
    assert list(full_names(typed(labels, "process")).values()) == ["Markov chain A", "Markov chain B"]


@pytest.mark.parametrize(
    ("name", "options", "shown"),
    [
        ("combination", {"sizes": [1, 0.5], "weights": [1.5, -0.5]}, "1.5 OBM(m) − 0.5 OBM(m/2), b = 20"),
        (
            "combination",
            {"of": ["bm", "cvm(overlap=true)"], "weights": [0.25, 0.75]},
            "0.25 NBM + 0.75 CvM (overlapping), b = 20",
        ),
        (
            "combination",
            {"of": "area(weight=f2, overlap=true)", "sizes": [1, 2, 3]},
            "Least-variance Area (f₂, overlapping) at m, 2m, 3m, b = 20",
        ),
        ("area", {"weight": "cos(4*pi*t)"}, "Area, b = 20, weight cos(4πt)"),
        ("cvm", {"weight": "t"}, "CvM, b = 20, weight t"),
        ("spectral", {"window": "1-x^2"}, "Window 1-x², b = 20"),
        ("bm", {"batch_size": "min(auto, 0.1*n)"}, "NBM, m = min(auto,0.1n)"),
    ],
)
def test_a_stated_estimator_has_a_fit_name(name, options, shown):
    label = Estimator.create(name, **options).label
    assert for_text(full_names(typed([label], "estimator"))[label]) == shown
