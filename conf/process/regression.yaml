regression:
  dimension: 5
  phi: 0.5
  correlation: 0.99
  output: coefficients
  start: stationary
