gibbs:
  correlation: 0.9
  start: stationary
  spread: 1
