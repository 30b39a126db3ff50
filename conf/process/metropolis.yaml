metropolis:
  step: 2.4
  spread: 1
  start: stationary
  starts: null
