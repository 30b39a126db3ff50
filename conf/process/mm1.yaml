mm1:
  rho: 0.8
  service_rate: 1
  start: stationary
  discipline: fifo
  initial_customers: null
