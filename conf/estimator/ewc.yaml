ewc:
  terms: 20
  warmup: 0
  interval: t
  negative: keep
