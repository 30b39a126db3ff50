bm:
  batches: 20
  batch_size: null
  warmup: 0
  lugsail: none
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
