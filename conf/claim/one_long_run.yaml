claim:
  statement: >-
    At an equal budget from an empty start, one batched run has a higher coverage and a lower MSE than many short
    replications, and longer runs leave less bias than more of them. But a few replications can have the lower MSE, as
    ten do here at the smaller budgets.
  source: Alexopoulos and Goldsman (2004)
  prediction: one_long_run
  quick: {reps: 4000, n: [2000, 8000]}
process:
  mm1: {rho: 0.8, start: empty}
estimator:
  bm: {batches: 10}
  replications: {runs: [10, 40, 160]}
n: [2000, 4000, 8000, 16000, 32000]
reps: 15000
exact: true
