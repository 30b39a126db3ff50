mm1_transient:
  rho: 0.9
  customers: 25
  service_rate: 1
  start: empty
  output: mean_wait
