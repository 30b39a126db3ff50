initial_sequence:
  kind: monotone
  warmup: 0
  interval: t
  negative: keep
