defaults: [default]
claim:
  statement: >-
    n Var(mean) = R₀ + 2Σ(1 − k/n)R_k, which tends to σ²: (1+φ)/(1−φ) for AR(1), (1+θ)² for MA(1), and
    1976 for M/M/1 waits at ρ = 0.8.
  source: >-
    Daley (1968), on the sum of the correlations of M/M/1 waits; QuantEcon, on the autocovariances of AR(1) and MA(1)
  prediction: variance_parameter
  quick: {reps: 20000, n: [10, 100, 1000, 5000]}
estimator: iid
n: [3, 10, 30, 100, 300, 1000, 3000, 10000]
reps: 40000
