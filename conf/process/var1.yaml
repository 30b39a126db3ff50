var1:
  dimension: null
  phi: 0.9
  correlation: 0
