mm1_queue_length:
  rho: 0.8
  service_rate: 1
  interval: 1
  count: system
  start: stationary
