mm1:
  rho: 0.5
  transient: d*exp(-i/100)
