iid:
  interval: t
  warmup: 0
  negative: keep
  chains: 1
  pooling: replicated
