mg1:
  rho: 0.8
  service: hyperexponential
  cv2: null
  service_rate: 1
  start: stationary
  initial_customers: null
