ewc:
  terms: 20
  warmup: 0
