combined:
  batches: 20
  batch_size: null
  weight: f0
  warmup: 0
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
