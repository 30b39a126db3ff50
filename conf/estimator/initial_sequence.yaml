initial_sequence:
  kind: monotone
  warmup: 0
