iid:
  interval: t
  warmup: 0
