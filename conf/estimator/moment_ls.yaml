moment_ls:
  delta: null
  warmup: 0
  interval: z
  negative: keep
  chains: 1
  pooling: replicated
