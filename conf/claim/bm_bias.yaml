claim:
  statement: >-
    Batch means has the expectation σ² + γ(b+1)/(mb) + o(1/m). The formula overstates the bias until a batch is several
    correlation times long.
  source: Song and Schmeiser (1995) and Chien et al. (1997), on the bias of batch means
  prediction: bm_bias
  quick: {reps: 3000}
process:
  ar1:
  ma1:
  mm1: {rho: 0.5}
estimator:
  bm: {batches: 10}
n: [50, 100, 200, 500, 1000, 2000, 5000]
reps: 100000
exact: true
