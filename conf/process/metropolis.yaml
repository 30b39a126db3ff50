metropolis:
  step: 2.4
