claim:
  statement: >-
    The t interval is exact for normal data. For small skewed samples it is nearer to its level than the z interval, but
    still falls short.
  source: The result is elementary. Rossetti (2023) applies both intervals to simulation
  prediction: t_versus_z
  quick: {reps: 5000}
process:
  iid: {distribution: [normal, exponential, lognormal]}
estimator:
  iid: {interval: [t, z]}
n: [3, 5, 10, 20, 50]
reps: 40000
