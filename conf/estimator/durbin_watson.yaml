durbin_watson:
  batches: 20
  batch_size: null
  warmup: 0
  interval: t
  negative: keep
  overlap: false
  folds: 0
  jackknife: false
  chains: 1
  pooling: replicated
