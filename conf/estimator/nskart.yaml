nskart:
  warmup: 0
  interval: t
  negative: keep
