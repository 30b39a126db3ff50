claim:
  statement: >-
    With long batches of Gaussian output, overlapping batch means has about 1.5(b−1) degrees of freedom. So its interval
    is shorter than that of batch means, by a tenth at five batches and a hundredth at forty. It covers at its level, or
    at five batches a little above.
  source: Alexopoulos et al. (2011), a review of Meketon and Schmeiser's method
  prediction: obm_degrees_of_freedom
  quick: {reps: 4000, n: 5000, process.ar1.phi: 0.5}
process: ar1
estimator:
  bm: {batches: [5, 10, 20, 40]}
  obm: {batches: [5, 10, 20, 40]}
n: 40000
reps: 40000
exact: all
