claim:
  statement: >-
    A pilot of r = 100 independent runs with half-length H calls for r* = (H/ε)² r runs, and on average they give a
    half-length within a few percent of ε. So half the width costs four times the runs.
  source: Rossetti (2023), where the rule is called the half-width ratio method
  prediction: precision
  quick: {reps: 400}
process:
  iid: {distribution: [normal, exponential]}
  mm1_transient:
estimator: iid
n: 100
reps: 2000
