obm:
  batches: 20
  batch_size: null
  scaling: unbiased
  warmup: 0
  lugsail: none
  interval: t
  negative: keep
  chains: 1
  pooling: replicated
