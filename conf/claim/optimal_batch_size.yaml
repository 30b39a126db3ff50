claim:
  statement: >-
    For Gaussian output, once m and b are both large, the MSE of batch means is about γ²/m² + 2σ⁴/b. It is least at m* =
    (γ²n/σ⁴)^⅓, where it is 3(|γ|σ⁴/n)^⅔.
  source: Song and Schmeiser (1995)
  prediction: optimal_batch_size
  quick: {reps: 4000, n: [10000, 100000]}
process: ar1
estimator:
  bm: {batch_size: [16, 32, 64, 128, 256, 512, 1024, 2048, optimal]}
n: [10000, 100000, 1000000]
reps: 4000
