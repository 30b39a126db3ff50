import math
from pathlib import Path

import pytest
from helpers import ROOT

from sigmalab.estimators import IID, BatchMeans, OverlappingBatchMeans
from sigmalab.estimators.batching.batch_means import batch_means_sigma2
from sigmalab.harness.claims.checking import load_claim
from sigmalab.harness.claims.verdicts import Check, judge
from sigmalab.harness.study.config import bundled


def verdict(name, **overrides):
    return load_claim(name, {"jobs": 1} | overrides, quick=True).check().verdict


@pytest.mark.parametrize("name", bundled("claim"))
def test_no_claim_fails_on_a_small_run(name):
    finding = load_claim(name, {"jobs": 1, "reps": 300}, quick=True).check()
    assert finding.verdict != "fails", [
        c for c, v in zip(finding.checks, finding.verdicts, strict=True) if v == "fails"
    ]
    assert finding.checks
    assert all(math.isfinite(check.measured) for check in finding.checks)


@pytest.mark.parametrize(
    ("name", "method", "member", "wrong"),
    [
        (
            "obm_two_thirds",
            OverlappingBatchMeans,
            "_sigma2",
            lambda _, paths, s: batch_means_sigma2(paths.sums, s.m, s.b),
        ),
        (
            "bm_bias",
            BatchMeans,
            "_sigma2",
            lambda _, paths, s: batch_means_sigma2(paths.sums, s.m, s.b) * (1 - 1 / s.b),
        ),
        ("t_versus_z", IID, "df", lambda _, n: math.inf),
    ],
    ids=["OBM that does not overlap", "a biased divisor", "z for t"],
)
def test_a_wrong_estimator_fails_its_claim(monkeypatch, name, method, member, wrong):
    smaller = {"process": "ma1", "n": [100, 600]} if name != "t_versus_z" else {}
    assert verdict(name, **smaller) == "holds"
    monkeypatch.setattr(method, member, wrong)
    assert verdict(name, **smaller) == "fails"


def test_too_little_evidence_is_inconclusive():
    assert verdict("t_versus_z", reps=150) == "inconclusive"
    assert verdict("bm_bias", process="ar1", n=100) == "inconclusive"


def test_the_rule_allows_for_the_number_of_checks():
    off = Check("", "", "=", 0, 4, 1, resolution=10)
    assert judge([off], 1000) == ["fails"]
    assert judge([off] * 100, 1000) == ["holds"] * 100
    assert judge([off], 50) == ["inconclusive"]
    assert [judge([Check("", "", "<", 0, x, 1)], 1000)[0] for x in (-4, -1, 1, 4)] == [
        "holds",
        "inconclusive",
        "inconclusive",
        "fails",
    ]


def test_a_claim_of_ones_own(cli):
    text = (ROOT / "docs" / "examples" / "my_claim.yaml").read_text()
    Path("mine.yaml").write_text(text)
    done = cli("claims mine.yaml --quick jobs=1")
    (folder,) = Path("results").iterdir()
    assert (done.status, done.out.splitlines()[0], folder.name[:7]) == (0, "mine: holds", "claims-")
    assert "![mine](mine.png)" in (folder / "README.md").read_text("utf-8")
    Path("mine.yaml").write_text(text.replace("below: nominal", "above: nominal"))
    assert cli("claims mine.yaml --quick jobs=1").status == 1


def test_bad_input(cli):
    Path("README.md").write_text("mine")
    assert cli("claims t_versus_z --out .").status == 2
    assert Path("README.md").read_text() == "mine"
    assert "Did you mean obm_two_thirds" in cli("claims obm_two_third").err
    assert "needs the estimator" in cli("claims bm_bias --quick estimator=iid n=100 reps=5 jobs=1").err


def test_the_committed_report_covers_every_claim():
    folder = ROOT / "results" / "claims"
    report = (folder / "README.md").read_text("utf-8")
    assert all(f"](#{name}) | holds |" in report and (folder / f"{name}.png").exists() for name in bundled("claim"))
    assert sum(path.stat().st_size for path in folder.iterdir() if path.suffix != ".pdf") < 5e6


PAPER = """
claim:
  statement: The t interval is exact.
  published:
    source: A textbook
    measure: rejection
    percent: true
    reps: REPS
    by: [interval, n]
    values:
      t: {5: 5.0, 10: [5.0, 0.1], 20: 5.0}
      z: {5: VALUE, 10: 8.2}
process: iid
estimator: {iid: {interval: [t, z]}}
n: [5, 10]
reps: 20000
"""


@pytest.mark.parametrize(
    ("value", "reps", "outcome"), [(12.2, 10_000, "holds"), (15, 10_000, "fails"), (15, 100, "holds")]
)
def test_published_values_are_judged_by_both_errors(cli, value, reps, outcome):
    Path("paper.yaml").write_text(PAPER.replace("VALUE", str(value)).replace("REPS", str(reps)))
    said = cli("claims paper.yaml jobs=1 --out o").out
    assert said.startswith(f"paper: {outcome}")
    assert ("They disagree" in said, "1 of its 5 values have no cell" in said) == (outcome == "fails", True)
    assert f"${value}" in Path("o/paper.tex").read_text("utf-8")
    assert "Source: A textbook." in Path("o/README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[interval, n]", "[interval]", "must be a number"),
        ("interval, n]", "intervall, n]", "Did you mean interval"),
        ("source", "sauce", "needs a source"),
    ],
)
def test_bad_published_values(cli, old, new, message):
    Path("paper.yaml").write_text(PAPER.replace("VALUE", "1").replace("REPS", "1").replace(old, new))
    done = cli("claims paper.yaml jobs=1 reps=10")
    assert (done.status, message in done.err) == (2, True)


def test_a_bundled_claims_published_values_serve_as_a_prediction():
    Path("mine.yaml").write_text(
        "claim: {statement: x, prediction: lugsail_bias}\nprocess: ar1\nestimator: bm\nn: 5000\nreps: 100\n"
    )
    assert verdict("mine.yaml") == "inconclusive"  # none of its cells is the paper's
    assert (
        verdict("mine.yaml", **{"process.ar1.phi": 0.95, "estimator.bm.batch_size": "sqrt", "exact": True}) == "holds"
    )
