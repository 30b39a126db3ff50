claim:
  statement: >-
    S² estimates R₀, not σ², so under positive correlation the iid interval covers too seldom, however long the
    run.
  source: Rossetti (2023), chapter 5, on the bias of S² under correlation
  prediction: naive_interval
  quick: {reps: 6000, n: [100, 4000]}
process:
  ar1: {phi: [0, 0.3, 0.6, 0.9]}
  mm1: {rho: [0.2, 0.4, 0.6, 0.8]}
estimator: iid
n: [100, 20000]
reps: 10000
exact: all
