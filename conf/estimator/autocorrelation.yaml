autocorrelation:
  rule: sokal
  factor: null
  fast: false
  warmup: 0
  interval: z
  negative: keep
