import math
from pathlib import Path

import pytest
from helpers import ROOT

from sigmalab.estimators import IID, BatchMeans, OverlappingBatchMeans
from sigmalab.estimators.batching.batch_means import BatchMeansForm
from sigmalab.estimators.forms.form import Term, WeightedSum
from sigmalab.harness.claims.checking import load_claim
from sigmalab.harness.study.shelf import bundled


def verdict(name, **overrides):
    return load_claim(name, {"jobs": 1} | overrides, quick=True).check().verdict


@pytest.mark.parametrize(
    ("name", "method", "member", "wrong"),
    [
        (
            "obm_two_thirds",
            OverlappingBatchMeans,
            "form",
            lambda _, size: BatchMeansForm(size),
        ),
        (
            "bm_bias",
            BatchMeans,
            "form",
            lambda _, size: WeightedSum(size, (Term(1 - 1 / size.b, BatchMeansForm(size)),)),
        ),
        ("t_versus_z", IID, "form_df", lambda _, n: math.inf),
    ],
    ids=["OBM that does not overlap", "a biased divisor", "z for t"],
)
@pytest.mark.slow
def test_a_wrong_estimator_fails_its_claim(monkeypatch, name, method, member, wrong):
    smaller = {} if name == "t_versus_z" else {"process": "ma1", "n": [100, 600]}
    assert verdict(name, **smaller) == "holds"
    monkeypatch.setattr(method, member, wrong)
    assert verdict(name, **smaller) == "fails"


@pytest.mark.slow
def test_too_little_evidence_is_inconclusive():
    assert verdict("t_versus_z", reps=150) == "inconclusive"
    assert verdict("bm_bias", process="ar1", n=100) == "inconclusive"


@pytest.mark.slow
def test_a_bundled_claims_published_values_serve_as_a_prediction():
    Path("mine.yaml").write_text(
        "claim: {statement: x, prediction: lugsail_bias}\nprocess: ar1\nestimator: bm\nn: 5000\nreps: 100\n"
    )
    assert verdict("mine.yaml") == "inconclusive"  # none of its cells is the paper's
    as_in_the_paper = {"process.ar1.phi": 0.95, "estimator.bm.batch_size": "sqrt", "exact": True}
    assert verdict("mine.yaml", **as_in_the_paper) == "holds"


REPORT = ROOT / "results" / "claims"


@pytest.mark.parametrize("name", bundled("claim"))
def test_the_committed_report_is_of_the_claim_as_its_file_has_it(name):
    report = (REPORT / "README.md").read_text("utf-8")
    assert f"[**Holds**](#{name})" in report
    assert f"digest {load_claim(name, {}).digest}. Data: [measures]({name}.csv)" in report, "run make claims"
    assert (REPORT / f"{name}.png").exists()


def test_the_digest_changes_with_the_study_and_with_the_words():
    Path("mine.yaml").write_text("name: bm_bias\ndefaults: [bm_bias]\nclaim: {statement: x, prediction: bm_bias}")
    cases = [("bm_bias", {}), ("bm_bias", {"reps": 7}), ("bm_bias", {"process.ar1.phi": 0.5}), ("mine.yaml", {})]
    assert len({load_claim(*case).digest for case in cases}) == len(cases)


def test_the_report_opens_with_the_classical_claims_in_words():
    report = (REPORT / "README.md").read_text("utf-8")
    classical, published, _ = report.split("\n## ")[1:4]
    assert classical.splitlines()[2].startswith("- Overlapping batch means has the bias of batch means and 2/3")
    assert (classical.count("\n- "), published.count("\n- ")) == (20, 8)
    assert sum(path.stat().st_size for path in REPORT.iterdir() if path.suffix != ".pdf") < 5e6
