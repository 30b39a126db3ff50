blocking:
  rule: pyblock
  warmup: 0
  interval: z
  negative: keep
