autocorrelation:
  rule: sokal
  factor: null
  fast: false
  warmup: 0
  interval: z
  negative: keep
  chains: 1
  pooling: replicated
