description: Order statistics cover a quantile of independent data; correlated data need batch quantiles.
process:
  iid: {distribution: exponential}
  ar1:
  mm1:
estimator:
  quantile: {p: 0.9, interval: [normal, exact, batch]}
n: [200, 1000, 5000, 25000]
reps: 2000
