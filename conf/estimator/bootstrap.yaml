bootstrap:
  batches: null
  batch_size: politis_white
  kind: stationary
  warmup: 0
  interval: z
  negative: keep
  chains: 1
  pooling: replicated
