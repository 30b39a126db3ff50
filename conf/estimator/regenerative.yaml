regenerative:
  state: null
  jackknife: false
  warmup: 0
  interval: t
  negative: keep
  low_bias: false
  chains: 1
  pooling: replicated
