arma:
  p: aic
  q: 0
  warmup: 0
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
