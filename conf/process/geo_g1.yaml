geo_g1:
  arrival: 0.4
  service: [0.4, 0.3, 0.2, 0.1]
