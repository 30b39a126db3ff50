description: A cold start biases many short replications most; deletion or one long run helps.
process:
  mm1: {rho: 0.8, start: empty}
  ar1: {phi: 0.9, start: 10}
estimator:
  replications: {runs: 20, warmup: [0, 0.25]}
  bm: {batches: 10, warmup: [0, mser5]}
n: [1000, 4000, 16000, 64000]
reps: 2000
exact: true
