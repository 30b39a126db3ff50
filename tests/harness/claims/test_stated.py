from pathlib import Path

import drawn

from sigmalab.harness.claims.checking import load_claim
from sigmalab.harness.claims.writing import as_text

ALWAYS_COVERS = """
claim:
  statement: Coverage is nearly certain.
  checks: [{measure: coverage, above: 0.999}]
  figure: {dodge: true}
process: {ma1: {theta: -0.99}}
estimator: {iid: {interval: [t, z]}}
n: [200, 400]
reps: 100
"""


def test_100_in_100_does_not_prove_a_coverage_above_999_in_1000():
    Path("mine.yaml").write_text(ALWAYS_COVERS)
    finding = load_claim("mine.yaml", {"jobs": 1}).check()
    assert finding.verdict == "inconclusive"
    assert "measured 1 (≥ 0.96)" in as_text(finding)
    assert "moved sideways" in drawn.notes(finding.figure)
