iid:
  interval: t
  warmup: 0
  negative: keep
