replications:
  runs: 10
  warmup: 0
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
