auto:
  warmup: 0
