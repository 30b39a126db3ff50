initial_sequence:
  kind: monotone
  warmup: 0
  interval: t
  negative: keep
  adjust: false
  chains: 1
  pooling: replicated
