claim:
  statement: >-
    From an empty start, the cumulative average of the waits settles later than their ensemble average, so it overstates
    the warm-up.
  source: Rossetti (2023), chapter 5, on cumulative averages and Welch's plot
  prediction: warmup_plots
  quick: {reps: 3000, n: [100, 1000, 5000]}
process:
  mm1: {rho: 0.962, start: empty}
estimator: iid
n: [100, 300, 1000, 3000, 8000]
reps: 3000
exact: true
