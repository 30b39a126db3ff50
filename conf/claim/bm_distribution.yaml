claim:
  statement: >-
    With long batches of Gaussian output, batch means is about σ²χ²(b−1)/(b−1), with variance 2σ⁴/(b−1). So for fixed b
    the pivot is t(b−1), and the MSE does not fall with n. It falls when b and m both grow.
  source: Chien et al. (1997), on the variance and the consistency as b and m grow; Glynn and Whitt (1991), on a fixed b
  prediction: bm_distribution
  quick: {reps: 8000, n: [1000, 4000, 16000]}
process: ar1
estimator:
  - bm: {batches: 10}
  - bm: {batch_size: sqrt}
n: [1000, 4000, 16000, 64000]
level: [0.5, 0.9, 0.99]
reps: 20000
exact: true
