ar1:
  phi: 0.9
  start: stationary
  unit: variance
