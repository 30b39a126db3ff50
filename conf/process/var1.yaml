var1:
  dimension: null
  phi: 0.9
  correlation: 0
  start: stationary
  spread: 1
