heidelberger_welch:
  points: 25
  degree: 2
  warmup: 0
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
