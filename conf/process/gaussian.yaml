gaussian:
  covariance: 0.9^k
