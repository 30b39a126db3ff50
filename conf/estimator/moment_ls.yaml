moment_ls:
  delta: null
  warmup: 0
  interval: z
  negative: keep
