claim:
  statement: >-
    From an empty start, the mean wait is biased low. More replications narrow the interval about the wrong value, so
    coverage falls. Deletion and longer runs only delay that fall. A start that leaves no bias prevents it.
  source: >-
    Rossetti (2023), chapter 5, on initialization bias and deletion; Kelton and Law (1985), on the choice of a start
  prediction: initial_bias
  quick: {reps: 1500, n: [500, 2000, 8000, 32000], estimator.replications.runs: [5, 20, 80]}
process:
  mm1: {rho: 0.8, start: [empty, 6]}
estimator:
  replications: {runs: [5, 20, 80, 320], warmup: [0, 0.5]}
n: [500, 2000, 8000, 32000, 128000]
reps: 1500
exact: true
