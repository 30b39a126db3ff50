spectral:
  batches: 20
  batch_size: null
  window: bartlett
  warmup: 0
  lugsail: none
  interval: t
  negative: keep
  prewhiten: false
  chains: 1
  pooling: replicated
