ar1:
  phi: 0.5
  transient: d*exp(-i/100)
