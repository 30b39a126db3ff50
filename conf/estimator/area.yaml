area:
  batches: 20
  batch_size: null
  weight: f0
  warmup: 0
  overlap: false
  interval: t
  negative: keep
  folds: 0
  jackknife: false
  chains: 1
  pooling: replicated
