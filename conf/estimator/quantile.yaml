quantile:
  p: 0.9
  interval: normal
  batches: 10
