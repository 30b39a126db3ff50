claim:
  statement: >-
    As m grows, the area estimator with f₀ has the bias 3γ/m, and the Cramér-von Mises estimator with g₀ has 5γ/m. The
    other weights cancel that term. On Gaussian output each has the variance that theory gives it, which overlapping
    lowers. Batched area and batch means combine to 2b−1 df.
  source: >-
    Goldsman et al. (1990), on the bias of weighted area estimators; Alexopoulos et al. (2007), on overlapping area and
    Cramér-von Mises estimators
  prediction: standardized_time_series
  quick: {reps: 2000, n: [200, 5000]}
process:
  ar1: {phi: 0.5}
estimator:
  area: {weight: [f0, f2, cos1], overlap: [false, true]}
  cvm: {weight: [g0, g2, g4], overlap: [false, true]}
  combined:
n: [200, 400, 1000, 5000, 20000]
reps: 15000
exact: true
