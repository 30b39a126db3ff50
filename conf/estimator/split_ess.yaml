split_ess:
  warmup: 0
  interval: z
  negative: keep
