autocorrelation:
  rule: sokal
  factor: null
  fast: false
  interval: z
