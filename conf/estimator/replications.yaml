replications:
  runs: 10
  warmup: 0
