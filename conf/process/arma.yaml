arma:
  ar: [0.5, 0.3]
  ma: [0.4]
  start: stationary
