autocorrelation:
  rule: sokal
  factor: null
  fast: false
  lags: null
  interval: z
