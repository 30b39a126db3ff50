metropolis:
  step: 2.4
  spread: 1
